//! Builds HTML. Only literals become markup, so no name can be left unescaped.

use std::fmt::{self, Display, Formatter, Write};

#[must_use]
pub(super) struct Element {
    tag: &'static str,
    attributes: String,
    content: String,
}

pub(super) fn el(tag: &'static str) -> Element {
    Element { tag, attributes: String::new(), content: String::new() }
}

pub(super) fn div(class: impl Display) -> Element {
    el("div").class(class)
}

/// A table, in a box that scrolls if the page is too narrow for it.
pub(super) fn table<H: Display>(
    headings: impl IntoIterator<Item = H>,
    rows: impl IntoIterator<Item = Element>,
) -> Element {
    let headings = el("tr").children(headings.into_iter().map(|text| el("th").text(text)));
    let body = el("tbody").children(rows);
    div("table").child(el("table").child(el("thead").child(headings)).child(body))
}

pub(super) fn cell(text: impl Display) -> Element {
    el("td").text(text)
}

impl Element {
    pub fn attr(mut self, name: &'static str, value: impl Display) -> Self {
        self.attributes.extend([" ", name, "=\""]);
        escape(&mut self.attributes, value);
        self.attributes.push('"');
        self
    }

    pub fn class(self, class: impl Display) -> Self {
        self.attr("class", class)
    }

    pub fn text(mut self, text: impl Display) -> Self {
        escape(&mut self.content, text);
        self
    }

    pub fn child(mut self, child: Self) -> Self {
        _ = write!(self.content, "{child}");
        self
    }

    pub fn children(self, children: impl IntoIterator<Item = Self>) -> Self {
        children.into_iter().fold(self, Self::child)
    }
}

impl Display for Element {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { tag, attributes, content } = self;
        match *tag {
            "input" => write!(f, "<{tag}{attributes}>"),
            _ => write!(f, "<{tag}{attributes}>{content}</{tag}>"),
        }
    }
}

fn escape(html: &mut String, text: impl Display) {
    for c in text.to_string().chars() {
        match c {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            _ => html.push(c),
        }
    }
}
