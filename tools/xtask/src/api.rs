//! `cargo xtask api`: a listing of each crate's public API, so that any change shows in review.
//!
//! It is read from rustdoc's pages, because rustdoc's JSON needs a nightly compiler.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::process::{self, cargo};

/// Each library, and the file that lists it.
const CRATES: [(&str, &str); 5] = [
    ("framefuse", "engine/public-api.txt"),
    ("framefuse_passes", "passes/public-api.txt"),
    ("framefuse_gltf", "passes/gltf/public-api.txt"),
    ("framefuse_egui", "passes/egui/public-api.txt"),
    ("framefuse_reload", "passes/reload/public-api.txt"),
];

pub fn write() -> Result<()> {
    listings()?.into_iter().try_for_each(|(path, listing)| Ok(fs::write(path, listing)?))
}

/// Also fails on any warning of rustdoc's.
pub fn check() -> Result<()> {
    for (path, listing) in listings()? {
        let committed = fs::read_to_string(&path).unwrap_or_default();
        for (sign, these, those) in [('-', &committed, &listing), ('+', &listing, &committed)] {
            these
                .lines()
                .filter(|line| !those.lines().any(|other| other == *line))
                .for_each(|line| eprintln!("{sign} {line}"));
        }
        ensure!(
            committed.lines().eq(listing.lines()),
            "the API differs from {}. If that is meant, run `cargo xtask api`",
            path.display()
        );
    }
    Ok(())
}

fn listings() -> Result<Vec<(PathBuf, String)>> {
    process::run(
        cargo(&["doc", "--workspace", "--all-features", "--no-deps", "--lib"])
            .env("RUSTDOCFLAGS", "-D warnings"),
    )?;
    let docs = process::target_folder()?.join("doc");
    let list =
        |(name, file)| Ok((process::workspace_root().join(file), list_crate(&docs.join(name))?));
    CRATES.into_iter().map(list).collect()
}

fn list_crate(folder: &Path) -> Result<String> {
    let read = |page: &str| fs::read_to_string(folder.join(page)).with_context(|| page.to_owned());
    let (index, all) = (read("index.html")?, read("all.html")?);
    let mut lines: Vec<_> =
        parts(&index, "id=\"reexport.", "</code>").map(|part| text(after(part, ">"))).collect();
    for item in parts(&all, "<li><a href=\"", "</a>").filter(|item| !item.starts_with('#')) {
        let (page, path) = item.split_once("\">").context("rustdoc's pages have changed")?;
        lines.extend(list_item(&read(page)?).into_iter().map(|line| format!("{path}: {line}")));
    }
    ensure!(!lines.is_empty(), "rustdoc's pages have changed");
    lines.sort();
    Ok(lines.join("\n") + "\n")
}

/// The declaration, the traits that it implements, and its own methods and constants.
fn list_item(page: &str) -> Vec<String> {
    let page = page.split("id=\"blanket-implementations\"").next().unwrap_or_default();
    let (page, automatic) =
        page.split_once("id=\"synthetic-implementations\"").unwrap_or((page, ""));
    let (own, traits) = page.split_once("id=\"trait-implementations\"").unwrap_or((page, ""));
    let headers = |html, level| parts(html, level, "</h").map(text);
    let (impls, members) = ("<h3 class=\"code-header\">", "<h4 class=\"code-header\">");

    let declaration = parts(own, "item-decl\">", "</pre>").next().unwrap_or_default();
    let mut lines = vec![text(declaration)];
    lines.extend(headers(own, members).filter(|line| line.starts_with("pub ")));
    lines.extend(headers(traits, impls).filter(|line| !line.contains("StructuralPartialEq")));
    lines.extend(
        headers(automatic, impls)
            .filter(|line| line.contains("Send for") || line.contains("Sync for")),
    );
    lines
}

fn parts<'a>(html: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    html.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

fn after<'a>(text: &'a str, mark: &str) -> &'a str {
    text.split_once(mark).map_or(text, |(_, rest)| rest)
}

/// Without tags, rustdoc's fold buttons or line breaks.
fn text(html: &str) -> String {
    let unfolded: String = html.split("<summary").map(|part| after(part, "</summary>")).collect();
    let spaced = unfolded.replace("<div", " <div").replace("</div>", " ");
    let plain: String = spaced.split('<').map(|part| after(part, ">")).collect();
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&#39;", "'"),
        ("&quot;", "\""),
        ("&nbsp;", " "),
        ("&amp;", "&"),
        ("ⓘ", ""),
    ];
    let plain = entities.iter().fold(plain, |text, (entity, sign)| text.replace(entity, sign));
    plain.split_whitespace().collect::<Vec<_>>().join(" ").replace("( ", "(").replace(", )", ")")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_item_lists_its_declaration_methods_and_promised_traits() {
        let page = r#"<pre class="rust item-decl"><code>pub struct <a>S</a>&lt;T&gt;;</code></pre>
            <h4 class="code-header">pub fn <a href="x">new</a>(
                value: &amp;T,
            ) -&gt; Self</h4>
            <h2 id="trait-implementations"></h2><h3 class="code-header">impl Clone for S</h3>
            <h4 class="code-header">fn clone(&amp;self)</h4>
            <h2 id="synthetic-implementations"></h2>
            <h3 class="code-header">impl Freeze for S</h3><h3 class="code-header">impl !Send for S</h3>
            <h2 id="blanket-implementations"></h2><h3 class="code-header">impl Any for T</h3>"#;
        assert_eq!(
            list_item(page),
            [
                "pub struct S<T>;",
                "pub fn new(value: &T) -> Self",
                "impl Clone for S",
                "impl !Send for S"
            ]
        );
    }
}
