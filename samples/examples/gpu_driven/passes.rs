//! The frame: draw what was visible last time, find what that leaves uncovered, draw that, and shade.

use bytemuck::{Pod, Zeroable};
use framefuse::vk::{CompareOp, CullModeFlags, Format, SamplerReductionMode};
use framefuse::{
    BufferId, ClearValue, ComputePipeline, ComputePipelineDesc, Device, Draw, Feature, Frame,
    ImageDesc, ImageId, RasterPipeline, RasterPipelineDesc, Readback, Result, Sampler, Shader,
};
use framefuse_passes::glam::{Vec3, Vec4, vec3};

use super::scene::Scene;

macro_rules! shader {
    ($name:literal) => {
        &Shader::from_bytes(include_bytes!(concat!("shaders/", $name, ".spv")))?
    };
}

/// What one frame shows.
#[derive(Clone, Copy)]
pub struct Shot {
    pub size: [u32; 2],
    /// How far the camera has flown.
    pub step: u32,
    pub culls: bool,
}

/// What one frame leaves.
pub struct Drawn {
    pub picture: ImageId,
    /// For [`draws`]: of the early phase, and of the late one.
    pub counts: [BufferId; 2],
}

/// The number of instances that a phase drew.
pub fn draws(counts: &Readback) -> Result<u32> {
    Ok(bytemuck::pod_read_unaligned(&counts.wait()?[..4]))
}

/// The block of `shaders/view.glsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct View {
    camera: [Vec4; 4],
    addresses: [u64; 2],
    size: [u32; 2],
    count: u32,
    culls: u32,
}

/// The draws that one phase of culling finds: the blocks of `shaders/draws.glsl`.
#[derive(Clone, Copy)]
struct List {
    counts: BufferId,
    commands: BufferId,
}

struct GBuffer {
    /// Albedo, normal, and distance along the view.
    colors: [ImageId; 3],
    depth: ImageId,
}

pub struct Passes<'s> {
    scene: &'s Scene,
    addresses: [u64; 2],
    has_meshes: bool,
    has_min_sampler: bool,
    cull_early: ComputePipeline,
    cull_late: ComputePipeline,
    reduce: ComputePipeline,
    gbuffer: RasterPipeline,
    light: RasterPipeline,
    tone_map: RasterPipeline,
}

