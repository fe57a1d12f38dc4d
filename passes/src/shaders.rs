//! The crate's shaders, by the names of their sources.

use std::collections::HashMap;
use std::sync::OnceLock;

use framefuse::Shader;

use crate::error::{Error, Result};

macro_rules! with_spirv {
    ($($name:literal,)*) => {
        &[$(($name, include_bytes!(concat!("../shaders/", $name, ".spv")))),*]
    };
}

const BUILT_IN: &[(&str, &[u8])] = with_spirv![
    "backdrop.frag",
    "bloom_blur.frag",
    "bloom_mix.frag",
    "debug.frag",
    "debug_ms.frag",
    "decal.frag",
    "decal.vert",
    "decal_ms.frag",
    "decal_ms.vert",
    "edges_ms.frag",
    "environment.comp",
    "gbuffer.frag",
    "gbuffer_masked.frag",
    "light_culling.comp",
    "lighting.frag",
    "lighting_ms.frag",
    "lighting_ms_edge.frag",
    "mesh.vert",
    "mesh_morphed.vert",
    "mesh_skinned.vert",
    "mesh_skinned_morphed.vert",
    "prepass_masked.frag",
    "refraction.frag",
    "resolve_ms.frag",
    "shadow.vert",
    "shadow_masked.frag",
    "shadow_morphed.vert",
    "shadow_skinned.vert",
    "shadow_skinned_morphed.vert",
    "ssao.comp",
    "ssao_ms.comp",
    "taa.frag",
    "taa_motion.frag",
    "taa_motion.vert",
    "taa_motion_morphed.vert",
    "taa_motion_skinned.vert",
    "taa_motion_skinned_morphed.vert",
    "tone_map.frag",
    "tone_map_ms.frag",
    "transparency.frag",
    "transparency_tint.frag",
    "unlit.frag",
    "unlit_mask.frag",
];

/// The built-in shaders, with some of them replaced.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shaders {
    replaced: HashMap<&'static str, Shader>,
}

impl Shaders {
    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    pub fn get(&self, name: &str) -> Result<Shader> {
        /// Many pipelines, cameras and renderers share each shader, which is costly to analyse.
        static PARSED: [OnceLock<Shader>; BUILT_IN.len()] =
            [const { OnceLock::new() }; BUILT_IN.len()];

        let index = built_in(name)?;
        if let Some(shader) = self.replaced.get(name).or(PARSED[index].get()) {
            return Ok(shader.clone());
        }
        let shader = Shader::from_bytes(BUILT_IN[index].1).map_err(framefuse::Error::from)?;
        Ok(PARSED[index].get_or_init(|| shader).clone())
    }

    pub fn is_replaced(&self, name: &str) -> bool {
        self.replaced.contains_key(name)
    }

    pub fn with(&self, name: &str, shader: &Shader) -> Result<Self> {
        let mut changed = self.clone();
        changed.replaced.insert(BUILT_IN[built_in(name)?].0, shader.clone());
        Ok(changed)
    }
}

/// Its place in [`BUILT_IN`].
fn built_in(name: &str) -> Result<usize> {
    let found = BUILT_IN.iter().position(|(own, _)| *own == name);
    found.ok_or_else(|| Error::UnknownShader { name: name.to_owned() })
}
