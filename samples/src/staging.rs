//! Gives a model the camera and the light that it needs to be seen.

use std::array;
use std::collections::HashMap;
use std::f32::consts::PI;

use framefuse_passes::glam::{BVec3, Mat4, Vec3};
use framefuse_passes::{Camera, Light, LightKind, Mesh, Object, Projection, Scene, Sky};

const FOV_Y: f32 = 0.6;
/// From the model to the camera: in front, to the right and a little above.
const VIEWPOINT: Vec3 = Vec3::new(0.5, 0.42, 1.0);
/// The share of the picture's width or height that the model fills.
const FILL: f32 = 0.88;
/// The illuminance past which a white surface is washed out.
const MAX_LUX: f32 = 1.25 * PI;
/// Spreads any number of points evenly about a circle.
pub(crate) const GOLDEN_ANGLE: f32 = 2.399_963;

/// A sphere about everything that is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The middle of the box about the scene.
    pub center: Vec3,
    /// Half of that box's diagonal.
    pub radius: f32,
}

impl Bounds {
    /// The bounds of the scene as it is posed. An empty scene, or a single point, has radius 1.
    pub fn of(scene: &Scene) -> Self {
        Self::about(vertices(scene))
    }

    fn about(points: impl Iterator<Item = Vec3>) -> Self {
        let (low, high) = points
            .fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
        let (center, radius) = (low.midpoint(high), 0.5 * low.distance(high));
        Self {
            center: if center.is_finite() { center } else { Vec3::ZERO },
            radius: if radius.is_normal() { radius } else { 1.0 },
        }
    }
}

/// A camera that sees all of the scene, in a picture `aspect` times as wide as it is high.
pub fn framing_camera(scene: &Scene, aspect: f32) -> Camera {
    fit(|| vertices(scene), aspect)
}

/// A camera that sees all of these points.
pub fn camera_about(points: &[Vec3], aspect: f32) -> Camera {
    fit(|| points.iter().copied(), aspect)
}

fn fit<I: Iterator<Item = Vec3>>(points: impl Fn() -> I, aspect: f32) -> Camera {
    let Bounds { center, radius } = Bounds::about(points());
    let projection = Projection::perspective(FOV_Y, 0.01 * radius);
    let mut camera = Camera::looking_at(VIEWPOINT, Vec3::ZERO, projection);

    // Each vertex pushes the four sides of the view's pyramid outward.
    let slope_y = (0.5 * FOV_Y).tan() * FILL;
    let slopes = Vec3::new(slope_y * aspect, slope_y, 0.0);
    let (mut low, mut high) = (Vec3::splat(-1e-3 * radius), Vec3::splat(1e-3 * radius));
    let to_view = camera.rotation.inverse();
    for vertex in points().map(|vertex| to_view * (vertex - center)) {
        low = low.min(vertex - slopes * vertex.z);
        high = high.max(vertex + slopes * vertex.z);
    }
    let distance = (0.5 * (high - low) / slopes).truncate().max_element();
    let distance = distance.max(high.z + 0.1 * radius);
    camera.position = center + camera.rotation * low.midpoint(high).with_z(distance);
    camera
}

/// Adds a sky, and a sun if the scene has no light. Lights of its own are dimmed together if they
/// would wash it out, as real-world candela do: glTF has no exposure to say how they were meant.
pub fn light(scene: &mut Scene) {
    let (zenith, horizon) = (Vec3::new(0.24, 0.33, 0.5), Vec3::new(0.42, 0.44, 0.48));
    scene.sky = Sky::new(zenith, horizon, Vec3::new(0.13, 0.135, 0.15));
    if scene.lights.is_empty() {
        let sun = Light::sun(Vec3::new(0.35, -0.8, -0.65), Vec3::new(1.0, 0.95, 0.87), 2.4);
        scene.lights.insert(sun);
        return;
    }

    let Bounds { center, radius } = Bounds::of(scene);
    let lux = |light: &Light| {
        let strength = light.intensity * light.color.max_element();
        // A lamp amid the model is judged by the walls around it, not by the point at its side.
        let distance = light.position.distance(center).max(0.25 * radius);
        if light.kind == LightKind::Sun { strength } else { strength / (distance * distance) }
    };
    let total: f32 = scene.lights.iter().map(|(_, light)| lux(light)).sum();
    let ids: Vec<_> = scene.lights.iter().map(|(id, _)| id).collect();
    for id in ids {
        if let Some(light) = scene.lights.get_mut(id) {
            light.intensity *= MAX_LUX / total.max(MAX_LUX);
        }
    }
}

