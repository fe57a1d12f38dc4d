//! Plans against Turnip's own account of each render pass, which it writes as it records.
//! `cargo xtask test` leaves this module out on the other drivers.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use framefuse::{Feature, Features, RendererOptions, ReportFormat};
use framefuse_testkit::Gpu;
use framefuse_testkit::random::{RandomFrame, Recipe, Runner, seeds};
use serde_json::Value;

use crate::kit::{demo, launch};

/// The fields of a pass's first and last lines in the trace.
#[derive(Debug)]
struct Traced(HashMap<String, String>);

impl Traced {
    fn number(&self, name: &str) -> u64 {
        self.0[name].parse().unwrap()
    }
}

#[path = "../../examples/wgsl_deferred.rs"]
#[allow(dead_code, reason = "its `main` is for the example")]
mod wgsl_deferred;

fn trace_to(command: &mut Command, file: &Path) {
    // With no GPU to report back, Turnip's own choice between tiles and memory means nothing.
    command.env("TU_DEBUG", "gmem").env("MESA_GPU_TRACES", "print").env("MESA_GPU_TRACEFILE", file);
}

fn read_trace(file: &Path) -> Vec<Traced> {
    let mut passes = Vec::new();
    for line in fs::read_to_string(file).unwrap().lines() {
        if line.contains("start_render_pass") {
            passes.push(Traced(HashMap::new()));
        } else if !line.contains("end_render_pass") {
            continue;
        }
        let fields = line.split(',').filter_map(|field| field.split_once('='));
        let named = fields
            .map(|(name, value)| (name.rsplit(' ').next().unwrap().to_owned(), value.to_owned()));
        passes.last_mut().unwrap().0.extend(named);
    }
    passes
}

fn traced_demo(flags: &str) -> (Value, Vec<Traced>) {
    traced_demo_without("", flags)
}

fn traced_demo_without(features: &str, flags: &str) -> (Value, Vec<Traced>) {
    let trace = tempfile::NamedTempFile::new().unwrap();
    let plan = demo(&format!("--frames 1 {flags}"), |demo| {
        trace_to(demo.env("FRAMEFUSE_WITHOUT", features), trace.path())
    });
    (plan, read_trace(trace.path()))
}

