//! What the HTML page holds. `cargo xtask check-report` tries it in a browser.

use framefuse::vk::Format;
use framefuse::{Graph, ImageDesc, Sampler};

use crate::kit::*;
use crate::reports::parse::{self, Element};
use crate::reports::{blurred, chain};

fn texts<'a>(page: &'a [Element], class: &str) -> Vec<&'a str> {
    page.iter().filter(|own| own.get("class") == class).map(|own| &own.text[..]).collect()
}

#[test]
fn the_page_explains_breaks_stores_maps_barriers_and_memory() {
    let page = parse::html(&compile(&blurred("glow")));
    let rows: Vec<_> = page.iter().filter(|e| e.tag == "tr").map(|row| &row.text[..]).collect();
    for row in [
        "step 0 and step 1|glow|\"glow\" is sampled, which can reach other pixels|16.0 KiB|read \"glow\" in \"glow\" with `input`",
        "1|\"glow\"|16.0 KiB|DONT_CAREit holds nothing that is needed|STOREneeded by \"glow\"|",
        "lighting|location 1input 0|location 0input 1|barrier by region|",
        "\"glow\"|COLOR_ATTACHMENT_OUTPUTCOLOR_ATTACHMENT_WRITE|",
    ] {
        assert!(rows.iter().any(|found| found.starts_with(row)), "{row} is not in {rows:#?}");
    }
    let placed = |class: &str| -> Vec<_> {
        let marks = page.iter().filter(|e| e.get("class") == class);
        marks.filter_map(|mark| mark.get("style").strip_prefix("grid-area:")).collect()
    };
    // The rows from 3 are albedo, glow and the screen, and the columns from 2 are the passes.
    let cells = ["3/2/auto/3", "3/3/auto/4", "4/3/auto/4", "5/4/auto/5", "4/4/auto/5"];
    assert_eq!(placed("cell"), cells);
    assert_eq!(texts(&page, "cell"), ["color 0", "input 0", "color 0", "color 0", "sampled 0"]);
    assert_eq!(texts(&page, "use local"), ["L", "input 0", "input 0"]);
    assert_eq!(placed("store"), ["4/3/auto/4", "5/4/auto/5"]);
    assert_eq!(placed("life heap"), ["3/2/auto/4", "4/2/auto/5"]);
}

#[test]
fn a_cell_has_a_mark_for_each_use() {
    let mut graph = Graph::new();
    let mips = graph.image("mips", ImageDesc::new(RGBA.format, [1024; 2]).with_all_mips());
    graph.raster("first").color(0, mips.mip(0));
    for mip in 1..11 {
        let pass = graph.raster("down").color(0, mips.mip(mip)).side_effects();
        pass.sampled(0, mips.mip(mip - 1), Sampler::LINEAR);
        if mip == 1 {
            let page = parse::html(&compile(&graph));
            assert_eq!(texts(&page, "cell")[1], "sampled 0 · mip 0color 0 · mip 1");
        }
    }
    let page = parse::html(&compile(&graph));
    assert_eq!(texts(&page, "cell")[..3], ["A0", "R0A1", "R1A2"]);
    assert_eq!(texts(&page, "use read").len(), 1 + 10);
}

#[test]
fn rows_and_columns_have_distinct_names() {
    let (mut graph, screen) = with_screen();
    for name in ["a", "a #1", "a", "a ", "b"] {
        let image = graph.image(name, RGBA);
        graph.raster(name).color(0, screen).color(1, image);
    }
    let (plan, names) = (compile(&graph), ["a #2", "a #1", "a #3", "a  #4", "b"]);
    let page = parse::html(&plan);
    assert_eq!((&texts(&page, "name")[1..], &texts(&page, "pass")[..]), (&names[..], &names[..]));
    assert_eq!(parse::json(&plan)["passes"][2]["name"], "a");
}

#[test]
fn the_memory_map_puts_aliased_images_at_one_height() {
    let page = parse::html(&compile(&chain(4)));
    let blocks = page.iter().filter(|e| e.get("style").contains("--hue"));
    let blocks: Vec<_> = blocks.map(|e| e.get("style").split(";--").next().unwrap()).collect();
    let expected = [(0, 0), (25, 3), (50, 0)].map(|(left, top)| {
        format!("left:{left}.000%;width:50.000%;top:{top}.00rem;height:3.00rem")
    });
    assert_eq!(blocks, expected);
}

#[test]
fn a_small_allocation_is_as_tall_as_its_label() {
    let (mut graph, screen) = with_screen();
    let large = graph.image("large", ImageDesc::new(Format::R8G8B8A8_UNORM, [4096; 2]));
    let small = ["one", "two"].map(|name| graph.buffer(name, 16));
    graph
        .compute("fill")
        .storage_write(0, large)
        .storage_write(1, small[0])
        .storage_write(2, small[1]);
    let show = graph.raster("show").color(0, screen).sampled(0, large, Sampler::LINEAR);
    show.uniform(1, small[0]).uniform(2, small[1]);
    let page = parse::html(&compile(&graph));
    let blocks = page.iter().filter(|own| own.get("class") == "block");
    let rows =
        blocks.map(|own| Vec::from_iter(own.get("style").split(';').skip(2).take(2)).join(" "));
    let expected =
        ["top:0.00rem height:6.00rem", "top:6.00rem height:1.35rem", "top:7.35rem height:1.35rem"];
    assert_eq!(Vec::from_iter(rows), expected);
}

#[test]
fn each_kind_of_pass_knows_the_line_that_declared_it() {
    let (mut graph, screen) = with_screen();
    let (buffer, line) = (graph.buffer("buffer", 4), line!());
    graph.transfer("fill").fill_buffer(buffer, 0);
    graph.compute("count").storage_read_write(0, buffer);
    graph.raster("show").color(0, screen).uniform(0, buffer);
    let plan = compile(&graph);
    let sources = plan.declaration.passes().map(|pass| plan.declaration.pass_source(pass));
    assert_eq!(Vec::from_iter(sources), [1, 2, 3].map(|below| Some((file!(), line + below))));
}

#[test]
fn a_link_to_a_source_is_only_ever_a_path_and_changes_no_plan() {
    let plan_from = |file| {
        let (mut graph, screen) = with_screen();
        graph.set_source(file, 12);
        graph.raster("draw").color(0, screen);
        compile(&graph)
    };
    for (file, href) in [
        ("src/main.rs", "./src/main.rs#L12"),
        ("/my game/é#1.c", "file:///my%20game/%C3%A9%231.c#L12"),
        ("C:\\game\\main.cpp", "file:///C:/game/main.cpp#L12"),
        ("javascript:alert(1)", "./javascript:alert%281%29#L12"),
        ("//host/file", "file:///host/file#L12"),
        ("", "#p0"),
    ] {
        let page = parse::html(&plan_from(file));
        assert_eq!(page.iter().find(|own| own.get("class") == "pass").unwrap().get("href"), href);
        assert_eq!(plan_from(file), plan_from("other.rs"));
    }
}
