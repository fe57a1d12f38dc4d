//! What each kind of use demands of a resource: a layout, stages and accesses.

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageAspectFlags as Aspects, ImageLayout as Layout,
    PipelineStageFlags2 as Stages,
};

use super::analysis::Analysis;
use super::touch::Touch;
use crate::capabilities::{Capabilities, Feature};
use crate::plan::{
    Access, Attachment, InputMode, PassKind, Scope, Step, StoreReason, TransferOp, Use, Work,
};
use crate::plan::{Declaration, PassIndex};

pub(super) const DEPTH_TESTS: Stages =
    Stages::from_raw(Stages::EARLY_FRAGMENT_TESTS.as_raw() | Stages::LATE_FRAGMENT_TESTS.as_raw());

#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub stages: Stages,
    pub access: Accesses,
    /// Meaningless for a buffer.
    pub layout: Layout,
}

/// Depth and stencil take the generic layouts, which suit either aspect alone or both together.
pub(super) fn attachment_layout(aspects: Aspects) -> Layout {
    if aspects == Aspects::COLOR {
        Layout::COLOR_ATTACHMENT_OPTIMAL
    } else {
        Layout::ATTACHMENT_OPTIMAL
    }
}

pub(crate) fn sampled_layout(aspects: Aspects) -> Layout {
    if aspects == Aspects::COLOR {
        Layout::SHADER_READ_ONLY_OPTIMAL
    } else {
        Layout::READ_ONLY_OPTIMAL
    }
}

/// The stages in which attachments with these aspects are drawn to, their reads and their writes.
pub(crate) fn drawing_accesses(aspects: Aspects) -> (Stages, Accesses, Accesses) {
    let (mut stages, mut reads, mut writes) = Default::default();
    if aspects.contains(Aspects::COLOR) {
        (stages, reads, writes) = (
            Stages::COLOR_ATTACHMENT_OUTPUT,
            Accesses::COLOR_ATTACHMENT_READ,
            Accesses::COLOR_ATTACHMENT_WRITE,
        );
    }
    if aspects.intersects(!Aspects::COLOR) {
        stages |= DEPTH_TESTS;
        reads |= Accesses::DEPTH_STENCIL_ATTACHMENT_READ;
        writes |= Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE;
    }
    (stages, reads, writes)
}

/// The layout in which a shader of `scope`, or of a compute pass, finds an image.
pub(crate) fn descriptor_layout(
    declaration: &Declaration,
    pass: PassIndex,
    used: &Use,
    scope: Option<&Scope>,
) -> Layout {
    let is_it = |a: &&Attachment| (a.resource, a.range) == (used.resource, used.range);
    match scope
        .and_then(|scope| Some((scope, scope.attachments.iter().position(|own| is_it(&own))?)))
    {
        Some((scope, position)) => {
            let in_subpass = scope.render_pass.as_ref().and_then(|own| {
                own.references[scope.subpasses.iter().position(|own| own.pass == pass)?][position]
                    .layout()
            });
            in_subpass.unwrap_or(scope.attachments[position].layout)
        }
        None if used.access.is_storage() => Layout::GENERAL,
        None if !used.access.is_input() && declaration.is_entangled(pass, used.resource) => {
            Layout::GENERAL
        }
        None => sampled_layout(used.range.aspects),
    }
}

/// Calls `visit` for each touch of a step, with how its pass reads inputs.
pub(super) fn each_touch<'a>(
    analysis: &'a Analysis<'_>,
    step: &Step,
    mut visit: impl FnMut(&'a Touch, InputMode),
) {
    let mut visit_pass =
        |pass, inputs| analysis.touches.of(pass).iter().for_each(|touch| visit(touch, inputs));
    match &step.work {
        Work::Scope(scope) => scope.subpasses.iter().for_each(|s| visit_pass(s.pass, s.inputs)),
        Work::Pass(pass) => visit_pass(*pass, InputMode::None),
    }
}

