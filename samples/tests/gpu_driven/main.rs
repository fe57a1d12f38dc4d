//! The GPU-driven example draws the same picture in every way, and culls most of its scene.

mod flight;
mod needs;

use std::collections::{BTreeMap, HashSet};

use framefuse::{Feature, Features};
use framefuse_testkit::Gpu;
use framefuse_testkit::layer::{Layer, Settings};

use crate::flight::{Seen, ends_in_one_scope};

const FEW: u32 = 3000;
/// The last is a leap, which uncovers much that the frame before could not see.
const CULLED: [(u32, bool); 3] = [(0, true), (0, true), (9, true)];

/// Gives nothing if the device lacks what the example needs, which the error must then name.
fn fly<T>(
    gpu: &Gpu,
    instances: u32,
    steps: &[(u32, bool)],
    see: impl FnMut(Seen) -> T,
) -> Option<Vec<T>> {
    match (flight::fly(gpu, instances, steps, see), needs::missing(gpu)) {
        (Ok(frames), None) => return Some(frames),
        (Ok(_), Some(feature)) => panic!("it ran without {feature:?}"),
        (Err(error), None) => panic!("{error}"),
        (Err(error), Some(feature)) => {
            assert!(error.to_string().contains(feature.name()), "{error}")
        }
    }
    None
}

fn differing(a: &Seen, b: &Seen) -> usize {
    a.pixels.chunks(4).zip(b.pixels.chunks(4)).filter(|(a, b)| a != b).count()
}

#[test]
fn neither_culling_nor_mesh_shaders_change_the_picture() {
    let steps = [&CULLED[..], &[(9, false), (9, false)]].concat();
    let plain = Features::from_iter([Feature::MeshShaders, Feature::MinMaxSamplers]);
    let flights = [Gpu::new(), Gpu::without(plain)].map(|gpu| {
        let frames = fly(&gpu, FEW, &steps, |seen| seen)?;
        let [first, second, leap, _, all] = &frames[..] else { unreachable!() };
        assert!(HashSet::<&[u8]>::from_iter(all.pixels.chunks(4)).len() > 1000);
        assert!(leap.draws.iter().all(|&draws| draws > 0), "both phases draw: {:?}", leap.draws);
        assert_eq!((first.draws[0], all.draws), (0, [FEW, 0]));
        assert_eq!([differing(first, second), differing(leap, all)], [0, 0]);
        let can_merge = gpu.has(Feature::LocalRead) || gpu.has(Feature::Subpasses);
        assert_eq!(ends_in_one_scope(&leap.plan), can_merge, "{}", leap.plan);
        Some(frames)
    });
    for (a, b) in flights[0].iter().flatten().zip(flights[1].iter().flatten()) {
        assert_eq!((differing(a, b), a.draws), (0, b.draws));
    }
}

#[test]
fn rays_only_darken_the_picture() {
    let (gpu, plain) = (Gpu::new(), Gpu::without(Feature::RayQueries));
    let [traced, plain] = [&gpu, &plain].map(|gpu| fly(gpu, FEW, &CULLED[..1], |seen| seen));
    for (traced, plain) in traced.iter().flatten().zip(plain.iter().flatten()) {
        assert!(traced.pixels.iter().zip(&plain.pixels).all(|(traced, plain)| traced <= plain));
        let percent = 400 * differing(traced, plain) / plain.pixels.len();
        let expected = if gpu.has(Feature::RayQueries) { 3..40 } else { 0..1 };
        assert!(expected.contains(&percent), "{percent}% is in shadow");
    }
}

#[test]
fn most_of_100_000_instances_are_culled_and_they_take_the_commands_of_a_few() {
    let layer = Layer::new(Settings::default());
    let mut options = layer.device_options();
    // A CPU takes long to arrange so many for rays.
    options.without = options.without.with(Feature::RayQueries);
    let gpu = Gpu::with_options(&options);
    let [few, many] = [FEW, 100_000].map(|instances| {
        let frames = fly(&gpu, instances, &[(0, true); 3], |seen| (seen, layer.counts()))?;
        let [(first, _), (_, before), (last, after)] = &frames[..] else { unreachable!() };
        let calls = after.iter().map(|(&name, count)| (name, count - before[name]));
        let commands = calls.filter(|&(name, count)| name.starts_with("vkCmd") && count > 0);
        // The layer does not count every kind of draw.
        assert_eq!(last.stats.draws, 4);
        Some((first.draws[1], last.draws[0] + last.draws[1], BTreeMap::from_iter(commands)))
    });
    for ((_, _, few), (in_frustum, drawn, many)) in few.into_iter().zip(many) {
        println!("{in_frustum} in the frustum, {drawn} drawn, by {many:?}");
        assert!(in_frustum < 60_000 && (1000..in_frustum / 2).contains(&drawn));
        assert!(many.contains_key("vkCmdDispatch"));
        assert_eq!(few, many);
    }
}

#[test]
fn a_missing_feature_is_named() {
    use Feature::{Bindless, BufferAddresses, IndirectCount, MeshShaders};
    for without in [&[Bindless][..], &[BufferAddresses], &[MeshShaders, IndirectCount]] {
        let without = without.iter().copied().chain([Feature::RayQueries]);
        let gpu = Gpu::without(Features::from_iter(without));
        assert!(fly(&gpu, 100, &CULLED[..1], drop).is_none());
    }
}
