//! The engine's imports run one way: between folders in the order of the table in
//! docs/architecture.md, and between the files of each folder.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const SHARED: [&str; 8] =
    ["error", "format", "capabilities", "limits", "lock", "opaque", "sort", "unrolled"];

/// A module's path from the crate's root.
type Module = Vec<String>;

fn engine() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each module of the engine with its source, unit tests aside.
fn modules() -> BTreeMap<Module, String> {
    let (root, mut found) = (engine().join("src"), BTreeMap::new());
    let mut waiting: Vec<PathBuf> = vec![root.clone()];
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
            waiting.extend(entries.filter(|path| !path.ends_with("tests")));
        } else if path.extension() == Some("rs".as_ref()) && !path.ends_with("lib.rs") {
            let name = path.strip_prefix(&root).unwrap().with_extension("");
            let name = name.iter().map(|part| part.to_str().unwrap().to_owned());
            let source = fs::read_to_string(&path).unwrap();
            found.insert(name.filter(|part| part != "mod").collect(), source);
        }
    }
    found
}

/// Each path in `source` that starts with `crate` or `super`, in full, and with its braces opened.
fn paths(module: &[String], source: &str) -> Vec<Module> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    // Exported macros say `$crate`, and visibilities name a module without importing from it.
    let code = code.filter(|line| !line.trim_start().starts_with("//")).collect::<String>();
    let code = code.replace("$crate", "").replace("(in crate", "(").replace("::", " :: ");
    let code = ["{", "}", ",", ";", "(", ")", "<", ">", "&", "!", "[", "]", "|"]
        .iter()
        .fold(code, |code, sign| code.replace(sign, &format!(" {sign} ")));
    let mut words = code.split_whitespace().peekable();

    let mut found = Vec::new();
    while let Some(word) = words.next() {
        let mut path = match word {
            "crate" if words.peek() == Some(&"::") => Vec::new(),
            "super" if words.peek() == Some(&"::") => module[..module.len() - 1].to_vec(),
            _ => continue,
        };
        let mut braces = Vec::new();
        while let Some(word) = words.next_if(|&word| word == "::" || !braces.is_empty()) {
            let word = if word == "::" { words.next().unwrap() } else { word };
            match word {
                "{" => braces.push(path.len()),
                "," | "}" => {
                    let shared = *braces.last().unwrap();
                    found.extend((path.len() > shared).then(|| path.clone()));
                    path.truncate(shared);
                    if word == "}" && braces.pop().is_some() && braces.is_empty() {
                        path.clear();
                    }
                }
                "super" => _ = path.pop(),
                name => path.push(name.to_owned()),
            }
        }
        found.extend((!path.is_empty()).then_some(path));
    }
    found
}

/// From each module to those beside it, or above it, that it imports from. An import from within a
/// neighbouring folder counts for that folder, and a folder's `mod.rs` stands on all of its files.
fn imports(modules: &BTreeMap<Module, String>) -> BTreeMap<Module, BTreeSet<Module>> {
    let mut imports = BTreeMap::<_, BTreeSet<_>>::new();
    for (module, source) in modules {
        imports.entry(module[..module.len() - 1].to_vec()).or_default().insert(module.clone());
        for mut target in paths(module, source) {
            while !target.is_empty() && !modules.contains_key(&target) {
                target.pop();
            }
            let shared = module.iter().zip(&target).take_while(|(a, b)| a == b).count();
            if shared < module.len() {
                target.truncate(shared + 1);
                imports.entry(module[..=shared].to_vec()).or_default().insert(target);
            }
        }
    }
    imports
}

/// The modules that lie on a circle of imports, or that import from one.
fn entangled(mut imports: BTreeMap<Module, BTreeSet<Module>>) -> Vec<String> {
    loop {
        let left: BTreeSet<_> = imports.keys().cloned().collect();
        imports.retain(|_, targets| !targets.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.iter().map(|module| module.join("::")).collect();
        }
    }
}

#[test]
fn each_folder_imports_only_from_those_above_it() {
    let page = fs::read_to_string(engine().join("../docs/architecture.md")).unwrap();
    let rows = page.split_once("## The engine").unwrap().1.split("\n## ").next().unwrap().lines();
    let folders: Vec<_> =
        rows.filter_map(|row| Some(row.strip_prefix("| `")?.split_once("/`")?.0)).collect();
    let modules = modules();
    let on_disk = modules.keys().map(|module| &*module[0]).filter(|name| !SHARED.contains(name));
    assert_eq!(BTreeSet::from_iter(folders.iter().copied()), on_disk.collect());

    let imports = imports(&modules);
    for (position, folder) in folders.iter().enumerate() {
        for target in &imports[&vec![folder.to_string()]] {
            let name = target.first().map_or("the crate's root", String::as_str);
            let is_allowed = folders[..=position].contains(&name) || SHARED.contains(&name);
            assert!(is_allowed, "{folder} imports from {name}");
        }
    }
}

#[test]
fn no_files_of_a_folder_import_each_other_in_a_circle() {
    let mut imports = imports(&modules());
    // The test above orders the folders themselves.
    imports.values_mut().for_each(|targets| targets.retain(|target| !target.is_empty()));
    for (module, targets) in &mut imports {
        targets.retain(|target| module.len() > 1 || target.len() > 1);
    }
    assert_eq!(entangled(imports), [""; 0]);
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let check = |a: &str, b: &str| {
        let files = [("f", ""), ("f/a", a), ("f/b", ""), ("f/b/c", b)];
        let module = |name: &str| name.split('/').map(str::to_owned).collect();
        entangled(imports(&files.map(|(name, code)| (module(name), code.to_owned())).into()))
    };
    assert!(check("use super::b::B;", "// use crate::f::a::A;").is_empty());
    for back in
        ["use crate::f::a::A;", "use crate::{g::G, f::{x, a::A}};", "let x = super::super::a::f();"]
    {
        assert!(check("use super::{b::B};", back).contains(&"f::a".to_owned()), "{back}");
    }
    assert!(check("use super::DefinedInMod;", "").contains(&"f::a".to_owned()));
}
