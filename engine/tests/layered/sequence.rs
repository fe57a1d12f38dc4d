//! What random frames leave out, under the stream checker: frames that are abandoned, prepared or
//! timed, heaps that grow and are freed, mips that an upload filters, and two renderers.

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer};
use framefuse_testkit::layer::Settings;
use framefuse_testkit::{check_stream, ways};

use crate::game::Game;
use crate::stream::logging;

#[test]
fn a_game_that_changes_while_its_frames_are_in_flight_is_sound() {
    let demanding = Settings { compute_family: true, picky_memory: true, ..Settings::default() };
    for settings in [Settings::default(), demanding] {
        let layer = logging(Settings { keep_in_flight: true, ..settings });
        let gpu = layer.gpu();
        let (mut game, mut renderers) = (Game::new(&gpu), [(); 2].map(|()| Renderer::new(&gpu)));
        let (ways, mut held, mut uploaded) = (ways(), Vec::new(), Vec::new());
        for number in 0..72u32 {
            let renderer = &mut renderers[usize::from(number % 16 >= 14)];
            let options = renderer.options_mut();
            *options = ways[number as usize / 9];
            (options.frames_in_flight, options.gpu_timing) = (3, number % 5 == 0);
            let mut frame = renderer.begin_frame().unwrap();
            if number % 11 == 3 {
                let desc = ImageDesc::new(Format::R8G8B8A8_UNORM, [4, 4]).with_all_mips();
                let texture = gpu.create_texture("filtered", desc, &[number; 16]).unwrap();
                uploaded = vec![(texture, gpu.create_static_buffer("mesh", &[number; 4]).unwrap())];
            }
            for (_, mesh) in &uploaded {
                let mesh = frame.import_static_buffer("mesh", mesh);
                frame.read_buffer(mesh);
            }
            let (edge, effect) = (8 << (number / 6 % 4), number % 12 >= 9);
            let readback = game.declare(&mut frame, number, [edge, 8], effect);
            match number % 13 {
                3 => drop(frame),
                7 => drop(frame.record().unwrap()),
                9 => frame.prepare().unwrap(),
                _ => {
                    frame.submit().unwrap();
                    let expected = (number + 1000) << u32::from(effect);
                    held.extend((number % 3 == 0).then_some((readback, expected)));
                }
            }
            held.retain(|(readback, expected)| {
                let Some(bytes) = readback.poll().unwrap() else { return true };
                layer.log_host_read(bytes);
                assert_eq!(bytes.last_chunk(), Some(&expected.to_ne_bytes()));
                false
            });
        }
        assert_eq!(held.len(), 1, "only the last is still in flight");
        drop((held, uploaded, game, renderers));
        let verdict = check_stream(&layer.take_calls(), gpu.capabilities());
        verdict.unwrap_or_else(|violation| panic!("{violation}"));
    }
}
