//! The links and notes that all parts of the page use.

use std::fmt::Display;

use super::markup::{Element, el};
use crate::plan::{Plan, ResourceIndex};

pub(super) fn link(id: impl Display) -> Element {
    el("a").attr("href", format_args!("#{id}"))
}

pub(super) fn step_link(step: usize) -> Element {
    link(format_args!("s{step}")).text(format_args!("step {step}"))
}

pub(super) fn resource_link(plan: &Plan, resource: ResourceIndex) -> Element {
    link(format_args!("r{}", resource.index())).text(plan.shown_resource(resource))
}

pub(super) fn note(text: impl Display) -> Element {
    el("p").class("note").text(text)
}
