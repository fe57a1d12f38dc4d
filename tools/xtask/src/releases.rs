//! Holding today's listings to those of each past release, which are in `releases/VERSION`.
//!
//! Other checks hold today's listings to the code.

use std::collections::HashSet;
use std::fs;

use anyhow::{Context, Result, ensure};

use crate::process;

/// Splits a listing into claims that must each stay true.
type Promises = fn(&str) -> Vec<String>;

/// A release's file, and today's.
const LISTINGS: [(&str, &str, Promises); 7] = [
    ("framefuse-api.txt", "engine/public-api.txt", rust_promises),
    ("framefuse_passes-api.txt", "passes/public-api.txt", rust_promises),
    ("framefuse_gltf-api.txt", "passes/gltf/public-api.txt", rust_promises),
    ("framefuse_egui-api.txt", "passes/egui/public-api.txt", rust_promises),
    ("framefuse_reload-api.txt", "passes/reload/public-api.txt", rust_promises),
    ("c/framefuse.h", "engine/capi/include/framefuse.h", c_promises),
    ("report-shape.txt", "engine/tests/plan/reports/shape.txt", lines),
];

const SINCE_0_2: [&str; 3] = ["framefuse_gltf", "framefuse_egui", "framefuse_reload"];

pub fn check() -> Result<()> {
    let root = process::workspace_root();
    let mut releases = 0;
    for entry in fs::read_dir(root.join("releases"))? {
        let release = entry?.path();
        if !release.join("examples").is_dir() {
            continue;
        }
        releases += 1;
        for (old, new, promises) in LISTINGS {
            if release.ends_with("0.1") && SINCE_0_2.iter().any(|name| old.starts_with(name)) {
                continue;
            }
            let [old_text, new_text] = [release.join(old), root.join(new)]
                .map(|path| fs::read_to_string(&path).with_context(|| path.display().to_string()));
            let broken = broken(&old_text?, &new_text?, promises);
            ensure!(
                broken.is_empty(),
                "{new} has lost what {} promises:\n{}",
                release.join(old).display(),
                broken.join("\n")
            );
        }
    }
    ensure!(releases > 0, "there is no release in `releases`");
    Ok(())
}

fn broken(old: &str, new: &str, promises: Promises) -> Vec<String> {
    let kept: HashSet<_> = promises(new).into_iter().collect();
    promises(old).into_iter().filter(|promise| !kept.contains(promise)).collect()
}

fn lines(listing: &str) -> Vec<String> {
    listing.lines().map(str::to_owned).collect()
}

fn rust_promises(listing: &str) -> Vec<String> {
    let mut promises = Vec::new();
    // A type may become `Send` or `Sync`.
    for line in listing.lines().filter(|line| !line.contains(" !S")) {
        // A function may become `const`, but not cease to be.
        if line.contains("pub const fn") {
            promises.push(line.replace("pub const fn", "pub fn"));
        }
        // A trait may gain methods that have a body.
        if let Some((required, provided)) = line.split_once("// Provided method") {
            promises.push(format!("{required}}}"));
            let name = line.split(' ').next().unwrap_or_default();
            let methods = provided.split("{ ... }").filter_map(|part| part.split_once(" fn "));
            promises.extend(methods.map(|(_, method)| format!("{name} fn {method}")));
        } else {
            add_declaration("", line, &mut promises);
        }
    }
    promises
}

/// A struct, an enum or a variant that may grow promises each member apart.
fn add_declaration(owner: &str, declaration: &str, promises: &mut Vec<String>) {
    const PRIVATE: &str = "/* private fields */";
    let parts = declaration.strip_suffix('}').and_then(|rest| rest.split_once('{'));
    let Some((head, body)) =
        parts.filter(|(head, body)| head.contains("#[non_exhaustive]") || body.contains(PRIVATE))
    else {
        return promises.push(format!("{owner}{declaration}"));
    };
    let owner = format!("{owner}{head}");
    // `as` shows the order of variants that have no fields.
    let is_numbered = head.contains("pub enum") && !body.contains(['(', '{']);
    let mut depth = 0;
    let members = body.split(|sign| {
        depth += i32::from("({[".contains(sign)) - i32::from(")}]".contains(sign));
        sign == ',' && depth == 0
    });
    let members = members.map(str::trim).filter(|member| !["", PRIVATE].contains(member));
    for (number, member) in members.enumerate() {
        let number = if is_numbered { format!("{number}: ") } else { String::new() };
        add_declaration(&format!("{owner}{number}"), member, promises);
    }
    promises.push(owner);
}