/// Adds point lights of every hue on a dome about the scene. The more there are, the fainter each is.
pub fn add_lamps(scene: &mut Scene, count: u32) {
    let Bounds { center, radius } = Bounds::of(scene);
    for index in 0..count {
        let (angle, height) = (index as f32 * GOLDEN_ANGLE, (index as f32 + 0.5) / count as f32);
        let level = (1.0 - height * height).sqrt();
        let offset = 1.2 * radius * Vec3::new(level * angle.sin(), height, level * angle.cos());
        let hue =
            Vec3::new(0.0, 2.0, 4.0).map(|third| 0.5 + 0.5 * (angle + third * PI / 3.0).cos());
        let candela = MAX_LUX * radius * radius / count as f32;
        scene.lights.insert(Light::point(center + offset, hue, candela));
    }
}

/// Points in the world that enclose what is drawn.
fn vertices(scene: &Scene) -> impl Iterator<Item = Vec3> {
    // A forest of one tree would take minutes vertex by vertex, so it goes by each tree's box.
    const MAX_EXACT_VERTICES: usize = 1 << 24;

    let placed = || scene.objects.iter().filter_map(|(_, o)| Some((o, scene.meshes.get(o.mesh)?)));
    let exact = placed().map(|(_, mesh)| mesh.positions.len()).sum::<usize>() <= MAX_EXACT_VERTICES;
    let boxes: HashMap<_, _> =
        scene.meshes.iter().filter(|_| !exact).map(|(id, mesh)| (id, box_about(mesh))).collect();

    let points = placed().flat_map(move |(object, mesh)| {
        let corners = boxes.get(&object.mesh).copied();
        let count = corners.map_or(mesh.positions.len(), |corners| corners.len());
        (0..count).map(move |index| match corners {
            Some(corners) => object.transform.transform_point3(corners[index]),
            None => posed(object, mesh, index),
        })
    });
    points.filter(|point| point.is_finite())
}

fn box_about(mesh: &Mesh) -> [Vec3; 8] {
    let low = mesh.positions.iter().copied().fold(Vec3::INFINITY, Vec3::min);
    let high = mesh.positions.iter().copied().fold(Vec3::NEG_INFINITY, Vec3::max);
    corners(low, high)
}

/// The corners of a box along the axes.
pub fn corners(low: Vec3, high: Vec3) -> [Vec3; 8] {
    array::from_fn(|bits| {
        Vec3::select(BVec3::new(bits & 1 > 0, bits & 2 > 0, bits & 4 > 0), high, low)
    })
}

fn posed(object: &Object, mesh: &Mesh, vertex: usize) -> Vec3 {
    let mut skin = Mat4::IDENTITY;
    if let Some((joints, weights)) = mesh.joints.get(vertex).zip(mesh.weights.get(vertex))
        && !object.joints.is_empty()
    {
        let shares = joints.iter().zip(weights.to_array());
        skin =
            shares.filter_map(|(&j, weight)| Some(*object.joints.get(j as usize)? * weight)).sum();
    }
    let targets = mesh.morph_targets.iter().zip(&object.morph_weights);
    let offset: Vec3 =
        targets.filter_map(|(it, weight)| Some(*it.positions.get(vertex)? * weight)).sum();
    object.transform.transform_point3(skin.transform_point3(mesh.positions[vertex] + offset))
}
