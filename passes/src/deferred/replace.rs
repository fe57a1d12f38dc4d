//! Replacing a shader while the renderer is in use.

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer, Shader};
use glam::{Mat4, Vec3, Vec4};

use super::{DeferredRenderer, Passes};
use crate::error::Result;
use crate::gpu::BLUR_SHADER;
use crate::pass::Msaa;
use crate::scene::{
    AlphaMode, Camera, Channels, Decal, Environment, Light, Material, Mesh, MorphTarget, Object,
    Projection, Scene, Topology,
};
use crate::settings::{DebugView, Settings, Shadows, Ssao};
use crate::shaders::Shaders;

impl DeferredRenderer {
    /// The names that [`replace_shader`](Self::replace_shader) takes. Each is that of a source in
    /// the crate's `shaders` folder, such as `lighting.frag`. They may change with any release.
    pub fn shader_names() -> impl Iterator<Item = &'static str> {
        Shaders::names()
    }

    /// Draws with `shader` in place of the one of this name, from the next
    /// [`prepare`](Self::prepare) on, which must come before the next frame.
    ///
    /// It first records a small trial frame with the shader, and so takes as long as building a
    /// few pipelines.
    ///
    /// # Errors
    /// If there is no such name, or the shader does not fit its pass. Nothing has then changed.
    pub fn replace_shader(&mut self, name: &str, shader: &Shader) -> Result<()> {
        let shaders = self.shaders.with(name, shader)?;
        Self::with_shaders(&self.device, settings_that_use(name), shaders.clone())?
            .try_out(name)?;
        self.passes = Passes::new(&self.device, &shaders)?;
        if name == BLUR_SHADER {
            self.scene.replace_blur(shader);
        }
        (self.shaders, self.prepared) = (shaders, None);
        Ok(())
    }

    /// The engine checks a shader against its pass, bind groups and push constants only as it
    /// records a draw.
    fn try_out(&mut self, name: &str) -> Result<()> {
        let projection = Projection::perspective(1.0, 0.1);
        let (mut scene, camera) =
            (one_of_each(name), Camera::looking_at(Vec3::Z, Vec3::ZERO, projection));
        if name == BLUR_SHADER {
            scene.environment = Some(Environment::from_equirectangular([1, 1], &[[1.0; 3]])?);
        }
        self.prepare(&scene, &camera)?;
        // Only what has moved is drawn for TAA, and only what is in view.
        for id in scene.objects.iter().map(|(id, _)| id).collect::<Vec<_>>() {
            scene.objects.get_mut(id).into_iter().for_each(|it| it.transform.w_axis.x += 0.1);
        }
        self.prepare(&scene, &camera)?;
        let mut renderer = Renderer::new(&self.device);
        let mut frame = renderer.begin_frame()?;
        let target = frame.image("trial", ImageDesc::new(Format::R8G8B8A8_SRGB, [16, 16]));
        self.add_with(&mut frame, target, |_, _| Ok(()))?;
        let _keeps_the_passes = frame.read_image(target);
        Ok(frame.record().map(drop)?)
    }
}

/// A shader's name starts with its effect, and has `_ms` if it is for MSAA.
fn settings_that_use(name: &str) -> Settings {
    let of = |effect| name.starts_with(effect);
    Settings {
        msaa: if name.contains("_ms") { Msaa::X4 } else { Msaa::Off },
        shadows: of("shadow").then(|| Shadows { resolution: 16, ..Shadows::default() }),
        light_culling: of("light_culling"),
        ssao: (of("ssao") || of("prepass"))
            .then(|| Ssao { sees_hooks: of("ssao"), ..Ssao::default() }),
        taa: of("taa").then(Default::default),
        bloom: (of("bloom") || of("resolve")).then(Default::default),
        exact_unlit: of("unlit"),
        debug_view: of("debug").then_some(DebugView::Albedo),
        ..Settings::default()
    }
}

/// A draw for every shader that draws the scene. The rarer kinds are there only for their own.
fn one_of_each(name: &str) -> Scene {
    let mut scene = Scene::default();
    let mut triangle = Mesh::new(vec![Vec3::ZERO, Vec3::X, Vec3::Y], vec![0, 1, 2]);
    (triangle.joints, triangle.weights) = (vec![[0; 4]; 3], vec![Vec4::X; 3]);
    if name.contains("_morphed") {
        triangle.morph_targets.push(MorphTarget::default());
    }
    let points = scene.meshes.insert(Mesh { topology: Topology::Points, ..triangle.clone() });
    let triangle = scene.meshes.insert(triangle);
    let [opaque, masked, glass] =
        [AlphaMode::Opaque, AlphaMode::Mask(0.5), AlphaMode::Glass].map(|alpha_mode| {
            scene.materials.insert(Material { alpha_mode, ..Material::unlit(Vec4::ONE) })
        });
    for (mesh, material, joints) in
        [(triangle, opaque, 0), (triangle, masked, 1), (points, opaque, 1), (points, glass, 0)]
    {
        let joints = vec![Mat4::IDENTITY; joints];
        scene.objects.insert(Object { joints, ..Object::new(mesh, material, Mat4::IDENTITY) });
    }
    if ["backdrop", "refraction", "transparency_tint"].iter().any(|it| name.starts_with(it)) {
        let roughness = if name.contains("tint") { 0.0 } else { 1.0 };
        let clear = Material { transmission: 1.0, ..Material::new(Vec4::ONE, 0.0, roughness) };
        let clear = scene.materials.insert(clear);
        scene.objects.insert(Object::new(triangle, clear, Mat4::IDENTITY));
    }
    scene.decals.insert(Decal::new(opaque, Mat4::IDENTITY, Channels::BASE_COLOR));
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 1.0));
    scene
}
