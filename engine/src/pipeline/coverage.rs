//! Emulating coverage-to-colour in the fragment shader, exactly or not at all.

use ash::vk;

use super::interface::{PassInterface, UNDECLARED_COVERAGE};
use super::recipe::Recipe;
use crate::capabilities::Feature;
use crate::error::{Inexact, Problem, Result, require};
use crate::shader::{CoverageSource, Reflection, Shader};

/// `fragment`, rewritten to write its coverage to `location`.
pub(super) fn emulate(
    pipeline: &Recipe,
    fragment: Option<&Shader>,
    interface: &PassInterface,
    location: u32,
) -> Result<Shader> {
    let (Some(shader), Some(stage)) = (fragment, &pipeline.fragment) else {
        return Err(Problem::BrokenRule {
            rule: "a draw that writes coverage needs a fragment shader",
        }
        .into());
    };
    require(
        !pipeline.dual_source,
        "a draw that blends with a second source has no output left for emulated coverage",
    )?;
    let source = match exact_source(pipeline, &stage.reflection, interface) {
        Ok(source) => source,
        Err(_) if pipeline.state.approximate_coverage => CoverageSource::SampleMask,
        Err(reason) => return Err(Problem::InexactCoverage { reason }.into()),
    };
    let format = interface.format_at(location).ok_or(UNDECLARED_COVERAGE)?;
    Ok(shader.with_coverage_output_for(location, format, source)?)
}

fn exact_source(
    pipeline: &Recipe,
    shader: &Reflection,
    interface: &PassInterface,
) -> Result<CoverageSource, Inexact> {
    let state = &pipeline.state;
    let always = |op| op == vk::CompareOp::ALWAYS;
    let rejects = state.depth_bounds.is_some()
        || !state.depth_compare.is_none_or(always)
        || !state.stencil.iter().flatten().all(|s| always(s.compare_op));
    let updates = state.depth_write || state.writes_stencil();
    let drops_samples = shader.discards || shader.writes_sample_mask;
    match () {
        () if interface.samples() == vk::SampleCountFlags::TYPE_1 => Ok(CoverageSource::One),
        () if state.alpha_to_coverage => Err(Inexact::AlphaToCoverage),
        () if shader.sample_shading => Err(Inexact::SampleShading),
        () if !rejects => Ok(CoverageSource::SampleMask),
        () if shader.early_fragment_tests
            && pipeline.program.gpu.has(Feature::PostDepthCoverage) =>
        {
            Ok(CoverageSource::PostDepth)
        }
        () if shader.writes_depth => Err(Inexact::WritesDepth),
        () if (drops_samples && updates) || shader.writes_memory => {
            Err(Inexact::EarlyTestsChangeResult)
        }
        () if pipeline.program.gpu.has(Feature::PostDepthCoverage) => Ok(CoverageSource::PostDepth),
        () => Err(Inexact::NoPostDepthCoverage),
    }
}
