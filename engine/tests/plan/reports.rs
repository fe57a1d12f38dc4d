//! A plan as text, JSON, DOT and HTML.

pub mod parse;

use std::collections::{BTreeMap, BTreeSet};

use framefuse::{Capabilities, Feature, Graph, Plan, ReportFormat, Sampler, State};
use framefuse_testkit::random::{RandomFrame, Recipe};
use serde_json::{Value, json};

use crate::kit::*;

/// Names, and how a page or a drawing shows them where that differs.
const HOSTILE: [(&str, Option<&str>); 6] = [
    ("</style></title><script>alert(1)</script><!--", None),
    ("\" onclick=\"x\" ' &lt; &amp; é 影", None),
    ("\"]; evil -> pass0 [URL=\"x\"]; } /* \\N \\n", None),
    ("ends in \\", None),
    ("", None),
    ("a\0\r\n\u{2028}\u{202e}b", Some(r"a\u{0}\r\n\u{2028}\u{202e}b")),
];

pub fn blurred(name: &str) -> Graph {
    let (mut graph, screen) = with_screen();
    let [albedo, lit] = images(&mut graph, ["albedo", name]);
    graph.set_source(&format!("{name}.lua"), 7);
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
        "\"lighting\" is declared at glow.lua:7",
        "breaks worth removing\n  steps 0 and 1, to save 16.0 KiB:\n    read \"glow\" in \"glow\" with `input`",
    ] {
        assert!(text.contains(line), "{text}");
    }
}

#[test]
fn json_gives_each_decision() {
    let report = parse::json(&compile(&blurred("glow")));
    assert_eq!(report["version"], 1);
    assert_eq!(report["traffic"], json!({ "loaded": 0, "stored": 2 * IMAGE, "sampled": 0 }));
    let [first, second] = [0, 1].map(|step| &report["steps"][step]["scope"]);
    assert_eq!(first["subpasses"][1]["locations"], json!([1, 0]));
    assert_eq!(first["subpasses"][1]["input_indices"], json!([0, 1]));
    assert_eq!(
        first["attachments"][1]["store"],
        json!({ "op": "STORE", "reason": "read-by", "pass": 2, "text": "needed by \"glow\"" })
    );
    let split = ["reason", "resource", "bytes"].map(|field| &second["merge_break"][field]);
    assert_eq!(json!(split), json!(["sampled", 2, IMAGE]));
    let text = "read \"glow\" in \"glow\" with `input`, if each pixel needs only itself";
    let remedy = json!({ "kind": "read-as-input", "pass": 2, "resource": 2, "text": text });
    let advice = ["verdict", "remedies", "saved_bytes"].map(|field| &second["merge_break"][field]);
    assert_eq!(json!(advice), json!(["removable", [remedy], IMAGE]));
    assert_eq!(report["passes"][0]["source"], json!({ "file": "glow.lua", "line": 7 }));
    let barriers = report["steps"][1]["barriers"].as_array().unwrap();
    let barrier = barriers.iter().find(|barrier| barrier["resource"] == 2).unwrap();
    assert_eq!(barrier["dependency"]["src_stages"], json!(["COLOR_ATTACHMENT_OUTPUT"]));
    assert_eq!(barrier["range"]["aspects"], json!(["COLOR"]));
}

/// Frames with every kind of pass, resource and memory, on two queues.
fn varied_plans() -> impl Iterator<Item = Plan> {
    let random = (0..120).map(|seed| {
        let mut device = [Capabilities::tiler, Capabilities::desktop][seed as usize % 2]();
        device.features = device.features.with(Feature::AsyncCompute);
        device.masks_stop_depth_culling = seed % 3 == 0;
        if seed % 5 == 4 {
            device.features = device.features.without(Feature::LocalRead).with(Feature::Subpasses);
        }
        compile_for(&RandomFrame::new(seed, &Recipe::planned(1..=50)).graph(), &device)
    });
    [traced()].into_iter().chain(random)
}

/// Rays, a view in another format, and a subpass whose layout changes as the render pass begins.
fn traced() -> Plan {
    let (mut graph, screen) = with_screen();
    let scene = graph.assume_structure("scene", true, State::SAMPLED);
    graph
        .raster("shadows")
        .acceleration_structure(1, scene)
        .input(0, screen)
        .color(0, screen)
        .clear(screen, [0.0; 4]);
    let other = graph.image("other", RGBA);
    graph
        .raster("view")
        .color(0, other.view_format(framefuse::vk::Format::R8G8B8A8_SRGB))
        .side_effects();
    let mut device = desktop_without(Feature::LocalRead);
    device.features = device.features.with(Feature::Subpasses);
    compile_for(&graph, &device)
}

/// Notes the type of every value, by its path.
fn note_types(value: &Value, path: &str, types: &mut BTreeMap<String, BTreeSet<&str>>) {
    let name = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(items) => {
            return items.iter().for_each(|item| note_types(item, &format!("{path}[]"), types));
        }
        Value::Object(fields) => {
            return fields
                .iter()
                .for_each(|(key, own)| note_types(own, &format!("{path}.{key}"), types));
        }
    };
    types.entry(path.into()).or_default().insert(name);
}

