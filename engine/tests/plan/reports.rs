//! A plan as text and as JSON.

use framefuse::{Graph, ReportFormat, Sampler};
use serde_json::{Value, json};

use crate::kit::*;

const HOSTILE: &str = "a \"b\" \\ </script><b>&\n\u{2028}é";

fn blurred(name: &str) -> Graph {
    let (mut graph, screen) = with_screen();
    let [albedo, lit] = images(&mut graph, ["albedo", name]);
    graph.raster("g-buffer").color(0, albedo);
    graph.raster("lighting").input(0, albedo).color(0, lit);
    graph.raster(name).sampled(0, lit, Sampler::LINEAR).color(0, screen);
    graph
}

#[test]
fn the_summary_lists_the_scopes_and_why_they_are_apart() {
    assert_eq!(
        compile(&blurred("glow")).to_string(),
        "step 0, scope: \"g-buffer\" + \"lighting\"\n\
         step 1, scope: \"glow\"\n    \
         apart from step 0: \"glow\" is sampled, which can reach other pixels\n\
         attachment traffic (modelled): 0 B loaded, 32.0 KiB stored, 0 B sampled"
    );
}

#[test]
fn the_text_gives_the_reason_for_each_store() {
    let text = compile(&blurred("glow")).report(ReportFormat::Text);
    for line in [
        "store DONT_CARE: nothing later needs it",
        "store STORE: needed by \"glow\"",
        "locations [1, 0]",
    ] {
        assert!(text.contains(line), "{text}");
    }
}

#[test]
fn json_parses_and_keeps_any_name() {
    let report: Value =
        serde_json::from_str(&compile(&blurred(HOSTILE)).report(ReportFormat::Json)).unwrap();
    assert_eq!((&report["version"], &report["passes"][2]["name"]), (&json!(1), &json!(HOSTILE)));
    assert_eq!(report["traffic"], json!({ "loaded": 0, "stored": 2 * IMAGE, "sampled": 0 }));
    assert_eq!(report["steps"][0]["scope"]["subpasses"][1]["locations"], json!([1, 0]));
    assert_eq!(report["steps"][1]["scope"]["merge_break"]["reason"], "sampled");
}
