//! The shaders' uniform and storage blocks, byte for byte.

use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec2, Vec3, Vec4};

use super::cut_out::CutOut;
use crate::scene::{
    AlphaMode, Camera, Light, LightKind, Material, Projection, Sky, TextureMap, UvSet,
};

/// The first three rows of an affine matrix: GLSL's `mat3x4`, multiplied from the left.
pub(crate) type Rows = [[f32; 4]; 3];

pub(crate) fn rows(matrix: Mat4) -> Rows {
    [0, 1, 2].map(|row| matrix.row(row).to_array())
}

/// `View` in `view.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ViewUniform {
    clip_from_world: Mat4,
    view_from_clip: Mat4,
    world_from_view: Mat4,
    zenith: Vec3,
    light_count: u32,
    horizon: Vec3,
    orthographic: u32,
    ground: Vec3,
    exposure: f32,
    pixel_size: Vec2,
    environment_scales: [f32; 2],
    ambient: Vec4,
    clip_from_view: Mat4,
}

impl ViewUniform {
    pub fn new(
        camera: &Camera,
        [width, height]: [u32; 2],
        sky: &Sky,
        environment_scales: [f32; 2],
        light_count: u32,
    ) -> Self {
        let size = Vec2::new(width as f32, height as f32);
        let jitter = Mat4::from_translation((2.0 * camera.jitter / size).extend(0.0));
        let clip_from_view = jitter * camera.clip_from_view(size.x / size.y);
        let (world_from_view, exposure) = (camera.world_from_view(), camera.exposure);
        Self {
            clip_from_world: clip_from_view * world_from_view.inverse(),
            view_from_clip: clip_from_view.inverse(),
            world_from_view,
            zenith: sky.zenith * exposure,
            light_count,
            horizon: sky.horizon * exposure,
            orthographic: matches!(camera.projection, Projection::Orthographic { .. }).into(),
            ground: sky.ground * exposure,
            exposure,
            pixel_size: size.recip(),
            environment_scales: environment_scales.map(|scale| (scale * exposure).min(f32::MAX)),
            ambient: (sky.ambient * exposure).extend(0.0),
            clip_from_view,
        }
    }
}

/// `Light` in `light_list.glsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct LightRecord {
    position: Vec3,
    inverse_range2: f32,
    intensity: Vec3,
    is_sun: u32,
    direction: Vec3,
    cone_scale: f32,
    cone_offset: f32,
    padding: [u32; 3],
}

impl LightRecord {
    pub fn new(light: &Light) -> Self {
        let (cone_scale, cone_offset) = match light.kind {
            LightKind::Sun | LightKind::Point => (0.0, 1.0),
            LightKind::Spot { inner, outer } => {
                let scale = (inner.cos() - outer.cos()).max(1e-3).recip();
                (scale, -outer.cos() * scale)
            }
        };
        Self {
            position: light.position,
            inverse_range2: light.range.powi(-2),
            intensity: light.color * light.intensity,
            is_sun: (light.kind == LightKind::Sun).into(),
            direction: light.direction.normalize_or(Vec3::NEG_Z),
            cone_scale,
            cone_offset,
            padding: [0; 3],
        }
    }
}

/// `Material` in `material.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct MaterialUniform {
    base_color: Vec4,
    emissive: Vec3,
    alpha_cutoff: f32,
    metallic: f32,
    roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
    unlit: u32,
    glass: u32,
    transmission: f32,
    ior: f32,
    maps: [[Vec4; 2]; 7],
    absorption: Vec3,
    thickness: f32,
    cut_out: CutOut,
    blended: u32,
    padding: [u32; 3],
}

impl MaterialUniform {
    pub fn new(material: &Material, cut_out: CutOut) -> Self {
        let map_rows = |map: &TextureMap| {
            let [x, y, offset] = map.transform.to_cols_array_2d();
            let set = f32::from(map.uv_set == UvSet::Second);
            [Vec4::new(x[0], y[0], offset[0], 1.0), Vec4::new(x[1], y[1], offset[1], set)]
        };
        Self {
            base_color: material.base_color,
            emissive: material.emissive,
            alpha_cutoff: match material.alpha_mode {
                AlphaMode::Mask(cutoff) => cutoff,
                _ => 0.0,
            },
            metallic: material.metallic,
            roughness: material.roughness,
            normal_scale: material.normal_scale,
            occlusion_strength: material.occlusion_strength,
            unlit: material.unlit.into(),
            glass: (material.alpha_mode == AlphaMode::Glass).into(),
            transmission: if material.unlit { 0.0 } else { material.transmission },
            ior: material.ior,
            absorption: material.attenuation_color.map(|left| {
                (-left.max(f32::MIN_POSITIVE).log2() / material.attenuation_distance).min(f32::MAX)
            }),
            thickness: material.thickness,
            cut_out,
            blended: (material.alpha_mode == AlphaMode::Blend).into(),
            padding: [0; 3],
            maps: material.maps().map(|map| map.map_or([Vec4::ZERO; 2], map_rows)),
        }
    }
}