pub(super) fn demand(
    analysis: &Analysis<'_>,
    step: &Step,
    touch: &Touch,
    inputs: InputMode,
) -> Demand {
    let attached = touch.access.is_attachment()
        || touch.is_feedback
        || (touch.access.is_input() && inputs == InputMode::Local);
    let is_it = |a: &&Attachment| (a.resource, a.range) == (touch.resource, touch.range);
    let is_render_pass = step.scope().is_some_and(|scope| scope.render_pass.is_some());
    let scope = step.scope().filter(|_| attached);
    if let Some(attachment) = scope.and_then(|scope| scope.attachments.iter().find(is_it)) {
        let mut demand =
            attachment_demand(attachment, touch.access.is_input() && inputs == InputMode::Local);
        // A render pass loads an aspect that it leaves alone.
        if is_render_pass && attachment.index.is_none() {
            demand.access |= Accesses::DEPTH_STENCIL_ATTACHMENT_READ;
        }
        return demand;
    }

    let kind = analysis.declaration[touch.pass].kind;
    let own = pass_stages(kind, touch.stages, analysis.capabilities);
    let declared = &analysis.declaration[touch.resource];
    let aspects = touch.range.aspects;
    let (stages, access, layout) = match touch.access {
        Access::Input(_) => {
            (Stages::FRAGMENT_SHADER, Accesses::SHADER_SAMPLED_READ, sampled_layout(aspects))
        }
        Access::BuildRead | Access::BuildWrite => {
            let access = match (touch.access, declared.is_structure()) {
                (Access::BuildRead, true) => Accesses::ACCELERATION_STRUCTURE_READ_KHR,
                (Access::BuildRead, false) => Accesses::SHADER_READ,
                (_, true) => Accesses::ACCELERATION_STRUCTURE_WRITE_KHR,
                (_, false) => {
                    Accesses::ACCELERATION_STRUCTURE_READ_KHR
                        | Accesses::ACCELERATION_STRUCTURE_WRITE_KHR
                }
            };
            (Stages::ACCELERATION_STRUCTURE_BUILD_KHR, access, Layout::GENERAL)
        }
        Access::Traced(_) | Access::UnboundRead if declared.is_structure() => {
            (own, Accesses::ACCELERATION_STRUCTURE_READ_KHR, Layout::GENERAL)
        }
        Access::UnboundRead if declared.image().is_none() => {
            // It may be a shader binding table.
            let is_traced = touch.stages.intersects(RAY_SHADERS);
            (
                own,
                if is_traced { Accesses::SHADER_READ } else { Accesses::SHADER_STORAGE_READ },
                Layout::GENERAL,
            )
        }
        // A compute pass copies the result of a query.
        Access::TransferWrite if matches!(kind, PassKind::Compute { .. }) => {
            (Stages::COPY, Accesses::TRANSFER_WRITE, Layout::GENERAL)
        }
        Access::Sampled(..) | Access::Texels(_) | Access::UnboundRead => {
            (own, Accesses::SHADER_SAMPLED_READ, sampled_layout(aspects))
        }
        Access::Uniform(_) => (own, Accesses::UNIFORM_READ, Layout::GENERAL),
        Access::StorageRead(_) => (own, Accesses::SHADER_STORAGE_READ, Layout::GENERAL),
        Access::StorageWrite(_) | Access::UnboundWrite => {
            (own, Accesses::SHADER_STORAGE_WRITE, Layout::GENERAL)
        }
        Access::StorageReadWrite(_) => {
            (own, Accesses::SHADER_STORAGE_READ | Accesses::SHADER_STORAGE_WRITE, Layout::GENERAL)
        }
        Access::Vertices => {
            (Stages::VERTEX_ATTRIBUTE_INPUT, Accesses::VERTEX_ATTRIBUTE_READ, Layout::GENERAL)
        }
        Access::Indices => (Stages::INDEX_INPUT, Accesses::INDEX_READ, Layout::GENERAL),
        Access::Indirect => {
            (Stages::DRAW_INDIRECT, Accesses::INDIRECT_COMMAND_READ, Layout::GENERAL)
        }
        Access::TransferRead => (own, Accesses::TRANSFER_READ, Layout::TRANSFER_SRC_OPTIMAL),
        Access::TransferWrite => (own, Accesses::TRANSFER_WRITE, Layout::TRANSFER_DST_OPTIMAL),
        // A render pass has load and store ops for the target too.
        Access::Resolve(..) if is_render_pass && aspects != Aspects::COLOR => (
            Stages::COLOR_ATTACHMENT_OUTPUT | DEPTH_TESTS,
            Accesses::COLOR_ATTACHMENT_READ
                | Accesses::COLOR_ATTACHMENT_WRITE
                | Accesses::DEPTH_STENCIL_ATTACHMENT_READ
                | Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE,
            attachment_layout(aspects),
        ),
        // A resolve, even of depth, is a colour attachment operation that may read its target.
        _ => (
            Stages::COLOR_ATTACHMENT_OUTPUT,
            Accesses::COLOR_ATTACHMENT_READ | Accesses::COLOR_ATTACHMENT_WRITE,
            attachment_layout(aspects),
        ),
    };
    Demand { stages, access, layout: if touch.is_entangled { Layout::GENERAL } else { layout } }
}

