//! A deferred renderer for [`framefuse`], whose five passes merge into one rendering scope, with
//! MSAA, image-based lighting, shadows, transmission, morph targets, light culling, SSAO, TAA and
//! bloom.
//!
//! Fill a [`Scene`], and draw it with a [`DeferredRenderer`]:
//!
//! ```no_run
//! use framefuse::{Device, DeviceOptions, ImageDesc, Renderer, vk::Format};
//! use framefuse_passes::glam::{Mat4, Vec3, Vec4};
//! use framefuse_passes::*;
//!
//! let mut scene = Scene::default();
//! let mesh = scene.meshes.insert(Mesh::new(vec![Vec3::ZERO, Vec3::X, Vec3::Y], vec![0, 1, 2]));
//! let paint = scene.materials.insert(Material::new(Vec4::ONE, 0.0, 0.5));
//! scene.objects.insert(Object::new(mesh, paint, Mat4::IDENTITY));
//! scene.lights.insert(Light::sun(Vec3::NEG_ONE, Vec3::ONE, 3.0));
//! let lens = Projection::perspective(1.0, 0.1);
//! let camera = Camera::looking_at(3.0 * Vec3::Z, Vec3::ZERO, lens);
//!
//! let device = Device::new(&DeviceOptions::default())?;
//! let screen = device.create_image("screen", ImageDesc::new(Format::R8G8B8A8_SRGB, [1280, 720]))?;
//! let mut renderer = Renderer::new(&device);
//! let mut deferred = DeferredRenderer::new(&device, Settings::all_effects())?;
//!
//! // For each frame, after any change to the scene, the camera or the settings:
//! deferred.prepare(&scene, &camera)?;
//! let mut frame = renderer.begin_frame()?;
//! let target = frame.import_image("screen", &screen);
//! deferred.add_to(&mut frame, target)?;
//! frame.submit()?;
//! # Ok::<(), Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | switch and tune effects | [`Settings`] |
//! | put your own pass between the renderer's | [`DeferredRenderer::add_with`] |
//! | reload a shader | [`DeferredRenderer::replace_shader`] |
//! | use a pass alone | [`GpuScene`], and each type whose name ends in `Pass` |

mod deferred;
mod error;
mod gpu;
mod pass;
mod scene;
mod settings;
mod shaders;

pub use glam;

pub use crate::deferred::{DeferredRenderer, Hook, Stage};
pub use crate::error::{Error, Result};
pub use crate::gpu::{GpuScene, View};
pub use crate::pass::{
    BloomPass, DebugPass, DecalPass, EdgePass, GBuffer, GBufferPass, LightCullingPass,
    LightingPass, Msaa, ResolvePass, ShadowPass, SsaoPass, TaaPass, ToneCurve, ToneMapPass,
    ToneMapping, TransparencyPass,
};
pub use crate::scene::{
    AlphaMode, Camera, Channels, ColorSpace, Decal, Environment, Id, Light, LightKind, Material,
    Mesh, MorphTarget, Object, Pool, Projection, Scene, Sky, Texture, TextureMap, Topology, UvSet,
};
pub use crate::settings::{Bloom, DebugView, Settings, Shadows, Ssao, Taa};
