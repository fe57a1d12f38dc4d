//! Which extensions are read, and what becomes of a file that names another.

use crate::codec::{self, Codec};
use crate::error::{Error, Result, Warnings};

pub(crate) const DRACO: &str = "KHR_draco_mesh_compression";
pub(crate) const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];
pub(crate) const WEBP: &str = "EXT_texture_webp";
pub(crate) const BASIS: &str = "KHR_texture_basisu";
pub(crate) const INSTANCING: &str = "EXT_mesh_gpu_instancing";

const ALWAYS_READ: &[&str] = &[
    INSTANCING,
    "KHR_lights_punctual",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];

const CODECS: [(&str, Codec); 5] = [
    (DRACO, codec::DRACO),
    (MESHOPT[0], codec::MESHOPT),
    (MESHOPT[1], codec::MESHOPT),
    (WEBP, codec::WEBP),
    (BASIS, codec::KTX2),
];

/// Refuses a required extension that is not read, unless the shapes are whole without it.
pub(crate) fn check(name: &str, is_required: bool, warnings: &mut Warnings) -> Result<()> {
    let codec = CODECS.iter().find(|(own, _)| *own == name).map(|&(_, codec)| codec);
    check_with(codec, name, is_required, warnings)
}

fn check_with(
    codec: Option<Codec>,
    name: &str,
    is_required: bool,
    warnings: &mut Warnings,
) -> Result<()> {
    let is_vital = is_required && !matches!(name.split('_').nth(1), Some("materials" | "texture"));
    match codec {
        Some(codec) if codec.is_built => {}
        Some(codec) if is_vital => return Err(codec.missing(name)),
        Some(codec) => warnings.add(format_args!("{}, and is ignored", codec.missing(name))),
        None if ALWAYS_READ.contains(&name) => {}
        None if is_vital => return Err(Error::RequiredExtension { name: name.to_owned() }),
        None => warnings.add(format_args!("the extension {name} is not supported, and is ignored")),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feature_that_is_off_is_named() {
        let features = ["draco", "meshopt", "meshopt", "webp", "ktx2"];
        for ((name, mut codec), feature) in CODECS.into_iter().zip(features) {
            codec.is_built = false;
            let words = format!("{name} needs the cargo feature `{feature}` of framefuse-gltf");
            for is_required in [false, true] {
                let mut warnings = Warnings::default();
                let outcome = check_with(Some(codec), name, is_required, &mut warnings);
                if is_required && name.contains("compression") {
                    assert_eq!(outcome.unwrap_err().to_string(), words);
                } else {
                    outcome.unwrap();
                    assert_eq!(
                        warnings.into_list()[0].to_string(),
                        words.clone() + ", and is ignored"
                    );
                }
            }
        }
    }
}
