//! The device's copy of a scene.

mod bounds;
mod cut_out;
mod environment;
mod instances;
pub(crate) mod layout;
mod material;
pub(crate) mod mesh;
mod mirror;
mod morph;
mod view;
mod volume;

use framefuse::vk::Format;
use framefuse::{BufferId, Device, Frame, ImageDesc, Shader, Texture};
use glam::Vec3;

pub(crate) use self::bounds::Bounds;
use self::environment::GpuEnvironment;
pub(crate) use self::instances::Instance;
use self::instances::Instances;
use self::layout::{LightRecord, ViewUniform};
use self::material::GpuMaterial;
use self::material::Materials;
pub(crate) use self::material::Transmission;
use self::mesh::GpuMesh;
use self::mirror::Mirror;
pub use self::view::View;
pub(crate) use self::view::{GRID_BINDING, LIGHTS_BINDING, VIEW_BINDING};
pub(crate) use self::volume::Volume;
use crate::error::Result;
use crate::scene::{Camera, Decal, Id, Light, LightKind, Material, Mesh, Scene, Sky, Stamp};
use crate::shaders::Shaders;

/// The shader that prefilters environments.
pub(crate) const BLUR_SHADER: &str = "environment.comp";

/// The device's copy of a [`Scene`], which the passes draw from.
#[derive(Debug)]
pub struct GpuScene {
    device: Device,
    meshes: Mirror<Mesh, GpuMesh>,
    materials: Materials,
    instances: Instances,
    /// Bottom first, each with the time of its insertion.
    decals: Vec<(Stamp, Decal)>,
    lights: Vec<LightRecord>,
    sun: Option<Sun>,
    /// The point and spot lights that cast shadows, each after its place in `lights`.
    lamps: Vec<(u32, Light)>,
    sky: Sky,
    environment: Option<GpuEnvironment>,
    blur: Shader,
    white: Texture,
    /// `None` unless the last update succeeded.
    seen: Option<Changes>,
    revision: Revision,
}

/// When each part of a scene last changed.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Changes {
    assets: [Stamp; 3],
    objects: Stamp,
    decals: Stamp,
}

/// Tells a pass whether the draws that it listed are still right. Moving an object changes neither.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Revision {
    pub objects: Stamp,
    pub decals: Stamp,
}

/// The light that casts shadows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sun {
    /// Its place in the list of lights.
    pub index: u32,
    /// The unit vector that it shines along.
    pub direction: Vec3,
}

impl Sun {
    fn brightest(scene: &Scene) -> Option<Self> {
        let lux = |light: &Light| light.intensity * light.color.element_sum();
        let lights = (0..).zip(scene.lights.iter().map(|(_, light)| light));
        let suns = lights.filter(|(_, light)| light.kind == LightKind::Sun);
        let (index, sun) = suns.min_by(|(_, a), (_, b)| lux(b).total_cmp(&lux(a)))?;
        Some(Self { index, direction: sun.direction.normalize_or(Vec3::NEG_Z) })
    }
}

