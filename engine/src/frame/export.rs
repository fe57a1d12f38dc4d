//! Leaving an import in a state that the host asks for, which must be one that Vulkan allows.

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageAspectFlags as Aspects, ImageLayout as Layout,
    ImageUsageFlags as Usage, PipelineStageFlags2 as Stages,
};

use super::declare::Frame;
use crate::error::{Error, require};
use crate::format;
use crate::graph::{AnyResource, State};

impl Frame<'_> {
    /// Asks that the whole of an imported resource leave the frame in the state `end`, for the
    /// host's own commands. Without this it stays as its last use leaves it.
    ///
    /// The layout is a core one that suits the image, or `PRESENT_SRC_KHR`. Stages and accesses
    /// beyond those of vertex, fragment, compute and transfer work are widened to all of them, as
    /// is a state with no stage of the GPU.
    pub fn export(&mut self, resource: impl Into<AnyResource>, end: State) {
        let (resource, end) = (resource.into(), widen(end));
        let presents = self.device().gpu.info.swapchain_extension;
        let graph = self.graph();
        if let Ok(index) = graph.resolve(resource.handle())
            && let declared = &graph.declaration[index]
            && let Some(import) = declared.import()
        {
            let usage = Usage::from_raw(import.usage);
            let suits = declared
                .image()
                .is_none_or(|desc| allows(desc.format, usage, presents, end.layout));
            let outcome =
                require(suits, "its format or usage does not allow that layout").and(require(
                    import.end.is_none_or(|other| other == end),
                    "it is already to end in another state",
                ));
            if let Err(problem) = outcome {
                return graph.fail(
                    Error::from(problem).on_resource(graph.declaration.resource_name(index)),
                );
            }
        }
        graph.export(resource, end);
    }
}

fn allows(format: vk::Format, usage: Usage, presents: bool, layout: Layout) -> bool {
    let (read, depth) = (Usage::SAMPLED | Usage::INPUT_ATTACHMENT, Usage::DEPTH_STENCIL_ATTACHMENT);
    let aspects = format::aspects(format);
    match layout {
        Layout::GENERAL => true,
        Layout::PRESENT_SRC_KHR => presents && aspects == Aspects::COLOR,
        Layout::TRANSFER_SRC_OPTIMAL => usage.contains(Usage::TRANSFER_SRC),
        Layout::TRANSFER_DST_OPTIMAL => usage.contains(Usage::TRANSFER_DST),
        Layout::SHADER_READ_ONLY_OPTIMAL => usage.intersects(read),
        Layout::READ_ONLY_OPTIMAL => usage.intersects(read | depth),
        Layout::ATTACHMENT_OPTIMAL => usage.intersects(Usage::COLOR_ATTACHMENT | depth),
        Layout::COLOR_ATTACHMENT_OPTIMAL => usage.contains(Usage::COLOR_ATTACHMENT),
        Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL | Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL => {
            usage.contains(depth)
        }
        Layout::DEPTH_ATTACHMENT_OPTIMAL | Layout::DEPTH_READ_ONLY_OPTIMAL => {
            usage.contains(depth) && aspects == Aspects::DEPTH
        }
        _ => false,
    }
}

/// A state whose stages every device has, and whose accesses suit them. It covers all of `state`.
fn widen(state: State) -> State {
    let shader = Accesses::UNIFORM_READ
        | Accesses::SHADER_READ
        | Accesses::SHADER_WRITE
        | Accesses::SHADER_SAMPLED_READ
        | Accesses::SHADER_STORAGE_READ
        | Accesses::SHADER_STORAGE_WRITE;
    let (anything, host) = (
        Accesses::MEMORY_READ | Accesses::MEMORY_WRITE,
        Accesses::HOST_READ | Accesses::HOST_WRITE,
    );
    let kinds = [
        (Stages::DRAW_INDIRECT, Accesses::INDIRECT_COMMAND_READ),
        (Stages::INDEX_INPUT | Stages::VERTEX_INPUT, Accesses::INDEX_READ),
        (Stages::VERTEX_ATTRIBUTE_INPUT | Stages::VERTEX_INPUT, Accesses::VERTEX_ATTRIBUTE_READ),
        (Stages::VERTEX_SHADER | Stages::COMPUTE_SHADER, shader),
        (Stages::FRAGMENT_SHADER, shader | Accesses::INPUT_ATTACHMENT_READ),
        (
            Stages::EARLY_FRAGMENT_TESTS | Stages::LATE_FRAGMENT_TESTS,
            Accesses::DEPTH_STENCIL_ATTACHMENT_READ | Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE,
        ),
        (Stages::COLOR_ATTACHMENT_OUTPUT, State::COLOR_ATTACHMENT.access),
        (
            Stages::ALL_TRANSFER | Stages::COPY | Stages::BLIT,
            Accesses::TRANSFER_READ | Accesses::TRANSFER_WRITE,
        ),
        (Stages::CLEAR, Accesses::TRANSFER_WRITE),
        (Stages::HOST, host),
        (Stages::ALL_COMMANDS, anything),
    ];
    let (mut known, mut possible) = (Stages::NONE, Accesses::NONE);
    for (stages, access) in kinds.into_iter().filter(|kind| state.stages.intersects(kind.0)) {
        (known, possible) = (known | stages, possible | access | anything);
    }
    if known.contains(state.stages) && possible.contains(state.access) {
        // The next frame's barriers start from this state, and chain only through a stage of the GPU.
        return match Stages::HOST.contains(state.stages) {
            true => State { stages: state.stages | Stages::ALL_COMMANDS, ..state },
            false => state,
        };
    }
    match state.stages.contains(Stages::HOST) {
        true => State::new(state.layout, Stages::ALL_COMMANDS | Stages::HOST, anything | host),
        false => State::new(state.layout, Stages::ALL_COMMANDS, anything),
    }
}
