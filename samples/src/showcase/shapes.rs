//! Meshes from formulas.

use std::f32::consts::{PI, TAU};

use framefuse_passes::Mesh;
use framefuse_passes::glam::{Vec2, Vec3, Vec4};

/// A grid over the unit square, bent by `point`. Its front has U to the right and V upward.
pub(super) fn sheet([columns, rows]: [u32; 2], point: impl Fn(f32, f32) -> Vec3) -> Mesh {
    const STEP: f32 = 1e-3;
    let mut mesh = Mesh::default();
    for row in 0..=rows {
        for column in 0..=columns {
            let (u, v) = (column as f32 / columns as f32, row as f32 / rows as f32);
            // Just inside the edge, because a pole has no slope along U.
            let inner = v.clamp(STEP, 1.0 - STEP);
            let along = point(u + STEP, inner) - point(u - STEP, inner);
            let up = point(u, inner + STEP) - point(u, inner - STEP);
            mesh.positions.push(point(u, v));
            mesh.normals.push(along.cross(up).normalize_or_zero());
            mesh.uvs[0].push(Vec2::new(u, 1.0 - v));
            mesh.colors.push(Vec4::ONE);
            if row < rows && column < columns {
                let (here, above) =
                    (row * (columns + 1) + column, (row + 1) * (columns + 1) + column);
                mesh.indices.extend([here, here + 1, above + 1, here, above + 1, above]);
            }
        }
    }
    mesh
}

/// Sheets as one mesh.
pub(super) fn join(sheets: impl IntoIterator<Item = Mesh>) -> Mesh {
    let mut whole = Mesh::default();
    for sheet in sheets {
        let first = whole.positions.len() as u32;
        whole.indices.extend(sheet.indices.iter().map(|index| first + index));
        whole.positions.extend(sheet.positions);
        whole.normals.extend(sheet.normals);
        whole.uvs[0].extend(&sheet.uvs[0]);
        whole.colors.extend(sheet.colors);
    }
    whole
}

/// Colours each vertex by its position.
pub(super) fn paint(mut mesh: Mesh, color: impl Fn(Vec3) -> Vec3) -> Mesh {
    mesh.colors = mesh.positions.iter().map(|&position| color(position).extend(1.0)).collect();
    mesh
}

/// Sets the UVs to X and Z.
pub(super) fn map_from_above(mut mesh: Mesh) -> Mesh {
    mesh.uvs[0] = mesh.positions.iter().map(|at| Vec2::new(at.x, at.z)).collect();
    mesh
}

fn turn(u: f32, radius: f32, height: f32) -> Vec3 {
    Vec3::new(radius * (u * TAU).sin(), height, radius * (u * TAU).cos())
}

/// Turns a profile of radii and heights, listed from the bottom, about the Y axis.
pub(super) fn lathe(sides: u32, profile: &[[f32; 2]]) -> Mesh {
    join(profile.windows(2).map(|ends| {
        sheet([sides, 1], |u, v| {
            let at = Vec2::from(ends[0]).lerp(ends[1].into(), v);
            turn(u, at.x, at.y)
        })
    }))
}

pub(super) fn sphere(rings: u32, center: Vec3, radius: f32) -> Mesh {
    sheet([2 * rings, rings], |u, v| center + radius * turn(u, (v * PI).sin(), -(v * PI).cos()))
}

/// A tapering shaft with flutes.
pub(super) fn shaft(radius: f32, bottom: f32, top: f32) -> Mesh {
    sheet([72, 6], |u, v| {
        let flute = 1.0 + 0.035 * (12.0 * u * TAU).cos();
        turn(u, radius * flute * (1.0 - 0.16 * v * v), bottom + v * (top - bottom))
    })
}

/// A tube along a curve in which no part runs along Z.
pub(super) fn tube(steps: [u32; 2], radius: f32, curve: impl Fn(f32) -> Vec3) -> Mesh {
    sheet(steps, |u, v| {
        let forward = (curve(u + 0.01) - curve(u - 0.01)).normalize();
        let side = forward.cross(Vec3::Z).normalize();
        curve(u) + radius * (side * (v * TAU).cos() + side.cross(forward) * (v * TAU).sin())
    })
}

/// A knot that winds twice about Z and three times through its own ring.
pub(super) fn knot() -> Mesh {
    tube([320, 24], 0.21, |t| {
        let (about, through) = (2.0 * t * TAU, 3.0 * t * TAU);
        let radius = 0.78 + 0.36 * through.cos();
        Vec3::new(radius * about.sin(), radius * about.cos(), 0.38 * through.sin())
    })
}

/// A long octahedron. It has no normals, so its faces are flat.
pub(super) fn crystal() -> Mesh {
    let positions = vec![Vec3::Z, Vec3::X, -Vec3::Z, -Vec3::X, 1.8 * Vec3::Y, -1.8 * Vec3::Y];
    let faces = (0..4).flat_map(|side| [side, (side + 1) % 4, 4, (side + 1) % 4, side, 5]);
    Mesh::new(positions, faces.collect())
}
