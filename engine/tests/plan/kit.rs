//! Short ways to declare and compile.

use framefuse::plan::{Barrier, PassIndex, ResourceIndex};
use framefuse::vk::Format;
use framefuse::{Capabilities, CompileOptions, Features, Graph, ImageDesc, ImageId, Plan, State};

pub const SIZE: [u32; 2] = [64, 64];
/// The bytes of an image of 32 bits a pixel.
pub const IMAGE: u64 = 64 * 64 * 4;
pub const RGBA: ImageDesc = ImageDesc::new(Format::R8G8B8A8_UNORM, SIZE);
pub const DEPTH: ImageDesc = ImageDesc::new(Format::D32_SFLOAT, SIZE);
pub const DEPTH_STENCIL: ImageDesc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, SIZE);

/// A graph with an empty import named "screen".
pub fn with_screen() -> (Graph, ImageId) {
    let mut graph = Graph::new();
    let screen = graph.import_image("screen", RGBA, State::UNUSED);
    (graph, screen)
}

pub fn images<const N: usize>(graph: &mut Graph, names: [&str; N]) -> [ImageId; N] {
    names.map(|name| graph.image(name, RGBA))
}

pub fn desktop_without(features: impl Into<Features>) -> Capabilities {
    let mut capabilities = Capabilities::desktop();
    capabilities.features = capabilities.features.without(features);
    capabilities
}

pub fn options(change: impl FnOnce(&mut CompileOptions)) -> CompileOptions {
    let mut options = CompileOptions::default();
    change(&mut options);
    options
}

#[track_caller]
pub fn compile(graph: &Graph) -> Plan {
    compile_for(graph, &Capabilities::desktop())
}

#[track_caller]
pub fn compile_for(graph: &Graph, capabilities: &Capabilities) -> Plan {
    compile_with(graph, capabilities, &CompileOptions::default())
}

#[track_caller]
pub fn compile_unmerged(graph: &Graph) -> Plan {
    compile_with(graph, &Capabilities::desktop(), &options(|options| options.merge = false))
}

#[track_caller]
pub fn compile_with(graph: &Graph, capabilities: &Capabilities, options: &CompileOptions) -> Plan {
    let plan = graph.compile(capabilities, options).unwrap_or_else(|error| panic!("{error}"));
    framefuse_testkit::assert_sound(&plan, capabilities, options);
    plan
}

#[track_caller]
pub fn pass(plan: &Plan, name: &str) -> PassIndex {
    plan.declaration.passes().find(|&pass| plan.declaration.pass_name(pass) == name).unwrap()
}

#[track_caller]
pub fn resource(plan: &Plan, name: &str) -> ResourceIndex {
    plan.declaration.resources().find(|&r| plan.declaration.resource_name(r) == name).unwrap()
}

/// The barriers on one resource before one step.
#[track_caller]
pub fn barriers(plan: &Plan, step: usize, name: &str) -> Vec<Barrier> {
    let resource = resource(plan, name);
    plan.steps[step]
        .barriers
        .iter()
        .copied()
        .filter(|barrier| barrier.resource == resource)
        .collect()
}
