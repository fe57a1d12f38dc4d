//! The tone-mapping pass alone.

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer};
use framefuse_passes::{ToneCurve, ToneMapPass, ToneMapping};
use framefuse_testkit::Gpu;

use crate::kit::SIZE;

#[test]
fn each_curve_gives_the_same_bytes_in_srgb_and_unorm_targets() {
    let gpu = Gpu::new();
    let (pass, mut renderer) = (ToneMapPass::new(&gpu).unwrap(), Renderer::new(&gpu));
    let cases: [(_, [f32; 3], [u8; 3]); 3] = [
        // sRGB encodes 0.25 as 136.96 and 0.0625 as 70.71.
        (ToneCurve::Clamp, [0.25, 0.0625, 4.0], [137, 71, 255]),
        // Below its knee, the curve only takes off 0.04.
        (ToneCurve::Neutral, [0.29, 0.1025, 0.29], [137, 71, 137]),
        // A peak of 1 becomes 1 - 0.24² / 0.48 = 0.88, which is encoded as 241.05.
        (ToneCurve::Neutral, [1.04; 3], [241; 3]),
    ];
    for (curve, [r, g, b], expected) in cases {
        let mut settings = ToneMapping::default();
        settings.curve = curve;
        for format in [Format::R8G8B8A8_SRGB, Format::R8G8B8A8_UNORM] {
            let outcome = gpu.run(&mut renderer, |frame| {
                let hdr = frame.image("hdr", ImageDesc::new(Format::R32G32B32A32_SFLOAT, SIZE));
                let target = frame.image("target", ImageDesc::new(format, SIZE));
                frame.raster("light").color(0, hdr).clear(hdr, [r, g, b, 0.0]);
                pass.add_to(frame, hdr, target, &settings).unwrap();
                [frame.read_image(target)]
            });
            let [r, g, b] = expected;
            assert_eq!(outcome.flat::<[u8; 4]>(0), [r, g, b, 255], "{format:?}, {settings:?}");
        }
    }
}