impl GpuScene {
    /// An empty scene.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn new(device: &Device) -> Result<Self> {
        Self::with_shaders(device, &Shaders::default())
    }

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let white = ImageDesc::new(Format::R32_SFLOAT, [1, 1]);
        Ok(Self {
            device: device.clone(),
            meshes: Mirror::new("mesh"),
            materials: Materials::new(device)?,
            instances: Instances::default(),
            decals: Vec::new(),
            lights: Vec::new(),
            sun: None,
            lamps: Vec::new(),
            sky: Sky::default(),
            environment: None,
            blur: shaders.get(BLUR_SHADER)?,
            white: device.create_texture("white", white, &[1.0_f32])?,
            seen: None,
            revision: Revision::new(),
        })
    }

    /// The next update takes the environment for a new one.
    pub(crate) fn replace_blur(&mut self, shader: &Shader) {
        (self.blur, self.environment) = (shader.clone(), None);
    }

    /// Uploads what has changed since the last call, and frees what was removed. It never waits.
    ///
    /// # Errors
    /// If a mesh or the environment is broken, something in use was removed, or memory runs out.
    /// The copy then shows no object or decal until an update succeeds.
    pub fn update(&mut self, scene: &Scene) -> Result<()> {
        puffin::profile_scope!("update scene");
        self.sky = scene.sky;
        self.lights.clear();
        self.lights.extend(scene.lights.iter().map(|(_, light)| LightRecord::new(light)));
        let lights = (0..).zip(scene.lights.iter().map(|(_, light)| *light));
        self.lamps.clear();
        self.lamps.extend(lights.filter(|(_, it)| it.casts_shadows && it.kind != LightKind::Sun));
        self.sun = Sun::brightest(scene);
        self.update_drawn(scene).inspect_err(|_| {
            self.instances.clear();
            self.decals.clear();
            self.revision = Revision::new();
        })
    }

    fn update_drawn(&mut self, scene: &Scene) -> Result<()> {
        let now = Changes {
            assets: [scene.meshes.changed(), scene.textures.changed(), scene.materials.changed()],
            objects: scene.objects.changed(),
            decals: scene.decals.changed(),
        };
        let seen = self.seen.take().filter(|seen| seen.assets == now.assets);
        let known = self.environment.take();
        let wanted = scene.environment.as_ref();
        let follow = |wanted| GpuEnvironment::follow(known, &self.device, &self.blur, wanted);
        self.environment = wanted.map(follow).transpose()?;
        if seen.is_none() {
            self.meshes.follow(&scene.meshes, |_| true, |mesh| GpuMesh::new(&self.device, mesh))?;
            self.materials.follow(&self.device, scene)?;
            self.revision = Revision::new();
        }
        if seen.is_none_or(|seen| seen.objects != now.objects)
            && self.instances.follow(&scene.objects, &self.meshes, &self.materials)?
        {
            self.revision.objects = Stamp::now();
        }
        if seen.is_none_or(|seen| seen.decals != now.decals) {
            self.decals.clear();
            for (id, decal) in scene.decals.iter() {
                self.materials.get(decal.material)?;
                self.decals.push((id.inserted, *decal));
            }
            self.decals.sort_unstable_by_key(|(inserted, _)| *inserted);
            self.revision.decals = Stamp::now();
        }
        self.seen = Some(now);
        Ok(())
    }

    /// Uploads the camera, the lights and the objects' places for a picture of this size. With a
    /// new [`Environment`](crate::Environment), it also declares the passes that prefilter it.
    ///
    /// # Errors
    /// If the camera is unusable.
    pub fn view(&self, frame: &mut Frame<'_>, camera: &Camera, size: [u32; 2]) -> Result<View> {
        camera.check()?;
        let light_count = self.lights.len() as u32;
        let environment = self.environment.as_ref();
        let scales = environment.map_or([0.0; 2], |it| it.scales);
        let uniforms = ViewUniform::new(camera, size, &self.sky, scales, light_count);
        let white = frame.import_texture("white", &self.white);
        Ok(View {
            size,
            camera: *camera,
            place: 0,
            uniforms: frame.upload("view", &[uniforms]),
            lights: upload_array(frame, "lights", &self.lights),
            transforms: upload_array(frame, "transforms", &self.instances.transforms),
            shadow_maps: None,
            light_grid: None,
            cascades: None,
            lamp_shadows: None,
            white,
            environment: environment.map(|it| it.add_to(frame)),
            zeros: frame.upload("zeros", &[0_u32; View::ZERO_WORDS]),
            light_count,
            sun: self.sun,
            bounds: self.instances.bounds,
            casters: self.instances.casters,
            revision: self.revision,
        })
    }

    pub(crate) fn revision(&self) -> Revision {
        self.revision
    }

    pub(crate) fn instances(&self) -> &Instances {
        &self.instances
    }

    pub(crate) fn lamps(&self) -> &[(u32, Light)] {
        &self.lamps
    }

    pub(crate) fn decals(&self) -> impl Iterator<Item = &Decal> {
        self.decals.iter().map(|(_, decal)| decal)
    }

    pub(crate) fn mesh(&self, id: Id<Mesh>) -> Result<&GpuMesh> {
        self.meshes.get(id)
    }

    pub(crate) fn material(&self, id: Id<Material>) -> Result<&GpuMaterial> {
        self.materials.get(id)
    }
}

impl Revision {
    fn new() -> Self {
        Self { objects: Stamp::now(), decals: Stamp::now() }
    }
}

/// A shader's array must have room for one element, even if it reads none.
pub(crate) fn upload_array<T: bytemuck::Pod>(
    frame: &mut Frame<'_>,
    name: &str,
    items: &[T],
) -> BufferId {
    match items {
        [] => frame.upload(name, &[T::zeroed()]),
        _ => frame.upload(name, items),
    }
}
