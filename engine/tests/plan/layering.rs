//! The engine's imports run one way, in the order of the table in docs/architecture.md.

use std::fs;
use std::path::Path;

const SHARED: [&str; 5] = ["error", "format", "capabilities", "limits", "sort"];

/// The first word after each `crate::` in the code under `path`, tests and comments aside.
fn imports(path: &Path) -> Vec<(String, String)> {
    if path.file_name() == Some("tests".as_ref()) {
        return Vec::new();
    }
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| imports(&entry.unwrap().path()))
            .collect();
    }
    let source = fs::read_to_string(path).unwrap();
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let uses = code
        .filter(|line| !line.trim_start().starts_with("//"))
        .flat_map(|line| line.split("crate::").skip(1));
    let word = |rest: &str| rest.chars().take_while(|c| c.is_alphanumeric()).collect();
    uses.map(|rest| (word(rest), path.display().to_string())).collect()
}

#[test]
fn each_folder_imports_only_from_those_above_it() {
    let engine = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(engine.join("../docs/architecture.md")).unwrap();
    let rows = page.split_once("## The engine").unwrap().1.split("\n## ").next().unwrap().lines();
    let folders: Vec<_> =
        rows.filter_map(|row| Some(row.strip_prefix("| `")?.split_once("/`")?.0)).collect();
    let on_disk = fs::read_dir(engine.join("src"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir() && !SHARED.iter().any(|name| path.ends_with(name)));
    assert_eq!(folders.len(), on_disk.count());

    for (position, folder) in folders.iter().enumerate() {
        for (module, file) in imports(&engine.join("src").join(folder)) {
            assert!(
                folders[..=position].contains(&&*module) || SHARED.contains(&&*module),
                "{file} uses crate::{module}"
            );
        }
    }
}
