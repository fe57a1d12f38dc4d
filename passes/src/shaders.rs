//! The crate's shaders, by the names of their sources.

use std::collections::HashMap;

use framefuse::Shader;

use crate::error::{Error, Result};

macro_rules! with_spirv {
    ($($name:literal,)*) => {
        &[$(($name, include_bytes!(concat!("../shaders/", $name, ".spv")))),*]
    };
}

const BUILT_IN: &[(&str, &[u8])] = with_spirv![
    "bloom_blur.frag",
    "bloom_mix.frag",
    "debug.frag",
    "debug_ms.frag",
    "decal.frag",
    "decal.vert",
    "decal_ms.frag",
    "decal_ms.vert",
    "edges_ms.frag",
    "gbuffer.frag",
    "gbuffer_masked.frag",
    "light_culling.comp",
    "lighting.frag",
    "lighting_ms.frag",
    "lighting_ms_edge.frag",
    "mesh.vert",
    "mesh_skinned.vert",
    "prepass_masked.frag",
    "resolve_ms.frag",
    "shadow.vert",
    "shadow_masked.frag",
    "shadow_skinned.vert",
    "ssao.comp",
    "ssao_ms.comp",
    "taa.frag",
    "taa_motion.frag",
    "taa_motion.vert",
    "taa_motion_skinned.vert",
    "tone_map.frag",
    "tone_map_ms.frag",
    "transparency.frag",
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
        match self.replaced.get(name) {
            Some(shader) => Ok(shader.clone()),
            None => Ok(Shader::from_bytes(built_in(name)?.1).map_err(framefuse::Error::from)?),
        }
    }

    pub fn is_replaced(&self, name: &str) -> bool {
        self.replaced.contains_key(name)
    }

    pub fn with(&self, name: &str, shader: &Shader) -> Result<Self> {
        let mut changed = self.clone();
        changed.replaced.insert(built_in(name)?.0, shader.clone());
        Ok(changed)
    }
}

fn built_in(name: &str) -> Result<(&'static str, &'static [u8])> {
    let found = BUILT_IN.iter().copied().find(|(own, _)| *own == name);
    found.ok_or_else(|| Error::UnknownShader { name: name.to_owned() })
}
