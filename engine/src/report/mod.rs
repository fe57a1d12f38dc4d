//! A plan for people and for programs to read.

mod advice;
mod dot;
mod html;
mod json;
mod names;
mod text;
mod words;

use std::path::Path;

use crate::plan::Plan;

/// The forms in which a plan can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReportFormat {
    /// Plain text, with every decision and its reason.
    Text,
    /// JSON, for programs. Later versions only add fields and kinds.
    Json,
    /// A Graphviz graph of the passes, their scopes and the contents that they hand on.
    Dot,
    /// One self-contained web page, with a timeline and a map of memory.
    Html,
}

impl ReportFormat {
    /// Every format.
    pub const ALL: &'static [Self] = &[Self::Text, Self::Json, Self::Dot, Self::Html];

    /// The extension of such a file, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Text => "txt",
            Self::Json => "json",
            Self::Dot => "dot",
            Self::Html => "html",
        }
    }

    /// The format that a file's extension stands for, in either case.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?;
        Self::ALL.iter().copied().find(|format| extension.eq_ignore_ascii_case(format.extension()))
    }
}

impl Plan {
    /// Writes out the whole plan, with its [advice](Self::advice).
    pub fn report(&self, format: ReportFormat) -> String {
        let advice = &self.advice();
        match format {
            ReportFormat::Text => text::Full(&self.with_distinct_names(), advice).to_string(),
            ReportFormat::Json => format!("{}\n", json::report(self, advice)),
            ReportFormat::Dot => dot::Dot(&self.with_distinct_names(), advice).to_string(),
            ReportFormat::Html => html::report(&self.with_distinct_names(), advice),
        }
    }
}