/// Programs rely on these paths: add lines to the file, and never change one.
#[test]
fn json_keeps_its_shape_and_the_manual_names_every_field() {
    let mut types = BTreeMap::new();
    let (mut graph, screen) = with_screen();
    let lit = graph.image("lit", RGBA);
    graph.raster("light").color(0, lit);
    graph.set_source("", 0);
    graph.raster("tone").color(0, screen).sampled(0, lit, framefuse::Sampler::LINEAR).own_pixel(0);
    varied_plans()
        .chain([compile(&graph)])
        .for_each(|plan| note_types(&parse::json(&plan), "", &mut types));
    let line = |(path, names): (&String, &BTreeSet<&str>)| {
        format!("{path} {}\n", Vec::from_iter(names.iter().copied()).join(" "))
    };
    let shape: String = types.iter().map(line).collect();
    assert!(shape.lines().eq(include_str!("reports/shape.txt").lines()), "it is now:\n{shape}");

    let manual = include_str!("../../../docs/reports.md");
    for field in types.keys().flat_map(|path| path.split('.').skip(1)) {
        assert!(manual.contains(&format!("`{}`", field.trim_end_matches("[]"))), "{field}");
    }
}

/// Each pass samples the last one's image, and draws a new one.
pub fn chain(passes: usize) -> Graph {
    let (mut graph, screen) = with_screen();
    let mut last = graph.import_image("source", RGBA, State::SAMPLED);
    for number in 1..=passes {
        let name = format!("link {number}");
        let next = if number == passes { screen } else { graph.image(&name, RGBA) };
        graph.raster(&name).sampled(0, last, Sampler::LINEAR).color(0, next);
        last = next;
    }
    graph
}

#[test]
fn the_drawing_follows_contents_from_pass_to_pass() {
    let drawing = parse::dot(&compile(&blurred("glow")));
    assert_eq!(
        drawing.edges,
        ["g-buffer -albedo-> lighting", "lighting -glow-> glow", "glow --> screen"]
    );
    let second = "step 1, scope: 16.0 KiB\napart from step 0, for 16.0 KiB:\n\
                  \"glow\" is sampled, which can reach other pixels\nto save 16.0 KiB:\n\
                  read \"glow\" in \"glow\" with `input`, if each pixel needs only itself";
    assert_eq!(drawing.clusters, [("step 0, scope: 16.0 KiB".into(), 2), (second.into(), 1)]);

    let (mut graph, screen) = with_screen();
    let mips = graph.image("mips", RGBA.with_mips(2));
    graph.raster("large").color(0, mips.mip(0));
    graph.raster("small").color(0, mips.mip(1));
    graph.raster("show").sampled(0, mips, Sampler::LINEAR).color(0, screen);
    let edges = parse::dot(&compile(&graph)).edges;
    assert_eq!(edges, ["large -mips-> show", "small -mips-> show", "show --> screen"]);
}

#[test]
fn names_stay_text_in_every_format() {
    let structure = |page: &[parse::Element]| -> Vec<(String, Vec<String>)> {
        page.iter().map(|e| (e.tag.clone(), e.attributes.keys().cloned().collect())).collect()
    };
    let script =
        |page: &[parse::Element]| page.iter().find(|e| e.tag == "script").unwrap().text.clone();
    let harmless = structure(&parse::html(&compile(&blurred("glow"))));
    for (name, shown) in HOSTILE {
        let (plan, shown) = (compile(&blurred(name)), shown.unwrap_or(name));
        let report = parse::json(&plan);
        assert_eq!([&report["passes"][2]["name"], &report["resources"][2]["name"]], [name; 2]);

        let page = parse::html(&plan);
        assert_eq!(structure(&page), harmless, "{name}");
        let heading = page.iter().rfind(|e| e.get("class") == "pass").unwrap();
        assert_eq!(
            [&heading.text, heading.get("title")],
            [shown, &format!("{shown}\n{shown}.lua:7")]
        );
        assert_eq!(script(&page), script(&parse::html(&compile(&Graph::new()))));

        let drawing = parse::dot(&plan);
        assert_eq!((drawing.nodes.len(), drawing.edges.len()), (4, 3), "{name}");
        assert_eq!(drawing.edges[1], format!("lighting -{shown}-> {shown}"));
    }
    let drawing = parse::dot(&compile(&blurred(&"é".repeat(20_000))));
    assert_eq!(drawing.nodes["pass2"], "é".repeat(120) + "…");
}

#[test]
fn any_frame_gives_a_sound_drawing_and_a_page_that_stands_alone() {
    for plan in varied_plans().take(30).chain([compile(&Graph::new())]) {
        assert_eq!(parse::dot(&plan).clusters.len(), plan.scopes().count());
        let page = parse::html(&plan);
        let columns = page.iter().filter(|e| e.get("class") == "pass").count();
        assert_eq!(columns, plan.declaration.passes().len() - plan.culled.len());

        let ids: BTreeSet<_> = page.iter().map(|e| format!("#{}", e.get("id"))).collect();
        for element in &page {
            assert!(element.get("src").is_empty());
            assert!(element.tag != "style" || !element.text.contains("url("));
            let is_sound = |href: &String| {
                ids.contains(href) || element.attributes.contains_key("data-source")
            };
            assert!(element.attributes.get("href").is_none_or(is_sound));
            assert!(
                element
                    .get("data-keys")
                    .split_terminator(' ')
                    .all(|key| ids.contains(&format!("#{key}")))
            );
        }
    }
}

#[test]
fn every_report_grows_in_step_with_the_frame() {
    let compiled = |passes| chain(passes).compile(&Capabilities::desktop(), &options(|_| ()));
    let [short, long] = [100, 10_000].map(|passes| compiled(passes).unwrap());
    for &format in ReportFormat::ALL {
        let [short, long] = [&short, &long].map(|plan| plan.report(format).len());
        println!("{format:?}: {short} bytes for 100 passes, and {long} for 10,000");
        assert!(long < 120 * short, "{format:?}");
    }
}
