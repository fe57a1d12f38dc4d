//! The GPU-driven example's frames are valid on each driver.

#[path = "../gpu_driven/flight.rs"]
#[allow(dead_code, reason = "these drivers draw nothing to look at")]
mod flight;
#[path = "../gpu_driven/needs.rs"]
mod needs;

use framefuse::Feature;
use framefuse_testkit::Gpu;

use crate::kit::driver;

#[test]
fn the_example_is_valid_with_mesh_shaders_and_without() {
    for gpu in [Gpu::new(), Gpu::without(Feature::MeshShaders)] {
        let plans = flight::fly(&gpu, 3000, &[(0, true), (1, true)], |seen| seen.plan);
        match needs::missing(&gpu) {
            Some(feature) => assert!(plans.unwrap_err().to_string().contains(feature.name())),
            None => {
                let plan = plans.unwrap().remove(1);
                let merges = matches!(&*driver(), "radv" | "nvk" | "turnip");
                assert!(flight::ends_in_one_scope(&plan) || !merges, "{plan}");
            }
        }
        assert!(
            driver() != "radv" || needs::missing(&gpu).is_none() && gpu.has(Feature::RayQueries)
        );
    }
}
