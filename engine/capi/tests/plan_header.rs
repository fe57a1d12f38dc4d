//! The committed header is what cbindgen makes of the sources, and the C tests call all of it.

use std::path::Path;
use std::{env, fs};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file(root().join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root().join("src/lib.rs"));
    let (mut fresh, header) = (Vec::new(), root().join("include/framefuse.h"));
    builder.generate().unwrap().write(&mut fresh);
    // cbindgen leaves a conditional field's semicolon outside the condition, which is not valid C.
    let fresh = String::from_utf8(fresh).unwrap().replace("\n#endif\n    ;", ";\n#endif");
    if env::var_os("FRAMEFUSE_WRITE_HEADER").is_some() {
        fs::write(&header, &fresh).unwrap();
    }
    assert!(
        fs::read_to_string(header).unwrap() == fresh,
        "the header is stale; run this test with FRAMEFUSE_WRITE_HEADER=1"
    );
}

#[test]
fn the_c_tests_call_every_function() {
    let read = |path| fs::read_to_string(path).unwrap();
    let tests = fs::read_dir(root().join("tests/c")).unwrap();
    let tests: String = tests.map(|entry| read(entry.unwrap().path())).collect();
    let header = read(root().join("include/framefuse.h"));
    let calls = header.lines().filter_map(|line| line.get(line.find("ffuse_")?..=line.find('(')?));
    let (called, uncalled): (Vec<_>, Vec<_>) = calls.partition(|call| tests.contains(call));
    assert!(!called.is_empty() && uncalled.is_empty(), "{uncalled:?}");
}
