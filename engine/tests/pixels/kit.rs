//! Small images and integer shaders, so that every expected value is exact.

use framefuse::vk::{self, Format};
use framefuse::{
    ComputePipeline, ComputePipelineDesc, Device, Feature, ImageDesc, RasterPipeline,
    RasterPipelineDesc, Result,
};
use framefuse_testkit::{Gpu, glsl};

pub const SIZE: [u32; 2] = [8, 8];
pub const UINT: ImageDesc = ImageDesc::new(Format::R32_UINT, SIZE);
pub const RGBA: ImageDesc = ImageDesc::new(Format::R8G8B8A8_UNORM, SIZE);
pub const DEPTH: ImageDesc = ImageDesc::new(Format::D32_SFLOAT, SIZE);
pub const DEPTH_STENCIL: ImageDesc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, SIZE);

const PUSH: &str = "layout(push_constant) uniform Push { uint value; float depth; };";

/// The push constants of the kit's pipelines.
pub fn push(value: u32, depth: f32) -> [u32; 2] {
    [value, depth.to_bits()]
}

/// A triangle that covers the viewport at the pushed depth, shaded by `fragment`, which can use the
/// pushed `value`.
pub fn cover(fragment: &str) -> RasterPipelineDesc {
    RasterPipelineDesc::new(
        "cover",
        &cover_vertex(),
        &glsl::fragment(&format!("{fragment}\n").replace("PUSH", PUSH)),
    )
}

pub fn cover_vertex() -> framefuse::Shader {
    glsl::vertex(&format!(
        "{PUSH} void main() {{
            gl_Position = vec4(gl_VertexIndex == 1 ? 3 : -1, gl_VertexIndex == 2 ? 3 : -1, depth, 1);
        }}"
    ))
}

/// Writes each integer expression to its location. `in0` to `in3` are those input attachments, `x`
/// and `y` are the pixel, and `value` is pushed.
pub fn integers(outputs: &[(u32, &str)]) -> RasterPipelineDesc {
    let (mut declarations, mut body) = (String::new(), String::new());
    for input in (0..4).filter(|n| outputs.iter().any(|(_, e)| e.contains(&format!("in{n}")))) {
        declarations += &format!(
            "layout(input_attachment_index = {input}, binding = {input}) uniform usubpassInput input{input};\n"
        );
        body += &format!("uint in{input} = subpassLoad(input{input}).x;\n");
    }
    for (location, expression) in outputs {
        declarations += &format!("layout(location = {location}) out uint out{location};\n");
        body += &format!("out{location} = {expression};\n");
    }
    cover(&format!(
        "PUSH {declarations} void main() {{ uint x = uint(gl_FragCoord.x), y = uint(gl_FragCoord.y); {body} }}"
    ))
}

/// Writes the four bytes of `value` as a colour to each of `locations`.
pub fn colors(locations: &[u32]) -> RasterPipelineDesc {
    let each = |text: &str| {
        locations.iter().map(|l| text.replace('#', &l.to_string())).collect::<String>()
    };
    let (outputs, body) =
        (each("layout(location = #) out vec4 out#;"), each("out# = unpackUnorm4x8(value);"));
    cover(&format!("PUSH {outputs} void main() {{ {body} }}"))
}

pub fn depth_only() -> RasterPipelineDesc {
    RasterPipelineDesc::depth_only("depth", &cover_vertex())
}

pub trait Build {
    fn on(self, device: &Device) -> RasterPipeline;
}

impl Build for RasterPipelineDesc {
    #[track_caller]
    fn on(self, device: &Device) -> RasterPipeline {
        device.create_raster_pipeline(self).unwrap_or_else(|error| panic!("{error}"))
    }
}

/// The texels of an image of this size, row after row.
pub fn picture<T>([width, height]: [u32; 2], texel: impl Fn(u32, u32) -> T) -> Vec<T> {
    (0..width * height).map(|at| texel(at % width, at / width)).collect()
}

pub fn rectangle([x, y]: [u32; 2], [width, height]: [u32; 2]) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x: x as i32, y: y as i32 },
        extent: vk::Extent2D { width, height },
    }
}

pub fn computing(device: &Device, source: &str) -> Result<ComputePipeline> {
    device.create_compute_pipeline(ComputePipelineDesc::new("compute", &glsl::compute(source)))
}

/// Runs `test` with and without `feature`. Where that is missing, it must fail with its name.
#[track_caller]
pub fn needing(feature: Feature, test: impl Fn(&Gpu) -> Result<()>) {
    for gpu in [Gpu::new(), Gpu::without(feature)] {
        match test(&gpu) {
            Ok(()) => assert!(gpu.has(feature), "it ran without {feature:?}"),
            Err(error) => {
                assert!(!gpu.has(feature) && error.to_string().contains(feature.name()), "{error}")
            }
        }
    }
}

/// The pipeline, unless the device lacks this feature of Vulkan's. Then the error must hold `name`.
pub fn needing_bit(
    gpu: &Gpu,
    name: &str,
    bit: fn(vk::PhysicalDeviceFeatures) -> vk::Bool32,
    desc: RasterPipelineDesc,
) -> Option<RasterPipeline> {
    #[allow(unsafe_code, reason = "the engine has no names for these features")]
    // SAFETY: the physical device is the instance's.
    let offered =
        unsafe { gpu.raw_instance().get_physical_device_features(gpu.raw_physical_device()) };
    let made = gpu.create_raster_pipeline(desc);
    assert_eq!(made.is_ok(), bit(offered) == vk::TRUE);
    made.inspect_err(|error| assert!(error.to_string().contains(name), "{error}")).ok()
}
