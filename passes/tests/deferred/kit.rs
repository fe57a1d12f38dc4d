//! An 8x8 picture in which one pixel is one unit, and readers of its packed formats.

use framefuse::vk::Format;
use framefuse::{ImageDesc, Readback, Renderer, Shader};
use framefuse_passes::glam::{Mat4, Quat, Vec2, Vec3, Vec4};
use framefuse_passes::{
    Camera, ColorSpace, DeferredRenderer, Id, Material, Mesh, Object, Projection, Scene, Settings,
    Shadows, Texture, TextureMap, ToneCurve,
};
use framefuse_testkit::{Gpu, Outcome, TestFrame, glsl};

pub const SIZE: [u32; 2] = [8, 8];
pub const TARGET: ImageDesc = ImageDesc::new(Format::R8G8B8A8_SRGB, SIZE);

pub const RED: Vec4 = Vec4::new(1.0, 0.0, 0.0, 1.0);
pub const GREEN: Vec4 = Vec4::new(0.0, 1.0, 0.0, 1.0);
pub const BLUE: Vec4 = Vec4::new(0.0, 0.0, 1.0, 1.0);

/// Looks down Z. Depth is 1 at Z = 2, 0.5 at Z = 0 and 0 at Z = -2.
pub fn camera() -> Camera {
    let projection = Projection::orthographic(8.0, 0.0, 4.0);
    Camera::new(2.0 * Vec3::Z, Quat::IDENTITY, projection)
}

/// Sees the same of the plane Z = 0, from 4 units away.
pub fn perspective_camera() -> Camera {
    let projection = Projection::perspective(std::f32::consts::FRAC_PI_2, 1.0);
    Camera::new(4.0 * Vec3::Z, Quat::IDENTITY, projection)
}

/// The unit square about the origin, which faces +Z.
pub fn square() -> Mesh {
    let corners = [(0.0, 1.0), (1.0, 1.0), (1.0, 0.0), (0.0, 0.0)].map(Vec2::from);
    let positions = corners.map(|uv| Vec3::new(uv.x - 0.5, 0.5 - uv.y, 0.0));
    let mut mesh = Mesh::new(positions.into(), vec![0, 1, 2, 0, 2, 3]);
    mesh.uvs[0] = corners.into();
    mesh
}

/// A square whose normal is (0.96, 0, 0.28) once it is stretched `width` times along X. That lands
/// at 0.96 / sqrt(2 + 2 * 0.28) = 0.6 on the G-buffer's disc, and is stored as 1.6 * 511, or 818.
pub fn tilted_square(width: f32) -> Mesh {
    let mut mesh = square();
    mesh.normals = vec![Vec3::new(0.96 * width, 0.0, 0.28); 4];
    mesh
}

/// Stretches the unit square, or cube, over `width` columns of pixels from `first` on.
pub fn columns(first: u32, width: u32, z: f32) -> Mat4 {
    let middle = Vec3::new(first as f32 + 0.5 * width as f32 - 4.0, 0.0, z);
    Mat4::from_translation(middle) * Mat4::from_scale(Vec3::new(width as f32, 8.0, 1.0))
}

pub fn add(scene: &mut Scene, mesh: Mesh, material: Material, transform: Mat4) -> Id<Object> {
    let (mesh, material) = (scene.meshes.insert(mesh), scene.materials.insert(material));
    scene.objects.insert(Object::new(mesh, material, transform))
}

/// A texture of one column, from the top down.
pub fn stripes(texels: &[[u8; 4]]) -> Texture {
    Texture::from_rgba8([1, texels.len() as u32], ColorSpace::Linear, texels.concat()).unwrap()
}

pub fn map(scene: &mut Scene, texels: &[[u8; 4]]) -> Option<TextureMap> {
    let mut map = TextureMap::new(scene.textures.insert(stripes(texels)));
    map.sampler = framefuse::Sampler::NEAREST;
    Some(map)
}

