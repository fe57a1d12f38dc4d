//! The links and notes that all parts of the page use.

use std::fmt::Display;

use super::markup::{Element, el};
use crate::plan::{PassIndex, Plan, ResourceIndex};
use crate::report::words;

pub(super) fn link(id: impl Display) -> Element {
    el("a").attr("href", format_args!("#{id}"))
}

pub(super) fn step_link(step: usize) -> Element {
    link(format_args!("s{step}")).text(format_args!("step {step}"))
}

pub(super) fn resource_link(plan: &Plan, resource: ResourceIndex) -> Element {
    link(resource_key(resource)).text(plan.shown_resource(resource))
}

pub(super) fn note(text: impl Display) -> Element {
    el("p").class("note").text(text)
}

/// What the search knows a pass by. It is the id of its row too.
pub(super) fn pass_key(pass: PassIndex) -> String {
    format!("p{}", pass.index())
}

pub(super) fn resource_key(resource: ResourceIndex) -> String {
    format!("r{}", resource.index())
}

/// A pass's own key, and those of all that it uses.
pub(super) fn keys_around(plan: &Plan, pass: PassIndex) -> impl Iterator<Item = String> {
    let resources = plan.declaration.uses(pass).iter().map(|used| resource_key(used.resource));
    [pass_key(pass)].into_iter().chain(resources)
}

impl Element {
    /// A search keeps the element if it finds any of these.
    pub fn found_by(self, keys: impl IntoIterator<Item = String>) -> Self {
        self.attr("data-keys", Vec::from_iter(keys).join(" "))
    }
}

/// `FILE:LINE`, and an empty link to it.
pub(super) fn source_link(plan: &Plan, pass: PassIndex) -> Option<(String, Element)> {
    let (file, line) = plan.declaration.pass_source(pass)?;
    // All else is encoded, and the prefix is ours, so that no path can name a scheme or a host.
    let encode = |byte: u8| match byte {
        b'\\' => "/".into(),
        _ if byte.is_ascii_alphanumeric() || b"/:._-".contains(&byte) => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    let path: String = file.bytes().map(encode).collect();
    let is_absolute = path.starts_with('/') || path.get(1..3) == Some(":/");
    let (prefix, path) =
        (if is_absolute { "file:///" } else { "./" }, path.trim_start_matches('/'));
    let link = el("a").attr("href", format_args!("{prefix}{path}#L{line}")).attr("data-source", "");
    Some((format!("{}:{line}", words::shown(file)), link))
}

/// A pass's name, as a link to where it was declared, or else to its row.
pub(super) fn pass_link(plan: &Plan, pass: PassIndex) -> Element {
    let name = plan.shown_pass(pass);
    match source_link(plan, pass) {
        Some((place, link)) => link.attr("title", format_args!("{name}\n{place}")).text(name),
        None => link(pass_key(pass)).attr("title", &name).text(name),
    }
}
