//! Reads reports back with other people's parsers.

use std::collections::BTreeMap;

use framefuse::{Plan, ReportFormat};
use html5gum::{DefaultEmitter, Token, Tokenizer};
use layout::gv::DotParser;
use layout::gv::parser::ast::{AttributeList, Graph, Stmt};
use serde_json::Value;

pub fn json(plan: &Plan) -> Value {
    serde_json::from_str(&plan.report(ReportFormat::Json)).unwrap()
}

#[derive(Debug)]
pub struct Element {
    pub tag: String,
    pub attributes: BTreeMap<String, String>,
    /// All the text within it, with `|` after each table cell.
    pub text: String,
}

impl Element {
    pub fn get(&self, attribute: &str) -> &str {
        self.attributes.get(attribute).map_or("", String::as_str)
    }
}

/// Every element, in the order in which they end. Panics at a parse error or an unmatched tag.
pub fn html(plan: &Plan) -> Vec<Element> {
    let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
    let (mut open, mut closed) = (Vec::<Element>::new(), Vec::new());
    // A script is read as raw text, as in a browser.
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    for Ok(token) in Tokenizer::new_with_emitter(&plan.report(ReportFormat::Html), emitter) {
        let mut append = |more: &str| open.iter_mut().for_each(|element| element.text += more);
        match token {
            Token::StartTag(tag) => {
                let attributes = tag.attributes.iter().map(|(k, v)| (text(k), text(v))).collect();
                let element = Element { tag: text(&tag.name), attributes, text: String::new() };
                if matches!(&*element.tag, "meta" | "input") { &mut closed } else { &mut open }
                    .push(element);
            }
            Token::EndTag(tag) => {
                append(if text(&tag.name) == "td" { "|" } else { "" });
                closed.extend(open.pop());
                assert_eq!(closed.last().unwrap().tag, text(&tag.name));
            }
            Token::String(words) => append(&text(&words)),
            Token::Doctype(_) => {}
            other => panic!("{other:?}"),
        }
    }
    assert!(open.is_empty(), "{open:?}");
    closed
}

#[derive(Debug, Default)]
pub struct Drawing {
    /// The label of each node, by its id.
    pub nodes: BTreeMap<String, String>,
    /// `FROM -LABEL-> TO`, by the labels of the nodes.
    pub edges: Vec<String>,
    /// The label of each cluster, and its number of nodes.
    pub clusters: Vec<(String, usize)>,
}

pub fn dot(plan: &Plan) -> Drawing {
    let mut drawing = Drawing::default();
    drawing.read(&DotParser::new(&plan.report(ReportFormat::Dot)).process().unwrap());
    drawing
}

impl Drawing {
    /// Returns the graph's own label.
    fn read(&mut self, graph: &Graph) -> String {
        let label = |attributes: &AttributeList| {
            let found = attributes.list.iter().find(|(key, _)| key == "label");
            found.map_or(String::new(), |(_, label)| label.replace("&amp;", "&"))
        };
        let mut own = String::new();
        for statement in &graph.list.list {
            match statement {
                Stmt::Attribute(attributes) => own += &label(&attributes.list),
                Stmt::Node(node) => _ = self.nodes.insert(node.id.name.clone(), label(&node.list)),
                Stmt::Edge(edge) => {
                    let [from, to] = [&edge.from, &edge.to[0].0].map(|id| &self.nodes[&id.name]);
                    self.edges.push(format!("{from} -{}-> {to}", label(&edge.list)));
                }
                Stmt::SubGraph(cluster) => {
                    let before = self.nodes.len();
                    let label = self.read(cluster);
                    self.clusters.push((label, self.nodes.len() - before));
                }
            }
        }
        own
    }
}
