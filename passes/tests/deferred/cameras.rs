//! Several cameras on one renderer.

use framefuse::{ImageDesc, Renderer};
use framefuse_passes::glam::Vec3;
use framefuse_passes::{Camera, DeferredRenderer, Error};
use framefuse_testkit::Gpu;

use crate::kit::*;
use crate::whole::{busy_scene, combination};

#[test]
fn each_camera_of_a_frame_gets_the_picture_that_it_would_alone() {
    let (gpu, mut scene) = (Gpu::new(), busy_scene());
    let lens = perspective_camera().projection;
    let cameras = [camera(), Camera::looking_at(Vec3::new(3.0, 1.0, 1.0), Vec3::X, lens)];
    let sizes = [[16, 12], [12, 16]];
    let new = || (Renderer::new(&gpu), DeferredRenderer::new(&gpu, combination(31)).unwrap());
    let ((mut renderer, mut shared), mut alone) = (new(), [new(), new()]);
    let mover = scene.objects.iter().last().unwrap().0;
    for _ in 0..3 {
        scene.objects.get_mut(mover).unwrap().transform.w_axis.x += 0.3;
        shared.prepare_cameras(&scene, &cameras).unwrap();
        let both = gpu.run(&mut renderer, |frame| {
            [0, 1].map(|index| {
                let target = frame.image("half", ImageDesc::new(TARGET.format, sizes[index]));
                shared.add_camera_to(frame, index, target).unwrap();
                frame.read_image(target)
            })
        });
        for index in 0..2 {
            let own = draw(&gpu, &mut alone[index], (&scene, &cameras[index]), sizes[index]);
            assert!(own.bytes[0] == both.bytes[index], "camera {index}");
        }
        assert!(both.bytes[0] != both.bytes[1]);
    }

    for count in [1, 0] {
        shared.prepare_cameras(&scene, &cameras[..count]).unwrap();
        let mut frame = renderer.begin_frame().unwrap();
        let target = frame.image("target", TARGET);
        let refused = shared.add_camera_to(&mut frame, count, target);
        assert!(matches!(refused, Err(Error::NoSuchCamera { .. })));
    }
}