/// The one row that every row of a picture must be.
#[track_caller]
pub fn row<T: Copy + PartialEq + std::fmt::Debug>(texels: &[T]) -> [T; 8] {
    assert!(texels.chunks(8).all(|row| row == &texels[..8]), "the rows differ: {texels:?}");
    texels[..8].try_into().unwrap()
}

/// The red, green, blue and alpha of `A2B10G10R10_UNORM_PACK32`.
pub fn normals(outcome: &Outcome, readback: usize) -> Vec<[u32; 4]> {
    let unpack = |bits: u32| [0, 10, 20, 30].map(|shift| bits >> shift & 1023);
    outcome.texels(readback).into_iter().map(unpack).collect()
}

/// The red, green and blue of `B10G11R11_UFLOAT_PACK32`, which holds no subnormal here.
pub fn light(outcome: &Outcome, readback: usize) -> Vec<[f32; 3]> {
    let float = |bits: u32, mantissa: u32| match bits {
        0 => 0.0,
        _ => f32::from_bits((bits << (23 - mantissa)) + ((127 - 15) << 23)),
    };
    let unpack =
        |bits: u32| [float(bits & 2047, 6), float(bits >> 11 & 2047, 6), float(bits >> 22, 5)];
    outcome.texels(readback).into_iter().map(unpack).collect()
}

/// A renderer with no tone curve, so that light of 0 and 1 comes out as 0 and 255.
pub fn plain_renderer(gpu: &Gpu) -> DeferredRenderer {
    let mut settings = Settings::default();
    settings.tone_mapping.curve = ToneCurve::Clamp;
    DeferredRenderer::new(gpu, settings).unwrap()
}

pub fn final_image<'a>(
    frame: &mut TestFrame<'a, '_>,
    deferred: &'a DeferredRenderer,
    desc: ImageDesc,
) -> [Readback; 1] {
    let target = frame.image("target", desc);
    deferred.add_to(frame, target).unwrap();
    [frame.read_image(target)]
}

/// Draws the next frame, and reads its picture back.
#[track_caller]
pub fn draw(
    gpu: &Gpu,
    (renderer, deferred): &mut (Renderer, DeferredRenderer),
    (scene, camera): (&Scene, &Camera),
    size: [u32; 2],
) -> Outcome {
    deferred.prepare(scene, camera).unwrap();
    let deferred = &*deferred;
    gpu.run(renderer, |frame| final_image(frame, deferred, ImageDesc::new(TARGET.format, size)))
}

/// Shadows whose maps are quick to clear.
pub fn small_shadows() -> Option<Shadows> {
    let mut shadows = Shadows::default();
    (shadows.resolution, shadows.lamp_resolution) = (128, 128);
    Some(shadows)
}

/// An `environment.comp` that fills every mip with these channels of the panorama's first texel.
pub fn plain_blur(channels: &str) -> Shader {
    glsl::compute(&format!(
        "layout(binding = 0) uniform sampler2D panorama;
         layout(binding = 1, rgba16f) uniform writeonly image2D blurred;
         layout(push_constant) uniform Push {{ float roughness, samples; }};
         layout(local_size_x = 8, local_size_y = 8) in;
         void main() {{
             vec3 light = texelFetch(panorama, ivec2(0), 0).{channels};
             imageStore(blurred, ivec2(gl_GlobalInvocationID.xy), vec4(light, roughness));
         }}"
    ))
}

/// Draws a scene, and spells its row with a letter for each pure colour and `.` for black.
#[track_caller]
pub fn spell(gpu: &Gpu, renderers: &mut (Renderer, DeferredRenderer), scene: &Scene) -> String {
    let outcome = draw(gpu, renderers, (scene, &camera()), SIZE);
    let letter = |texel: [u8; 4]| match texel {
        [0, 0, 0, 255] => '.',
        [255, 0, 0, 255] => 'r',
        [0, 255, 0, 255] => 'g',
        [0, 0, 255, 255] => 'b',
        _ => panic!("{texel:?} is not a pure colour"),
    };
    row(&outcome.texels(0)).map(letter).iter().collect()
}