fn scopes(plan: &Value) -> impl Iterator<Item = &Value> {
    plan["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| &step["scope"])
        .filter(|scope| !scope.is_null())
}

#[test]
fn the_wgsl_renderer_is_one_pass_with_no_load_and_one_store() {
    if env::var_os("MESA_GPU_TRACEFILE").is_some() {
        return drop(wgsl_deferred::draw(&Gpu::new()).unwrap());
    }
    let trace = tempfile::NamedTempFile::new().unwrap();
    let mut recording = launch(env::current_exe().unwrap());
    trace_to(
        recording
            .args(["--exact", "turnip::the_wgsl_renderer_is_one_pass_with_no_load_and_one_store"]),
        trace.path(),
    );
    let output = recording.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    let passes = read_trace(trace.path());
    let moved = passes.iter().map(|pass| ["loadCPP", "storeCPP"].map(|kind| pass.number(kind)));
    assert_eq!(Vec::from_iter(moved), [[0, 4]]);
}

fn list(value: &Value) -> Vec<Value> {
    value.as_array().cloned().unwrap_or_default()
}

/// Whether any pass of the scope tests depth or stencil.
fn has_tests(plan: &Value, scope: &Value) -> bool {
    let passes = list(&scope["subpasses"]).into_iter().map(|own| own["pass"].as_u64().unwrap());
    let mut uses = passes.flat_map(|pass| list(&plan["passes"][pass as usize]["uses"]));
    uses.any(|used| used["access"].as_str().unwrap().starts_with("depth"))
}

/// The bytes of 32-bit depth that a render pass object with stencil alone loads for each pixel, to
/// keep them. The plan does not model that.
fn spare_depth(plan: &Value, scope: &Value) -> u64 {
    let has =
        |aspect| list(&scope["attachments"]).iter().any(|own| own["range"]["aspects"][0] == aspect);
    let is_spare = !scope["render_pass"].is_null() && has("STENCIL") && !has("DEPTH");
    u64::from(is_spare && has_tests(plan, scope)) * 4 * scope["samples"].as_u64().unwrap()
}

/// The bytes of the inputs that a render pass object loads and no subpass draws to. Turnip reads those
/// from memory, and counts no load.
fn never_drawn(plan: &Value, scope: &Value) -> u64 {
    let is_input = |own: &Value| match own["range"]["aspects"][0].as_str().unwrap() {
        "COLOR" => own["layout"] == "SHADER_READ_ONLY_OPTIMAL",
        aspect => aspect == "DEPTH" && !has_tests(plan, scope),
    };
    let loaded = list(&scope["attachments"]).into_iter().filter(|own| own["load"]["op"] == "LOAD");
    let inputs = loaded.filter(|own| !scope["render_pass"].is_null() && is_input(own));
    inputs.map(|own| own["bytes"].as_u64().unwrap()).sum()
}

/// Turnip counts the bytes of one pixel of one layer, and leaves out stencil, which has a plane of its own.
fn assert_same_traffic(plan: &Value, scope: &Value, traced: &Traced) {
    let number = |value: &Value| value.as_u64().unwrap();
    let layers = match number(&scope["view_mask"]) {
        0 => number(&scope["layers"]),
        views => views.count_ones().into(),
    };
    let pixels = number(&scope["area"]["width"]) * number(&scope["area"]["height"]) * layers;
    let mut planned = ["loaded", "stored"].map(|kind| number(&scope["traffic"][kind]) / pixels);
    let mut attachments = scope["attachments"].as_array().unwrap().iter();
    if let Some(stencil) = attachments.find(|own| own["range"]["aspects"][0] == "STENCIL") {
        let samples = number(&scope["samples"]);
        planned[0] -= samples * u64::from(stencil["load"]["op"] == "LOAD");
        planned[1] -= samples * u64::from(stencil["store"]["op"] == "STORE")
            + u64::from(!stencil["resolve"].is_null());
    }
    planned[0] -= never_drawn(plan, scope) / pixels;
    planned[0] += spare_depth(plan, scope);
    assert_eq!(
        planned,
        ["loadCPP", "storeCPP"].map(|kind| traced.number(kind)),
        "{scope}\n{traced:?}"
    );
}

#[test]
fn the_deferred_renderer_moves_what_its_plan_says() {
    for flags in
        ["--effects none", "--effects none --no-merge", "--effects all", "--effects all --msaa 4"]
    {
        let (plan, trace) = traced_demo(&format!("--objects 60 {flags}"));
        assert_eq!(scopes(&plan).count(), trace.len(), "{flags}");
        scopes(&plan)
            .zip(&trace)
            .for_each(|(scope, traced)| assert_same_traffic(&plan, scope, traced));
    }
}

#[test]
fn the_default_frame_moves_at_most_65_mb_and_keeps_the_g_buffer_on_the_tile() {
    let (plan, trace) = traced_demo("--size 1280x720");
    assert_eq!(scopes(&plan).count(), trace.len());
    let bytes = |(scope, traced): (&Value, &Traced)| {
        let [width, height] = ["width", "height"].map(|edge| scope["area"][edge].as_u64().unwrap());
        width * height * (traced.number("loadCPP") + traced.number("storeCPP"))
    };
    let total: u64 = scopes(&plan).zip(&trace).map(bytes).sum();
    println!("Turnip loads and stores {total} bytes");
    assert!(total <= 65_000_000, "{total}");

    // The steps of bloom begin faster as render pass objects.
    assert!(scopes(&plan).filter(|scope| !scope["render_pass"].is_null()).count() >= 8);
    // Light, depth and motion leave the one scope that holds the G-buffer.
    let has_g_buffer = |scope: &Value| scope["attachments"].as_array().unwrap().len() > 3;
    let found = scopes(&plan).zip(&trace).filter(|(scope, _)| has_g_buffer(scope));
    let moved = found.map(|(_, traced)| ["loadCPP", "storeCPP"].map(|kind| traced.number(kind)));
    assert_eq!(moved.collect::<Vec<_>>(), [[0, 12]]);
}

#[test]
fn the_merged_passes_keep_early_depth_culling_through_the_g_buffer() {
    const OBJECTS: u64 = 200;
    for threads in [1, 2, 5] {
        let (_, trace) =
            traced_demo(&format!("--objects {OBJECTS} --effects none --threads {threads}"));
        let [pass] = &trace[..] else { panic!("{trace:?}") };
        assert_eq!([&pass.0["tiledRender"], &pass.0["lrz"]], ["true"; 2], "{pass:?}");
        let stopped = pass.number("lrzWriteDisabledAtDraw");
        assert!(
            pass.0["lrzWriteDisableReason"].is_empty() || stopped >= OBJECTS,
            "{threads} threads: {pass:?}"
        );
    }
}

#[test]
fn without_local_read_the_five_passes_are_still_one_tiled_pass() {
    const OBJECTS: u64 = 200;
    for threads in [1, 2] {
        let flags =
            format!("--size 1280x720 --objects {OBJECTS} --effects none --threads {threads}");
        let (plan, trace) = traced_demo_without("local-read", &flags);
        let ([scope], [pass]) = (&Vec::from_iter(scopes(&plan))[..], &trace[..]) else {
            panic!("{trace:?}")
        };
        assert!(!scope["render_pass"].is_null());
        let moved = ["loadCPP", "storeCPP"].map(|kind| pass.number(kind) * 1280 * 720);
        assert_eq!(moved, [0, 3_686_400]);
        assert_eq!(pass.0["tiledRender"], "true", "{pass:?}");
        // The field `lrz` tells only of the last subpass, which has no depth.
        let stops = ["lrzDisabledAtDraw", "lrzWriteDisabledAtDraw"].map(|name| &pass.0[name]);
        assert_eq!(stops, ["-1"; 2], "{threads} threads: {pass:?}");
    }
}

#[test]
fn random_frames_move_what_their_plans_say() {
    assert_eq!(check_random_frames("random_frames_move_what_their_plans_say", Features::NONE), 0);
}

#[test]
fn render_pass_objects_move_what_their_plans_say() {
    let name = "render_pass_objects_move_what_their_plans_say";
    let found = check_random_frames(name, Feature::LocalRead.into());
    assert!(found >= seeds(200).count() / 3, "only {found} render pass objects");
}

/// The driver reads its settings once, so `test` runs itself again to record. Returns how many scopes
/// merged passes as a render pass object.
fn check_random_frames(test: &str, without: Features) -> usize {
    const PLANS: &str = "FRAMEFUSE_TRACED_PLANS";
    if let Some(file) = env::var_os(PLANS) {
        let gpu = Gpu::without(without);
        let mut runner = Runner::new(&gpu);
        let plans = seeds(200).map(|seed| {
            let plan = runner
                .record(&RandomFrame::new(seed, &Recipe::RUNNABLE), RendererOptions::default());
            plan.unwrap().report(ReportFormat::Json).trim().to_owned()
        });
        let plans = Vec::from_iter(plans);
        fs::write(file, plans.join("\n")).unwrap();
        return render_passes(&parse(&plans.join("\n")));
    }
    let [plans, trace] = [(); 2].map(|()| tempfile::NamedTempFile::new().unwrap());
    let mut recording = launch(env::current_exe().unwrap());
    recording.args(["--exact", &format!("turnip::{test}")]).env(PLANS, plans.path());
    trace_to(&mut recording, trace.path());
    let output = recording.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));

    let plans = parse(&fs::read_to_string(plans).unwrap());
    let trace = read_trace(trace.path());
    assert_eq!(plans.iter().flat_map(scopes).count(), trace.len());
    plans
        .iter()
        .flat_map(|plan| scopes(plan).map(move |scope| (plan, scope)))
        .zip(&trace)
        .for_each(|((plan, scope), traced)| assert_same_traffic(plan, scope, traced));
    render_passes(&plans)
}

fn parse(lines: &str) -> Vec<Value> {
    lines.lines().map(|plan| serde_json::from_str(plan).unwrap()).collect()
}

fn render_passes(plans: &[Value]) -> usize {
    let objects = plans.iter().flat_map(scopes).filter(|scope| !scope["render_pass"].is_null());
    objects.filter(|scope| list(&scope["subpasses"]).len() > 1).count()
}
