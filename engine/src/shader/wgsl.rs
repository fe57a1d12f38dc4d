//! WGSL, translated by naga.

use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::error::{Result, ShaderError};
use crate::limits::MAX_WGSL_BYTES;

pub(super) fn translate(source: &str) -> Result<Vec<u32>> {
    let error = |location: Option<naga::SourceLocation>, message| ShaderError::Wgsl {
        line: location.map(|own| own.line_number),
        message,
    };
    if source.len() > MAX_WGSL_BYTES {
        return Err(error(
            None,
            format!("the source has {} bytes; the limit is {MAX_WGSL_BYTES}", source.len()),
        ));
    }
    let module = naga::front::wgsl::parse_str(source)
        .map_err(|own| error(own.location(source), own.emit_to_string(source)))?;
    // The device's own capabilities are checked when a pipeline is made.
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module);
    let info = info.map_err(|own| error(own.location(source), own.emit_to_string(source)))?;
    let (module, info) = naga::back::pipeline_constants::process_overrides(
        &module,
        &info,
        None,
        &Default::default(),
    )
    .map_err(|own| error(None, own.to_string()))?;
    let kept_within = BoundsCheckPolicy::Restrict;
    let options = spv::Options {
        lang_version: (1, 3),
        flags: spv::WriterFlags::ADJUST_COORDINATE_SPACE
            | spv::WriterFlags::LABEL_VARYINGS
            | spv::WriterFlags::CLAMP_FRAG_DEPTH
            | spv::WriterFlags::FORCE_POINT_SIZE,
        bounds_check_policies: BoundsCheckPolicies {
            index: kept_within,
            buffer: kept_within,
            image_load: kept_within,
            ..Default::default()
        },
        ..Default::default()
    };
    spv::write_vec(&module, &info, &options, None).map_err(|own| error(None, own.to_string()))
}