/// Enums, and structs that carry their size, may grow. A struct's fields keep their places.
fn c_promises(header: &str) -> Vec<String> {
    let mut promises = Vec::new();
    let (mut open, mut declaration, mut field) = (None, String::new(), 0);
    let lines = header.lines().skip_while(|line| !line.starts_with('#')).map(str::trim);
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with("//")) {
        if line.starts_with('#') {
            // Conditions are not promised, and the version rises.
            let is_promised = line.starts_with("#define") && !line.contains("FFUSE_API_VERSION");
            promises.extend(is_promised.then(|| line.to_owned()));
        } else if line.starts_with("typedef struct") && line.ends_with('{') {
            (open, field) = (Some((line, false)), 0);
        } else if let Some((name, is_sized)) = &mut open {
            *is_sized |= line == "size_t struct_size;";
            field += 1;
            if !(*is_sized && line.starts_with('}')) {
                promises.push(format!("{name} {field}: {line}"));
            }
            open = open.filter(|_| !line.starts_with('}'));
        } else if line.starts_with("FFUSE_") {
            promises.push(line.to_owned());
        } else {
            declaration += line;
            if line.ends_with([';', '{', '}']) || line.starts_with('}') {
                promises.push(std::mem::take(&mut declaration));
            }
        }
    }
    promises
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each change is the old text, the new text, and whether a program could break.
    fn assert_judges(listing: &str, promises: Promises, changes: &[(&str, &str, bool)]) {
        for &(old, new, breaks) in changes {
            assert!(listing.contains(old), "{old}");
            let broken = broken(listing, &listing.replacen(old, new, 1), promises);
            assert_eq!(!broken.is_empty(), breaks, "{old} to {new}: {broken:?}");
        }
    }

    #[test]
    fn the_rust_api_may_only_grow() {
        let changes = [
            ("Kept, Free, }", "Kept, Free, Other, }", false),
            ("Kept, Free, }", "Free, Kept, }", true),
            ("TooLarge { bytes: usize, }", "TooLarge { limit: u32, bytes: usize, }", false),
            ("TooLarge { bytes: usize, }", "TooLarge { bytes: u64, }", true),
            ("{ NotSpirv,", "{ Other(u8, u8), NotSpirv,", false),
            ("{ NotSpirv,", "{", true),
            ("pub asked: u64, ", "pub asked: u64, pub more: u8, ", false),
            ("pub asked: u64, ", "", true),
            ("pub enum Raster {}", "pub enum Raster { One, }", true),
            ("+ Sync)); }", "+ Sync)); // Provided method fn more(&self) { ... } }", false),
            ("+ Sync)); }", "+ Sync)); fn more(&self); }", true),
            ("impl !Sync for Renderer", "impl Sync for Renderer", false),
            ("impl Send for Renderer\n", "impl !Send for Renderer\n", true),
            ("pub fn with_all_mips", "pub const fn with_all_mips", false),
            ("pub const fn cube", "pub fn cube", true),
            ("pub fn submit(self)", "pub fn submit(self, now: bool)", true),
        ];
        let listing = include_str!("../../../releases/0.1/framefuse-api.txt");
        assert_judges(listing, rust_promises, &changes);
    }

    #[test]
    fn the_c_api_may_only_grow() {
        let changes = [
            ("} FfuseUse;", "uint64_t more;\n} FfuseUse;", false),
            ("VkBool32 overwrite;", "uint64_t more;\nVkBool32 overwrite;", true),
            ("} FfuseState;", "uint64_t more;\n} FfuseState;", true),
            ("FFUSE_OK = 0,", "FFUSE_OK = 0,\nFFUSE_MORE = 1,", false),
            ("FFUSE_USE_INPUT = 5,", "FFUSE_USE_INPUT = 15,", true),
            ("FFUSE_API_VERSION 1", "FFUSE_API_VERSION 2", false),
            ("FFUSE_MAX_COLOR_ATTACHMENTS 8", "FFUSE_MAX_COLOR_ATTACHMENTS 9", true),
            ("// Tells the engine that the GPU", "void ffuse_more(void);\n//", false),
            ("uint32_t *out_count);", "uint64_t *out_count);", true),
            ("ffuse_in_flight_finished(struct", "ffuse_finished(struct", true),
        ];
        assert_judges(include_str!("../../../releases/0.1/c/framefuse.h"), c_promises, &changes);
    }
}