impl<'s> Passes<'s> {
    pub fn new(device: &Device, scene: &'s Scene) -> Result<Self> {
        let compute = |name, shader: &Shader| {
            device.create_compute_pipeline(ComputePipelineDesc::new(name, shader))
        };
        let fullscreen = |name, shader: &Shader| {
            device.create_raster_pipeline(RasterPipelineDesc::fullscreen(name, shader))
        };
        let has_meshes = device.capabilities().has(Feature::MeshShaders);
        let surface = shader!("gbuffer.frag");
        let gbuffer = match has_meshes {
            true => RasterPipelineDesc::mesh("g-buffer", shader!("gbuffer.mesh"), Some(surface)),
            false => RasterPipelineDesc::new("g-buffer", shader!("gbuffer.vert"), surface),
        };
        let gbuffer = gbuffer.depth(CompareOp::GREATER).cull(CullModeFlags::BACK);
        Ok(Self {
            scene,
            addresses: [scene.instances.address()?, scene.vertices.address()?],
            has_meshes,
            has_min_sampler: device.capabilities().has(Feature::MinMaxSamplers),
            cull_early: compute("early cull", shader!("cull_early.comp"))?,
            cull_late: compute("late cull", shader!("cull_late.comp"))?,
            reduce: compute("reduce", shader!("reduce.comp"))?,
            gbuffer: device
                .create_raster_pipeline(gbuffer.layout_of(1, scene.materials.group()))?,
            light: match scene.rays {
                Some(_) => fullscreen("lighting", shader!("light_traced.frag"))?,
                None => fullscreen("lighting", shader!("light_plain.frag"))?,
            },
            tone_map: fullscreen("tone mapping", shader!("tone_map.frag"))?,
        })
    }

    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, shot: Shot) -> Drawn {
        let mut image = |name, format| frame.image(name, ImageDesc::new(format, shot.size));
        let colors @ [albedo, normal, distance] = [
            image("albedo", Format::R8G8B8A8_SRGB),
            image("normal", Format::A2B10G10R10_UNORM_PACK32),
            image("distance", Format::R32_SFLOAT),
        ];
        let gbuffer = GBuffer { colors, depth: image("depth", Format::D32_SFLOAT) };
        let light = image("light", Format::R16G16B16A16_SFLOAT);
        let picture = image("picture", Format::R8G8B8A8_SRGB);
        let view = frame.upload("view", &[self.view(shot)]);
        let visible = frame.buffer_history("visible", 4 * u64::from(self.scene.count));
        let [early, late] = [self.empty_list(frame), self.empty_list(frame)];
        let each_instance = [self.scene.count.div_ceil(64), 1, 1];

        frame
            .compute("early cull")
            .uniform(0, view)
            .storage_read_write(1, early.counts)
            .storage_write(2, early.commands)
            .storage_read(3, visible.previous)
            .dispatch(&self.cull_early, each_instance, &());
        self.draw(frame, "early g-buffer", view, early, &gbuffer, true);

        let pyramid = self.pyramid(frame, gbuffer.depth, shot.size);
        frame
            .compute("late cull")
            .uniform(0, view)
            .storage_read_write(1, late.counts)
            .storage_write(2, late.commands)
            .storage_read(3, visible.previous)
            .storage_write(4, visible.current)
            .sampled(5, pyramid, Sampler::NEAREST)
            .dispatch(&self.cull_late, each_instance, &());

        // These three become one scope, and "light" is never stored.
        self.draw(frame, "late g-buffer", view, late, &gbuffer, false);
        let top = self.scene.rays.as_ref().map(|rays| &rays.top);
        let top = top.map(|top| frame.import_acceleration_structure("valley", top));
        let mut lighting = frame.raster("lighting").uniform(0, view).color(0, light);
        if let Some(top) = top {
            lighting = lighting.acceleration_structure(4, top);
        }
        lighting.input(0, albedo).input(1, normal).input(2, distance).fullscreen(&self.light, &());
        frame
            .raster("tone mapping")
            .input(0, light)
            .color(0, picture)
            .fullscreen(&self.tone_map, &());
        Drawn { picture, counts: [early.counts, late.counts] }
    }

    fn view(&self, Shot { size, step, culls }: Shot) -> View {
        let eye = vec3(1.5 * step as f32, 24.0, 138.0 - 2.0 * step as f32);
        let forward = (vec3(-4.0, 4.0, 0.0) - eye).normalize();
        let right = forward.cross(Vec3::Y).normalize();
        let (zoom, aspect) = (2.2, size[0] as f32 / size[1] as f32);
        let camera = [eye, right * zoom / aspect, forward.cross(right) * zoom, forward];
        let (addresses, count) = (self.addresses, self.scene.count);
        View {
            camera: camera.map(|own| own.extend(0.0)),
            addresses,
            size,
            count,
            culls: culls.into(),
        }
    }

    fn empty_list(&self, frame: &mut Frame<'_>) -> List {
        let (none, counts) = (frame.upload("none", &[0, 0, 1, 1u32]), frame.buffer("counts", 16));
        frame.transfer("reset counts").copy_buffer(none, counts);
        List { counts, commands: frame.buffer("commands", 16 * u64::from(self.scene.count)) }
    }

    /// One command draws the whole list, however long the GPU has made it.
    fn draw<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        name: &str,
        view: BufferId,
        List { counts, commands }: List,
        gbuffer: &GBuffer,
        clears: bool,
    ) {
        let mut pass = frame.raster(name).uniform(0, view).depth(gbuffer.depth);
        for (location, image) in (0..).zip(gbuffer.colors) {
            pass = pass.color(location, image);
        }
        if clears {
            for image in gbuffer.colors.into_iter().chain([gbuffer.depth]) {
                pass = pass.clear(image, ClearValue::Zero);
            }
        }
        let (pass, draw) = match self.has_meshes {
            true => (
                pass.storage_read(1, counts).storage_read(2, commands),
                Draw::indirect(&self.gbuffer, counts, 4, 1),
            ),
            false => (
                pass.indirect_buffer(commands),
                Draw::indirect_count(&self.gbuffer, commands, 0, counts, 0, self.scene.count),
            ),
        };
        let draw = draw.group(1, self.scene.materials.group());
        let pass = pass.indirect_buffer(counts).pipeline(&self.gbuffer).allow_render_pass();
        pass.record(move |own| own.draw(&draw));
    }

    /// Each texel of mip `n` is the farthest depth of a square of `2 << n` pixels.
    fn pyramid<'a>(&'a self, frame: &mut Frame<'a>, depth: ImageId, size: [u32; 2]) -> ImageId {
        let halved = size.map(|pixels| pixels.next_power_of_two() / 2);
        let desc = ImageDesc::new(Format::R32_SFLOAT, halved).with_all_mips();
        let (pyramid, mut source) = (frame.image("pyramid", desc), depth.mip(0));
        let sampler = match self.has_min_sampler {
            true => Sampler::LINEAR.reduction(SamplerReductionMode::MIN),
            false => Sampler::NEAREST,
        };
        for mip in 0..desc.mips {
            let workgroups = desc.mip_extent(mip).map(|texels| texels.div_ceil(8));
            let pass = frame.compute("reduce").sampled(0, source, sampler);
            source = pyramid.mip(mip);
            let has_min_sampler = u32::from(self.has_min_sampler);
            pass.storage_write(1, source).dispatch(&self.reduce, workgroups, &has_min_sampler);
        }
        pyramid
    }
}