/// Tests and blending follow the load op in rasterization order, so only a load reads from before.
fn attachment_demand(attachment: &Attachment, as_input: bool) -> Demand {
    let (mut stages, read, write) = drawing_accesses(attachment.range.aspects);
    let mut access = Accesses::NONE;
    if attachment.load.op() == vk::AttachmentLoadOp::LOAD {
        access |= read;
    }
    if attachment.store != StoreReason::Unchanged {
        access |= write;
    }
    if as_input {
        stages |= Stages::FRAGMENT_SHADER;
        access |= Accesses::INPUT_ATTACHMENT_READ;
    }
    if attachment.resolve.is_some() {
        stages |= Stages::COLOR_ATTACHMENT_OUTPUT;
        access |= Accesses::COLOR_ATTACHMENT_READ;
    }
    Demand { stages, access, layout: attachment.layout }
}

const RAY_SHADERS: vk::ShaderStageFlags = {
    use vk::ShaderStageFlags as Shader;
    Shader::from_raw(
        Shader::RAYGEN_KHR.as_raw()
            | Shader::ANY_HIT_KHR.as_raw()
            | Shader::CLOSEST_HIT_KHR.as_raw()
            | Shader::MISS_KHR.as_raw()
            | Shader::INTERSECTION_KHR.as_raw()
            | Shader::CALLABLE_KHR.as_raw(),
    )
};

fn pass_stages(
    kind: PassKind,
    shaders: vk::ShaderStageFlags,
    capabilities: &Capabilities,
) -> Stages {
    match kind {
        PassKind::Raster { .. } => match shaders {
            vk::ShaderStageFlags::VERTEX => Stages::VERTEX_SHADER,
            vk::ShaderStageFlags::FRAGMENT => Stages::FRAGMENT_SHADER,
            _ if shaders == vk::ShaderStageFlags::VERTEX | vk::ShaderStageFlags::FRAGMENT => {
                Stages::VERTEX_SHADER | Stages::FRAGMENT_SHADER
            }
            // The pipelines are unknown, or the host's own, which can have any stage.
            _ => Stages::PRE_RASTERIZATION_SHADERS | Stages::FRAGMENT_SHADER,
        },
        PassKind::Compute { .. } if vk::ShaderStageFlags::COMPUTE.contains(shaders) => {
            Stages::COMPUTE_SHADER
        }
        // A host traces rays in a compute pass.
        PassKind::Compute { .. }
            if capabilities.has(Feature::RayPipelines)
                && (RAY_SHADERS | vk::ShaderStageFlags::COMPUTE).contains(shaders) =>
        {
            match shaders.contains(vk::ShaderStageFlags::COMPUTE) {
                true => Stages::RAY_TRACING_SHADER_KHR | Stages::COMPUTE_SHADER,
                false => Stages::RAY_TRACING_SHADER_KHR,
            }
        }
        PassKind::Compute { .. } => Stages::ALL_COMMANDS,
        PassKind::Transfer(TransferOp::Copy) => Stages::COPY,
        PassKind::Transfer(TransferOp::Blit(_)) => Stages::BLIT,
        PassKind::Transfer(TransferOp::Clear) => Stages::CLEAR,
    }
}
