//! The pages of the manual that have Rust in them, which is compiled as doctests.

macro_rules! pages {
    ($($name:ident: $file:literal,)*) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../../docs/", $file))]
            mod $name {}
        )*

        #[test]
        fn every_page_with_rust_is_listed() {
            let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs")).unwrap();
            let mut pages = Vec::from_iter(folder.map(|entry| entry.unwrap()).filter_map(|entry| {
                let text = std::fs::read_to_string(entry.path()).ok()?;
                assert!(!text.contains(",ignore"), "{entry:?}");
                text.contains("```rust").then(|| entry.file_name())
            }));
            pages.sort();
            assert_eq!(pages, [$($file),*]);
        }
    };
}

pages! {
    concepts: "concepts.md",
    egui: "egui.md",
    embedding: "embedding.md",
    getting_started: "getting-started.md",
    gltf: "gltf.md",
    gpu_driven: "gpu-driven.md",
    merging: "merging.md",
    passes: "passes.md",
    profiling: "profiling.md",
    reload: "reload.md",
    reports: "reports.md",
    state_and_coverage: "state-and-coverage.md",
}
