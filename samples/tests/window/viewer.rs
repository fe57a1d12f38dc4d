//! The viewer, worked by mouse and keyboard, and seen through the X server.

use std::rc::Rc;

use image::{GenericImageView, Rgb, RgbImage};

use crate::desktop::{Desktop, Window};
use crate::kit::{Demo, Folder};

/// The panel's columns.
pub const PANEL: u32 = 300;
pub const PANEL_FILL: [u8; 3] = [14, 15, 18];
/// The rows of the model's name, and of the first of its warnings.
const NAME_ROWS: [u32; 2] = [168, 22];
const WARNING_ROWS: [u32; 2] = [208, 16];
const MERGE_BOX: [u32; 2] = [15, 17];
const MSAA_BOX: [u32; 2] = [120, 17];
const LIGHT_CULLING_BOX: [u32; 2] = [92, 80];
const VIEW_MENU: [u32; 2] = [58, 59];
const ALBEDO_ITEM: [u32; 2] = [40, 37];

struct Viewer {
    demo: Demo,
    window: Window,
}

impl Viewer {
    /// Shows the red triangle.
    fn open(desktop: &Rc<Desktop>, folder: &Folder, flags: &str) -> Self {
        let mut demo = folder.start(&desktop.name, &format!("red.gltf {flags}"));
        demo.wait_to_say("device:");
        let mut viewer = Self { demo, window: desktop.find_window() };
        viewer.see("the first frame", |seen| seen.pixels().any(|pixel| pixel.0 != [0; 3]));
        viewer
    }

    #[track_caller]
    fn see(&mut self, what: &str, fits: impl Fn(&RgbImage) -> bool) -> RgbImage {
        self.demo.wait_for(what, |_| Some(self.window.picture()).filter(&fits))
    }

    /// Hides the panel until the window shows this picture.
    #[track_caller]
    fn see_behind_panel(&mut self, desktop: &Desktop, picture: &RgbImage) {
        desktop.act("key h");
        self.see("the offscreen picture", |seen| seen == picture);
        desktop.act("key h");
        self.see("the panel", |seen| seen[(2, 2)].0 == PANEL_FILL);
    }

    #[track_caller]
    fn close(self) -> String {
        self.window.close();
        self.demo.end(0)
    }
}

/// What the demo writes with no display.
fn offscreen(folder: &Folder, flags: &str) -> RgbImage {
    folder.start("", &format!("red.gltf {flags}")).end(0);
    image::open(folder.path("framefuse-demo.png")).unwrap().into_rgb8()
}

/// The mean column of the pixels that are strong in just this channel, and their number.
pub fn patch(picture: &RgbImage, channel: usize) -> (usize, usize) {
    let is_pure = |pixel: &Rgb<u8>| (0..3).all(|own| (pixel[own] > 110) == (own == channel));
    let columns = picture.enumerate_pixels().filter(|(.., pixel)| is_pure(pixel));
    let (sum, count) = columns.fold((0, 0), |(sum, count), (x, ..)| (sum + x as usize, count + 1));
    (sum / count.max(1), count)
}

/// Whether the last row is a notice's dark red.
fn has_notice(picture: &RgbImage) -> bool {
    picture[(picture.width() - 1, picture.height() - 1)].0 == [72, 16, 16]
}

#[test]
fn the_window_shows_the_offscreen_picture_through_resizing_minimising_and_steering() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    let [first, last] = ["--size 96x64", "--size 75x101"].map(|size| offscreen(&folder, size));
    let mut viewer = Viewer::open(&desktop, &folder, "--size 96x64");
    desktop.act("mousemove 40 40 key h");
    viewer.see("the offscreen picture", |seen| *seen == first);

    // The first sizes come faster than frames do.
    for step in 0..20 {
        viewer.window.resize([1 + 7 * step, 140 - 7 * step]);
        std::thread::sleep(std::time::Duration::from_millis(step.into()));
    }
    viewer.window.resize([75, 101]);
    viewer.see("the picture at its new size", |seen| *seen == last);
    viewer.window.set_mapped(false);
    viewer.window.resize([96, 64]);
    viewer.window.set_mapped(true);
    desktop.find_window();
    viewer.see("the picture after minimising", |seen| *seen == first);

    let (middle, area) = patch(&first, 0);
    desktop.act("click --repeat 3 --delay 1 4");
    viewer.see("a larger triangle", |seen| patch(seen, 0).1 > area * 3 / 2);
    desktop.act("key r");
    viewer.see("the scene's own camera", |seen| *seen == first);
    for (button, what) in [(1, "a narrower triangle"), (3, "a triangle further right")] {
        desktop.act(&format!("mousemove 40 40 mousedown {button}"));
        // A drag takes several frames, so the pointer creeps on until it shows.
        viewer.see(what, |seen| {
            desktop.act("mousemove_relative 2 0");
            let (column, count) = patch(seen, 0);
            if button == 1 { count < area * 3 / 4 } else { column > middle + 8 }
        });
        desktop.act(&format!("mouseup {button} key r"));
        viewer.see("the scene's own camera again", |seen| *seen == first);
    }
    viewer.close();
}

#[test]
fn the_panel_switches_msaa_merging_an_effect_and_the_view_while_it_runs() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    let [plain, smooth, albedo] = ["--msaa 1", "--msaa 4", "--msaa 4 --show albedo"]
        .map(|flags| offscreen(&folder, &format!("--size 340x200 {flags}")));
    assert!(plain != smooth && smooth != albedo);

    let mut viewer = Viewer::open(&desktop, &folder, "--size 340x200 --report plan.txt");
    let is_text = |pixel: &(u32, u32, Rgb<u8>)| pixel.2.0.iter().all(|&code| code > 150);
    viewer.see("text on a dark panel, beside the picture", |seen| {
        let text = seen.view(0, 0, 300, 200).pixels().filter(is_text).count();
        seen[(2, 2)][2] < 50 && (500..20_000).contains(&text)
    });
    let click = |[x, y]: [u32; 2]| desktop.act(&format!("mousemove {x} {y} click 1"));
    for ([x, y], was_ticked) in [(MSAA_BOX, false), (MERGE_BOX, true), (LIGHT_CULLING_BOX, false)] {
        let is_ticked =
            |seen: &RgbImage| seen.view(x - 4, y - 4, 8, 8).pixels().any(|pixel| pixel.2[0] > 120);
        assert_eq!(is_ticked(&viewer.window.picture()), was_ticked);
        click([x, y]);
        viewer.see("the box to change", |seen| is_ticked(seen) != was_ticked);
    }
    viewer.see_behind_panel(&desktop, &smooth);
    click(VIEW_MENU);
    viewer.see("the open menu's chosen item", |seen| {
        seen.view(20, 10, 60, 12).pixels().any(|(.., Rgb([red, _, blue]))| red < 20 && blue > 110)
    });
    click(ALBEDO_ITEM);
    viewer.see("no sky", |seen| seen[(PANEL + 4, 0)] == albedo[(0, 0)]);
    viewer.see_behind_panel(&desktop, &albedo);

    let said = viewer.close();
    for pass in ["g-buffer", "tone mapping", "overlay"] {
        assert!(said.contains(&format!("scope: \"{pass}\"\n")), "{said}");
    }
    assert!(said.contains("compute: \"light culling\""), "{said}");
    assert!(std::fs::read_to_string(folder.path("plan.txt")).unwrap().contains("overlay"));
}

#[test]
fn the_model_lies_beside_the_panel_which_shows_its_name_and_warnings() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    // At full size, a part of the triangle lies where the panel is.
    let whole = offscreen(&folder, "--size 500x240");
    let (middle, area) = patch(&whole, 0);
    let mut viewer = Viewer::open(&desktop, &folder, "--size 500x240 --objects 1");
    let rows = |seen: &RgbImage, [top, count]: [u32; 2]| seen.view(0, top, PANEL, count).to_image();
    let warns = |seen: &RgbImage| {
        rows(seen, WARNING_ROWS).pixels().any(|&Rgb([red, _, blue])| red > 200 && blue < 80)
    };
    let first = viewer.see("a warning", warns);
    let (column, count) = patch(&first.view(PANEL, 0, 200, 240).to_image(), 0);
    assert!(column.abs_diff(middle * 2 / 5) <= 1, "{column}");
    assert!((25 * count).abs_diff(4 * area) < area / 8, "{count} of {area}");

    // The same model under another name, and with nothing to warn of.
    std::fs::copy(folder.path("red.gltf"), folder.path("twin.gltf")).unwrap();
    viewer.window.drop_file(&folder.path("twin.gltf"));
    viewer.see("another name", |seen| {
        rows(seen, NAME_ROWS) != rows(&first, NAME_ROWS) && !warns(seen)
    });
    let said = viewer.close();
    assert!(said.contains("\"tone mapping\" + \"overlay\""), "{said}");
}

#[test]
fn a_dropped_model_plays_and_a_broken_one_leaves_the_scene() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    let mut viewer = Viewer::open(&desktop, &folder, "--size 128x96");
    desktop.act("key h");
    let top = |picture: &RgbImage| picture.view(0, 0, 128, 48).to_image();
    let before = viewer.see("the red triangle", |seen| patch(seen, 0).1 > 1000);

    folder.write("cut.gltf", "{\"asset\":");
    viewer.window.drop_file(&folder.path("cut.gltf"));
    viewer.see("an error below the scene", |seen| has_notice(seen) && top(seen) == top(&before));
    viewer.demo.wait_to_say("cut.gltf: ");

    viewer.window.drop_file(&folder.path("green.gltf"));
    for side in [20..54, 74..108] {
        viewer.see("the green triangle on each side", |seen| {
            side.contains(&patch(seen, 1).0) && patch(seen, 0).1 == 0 && !has_notice(seen)
        });
    }

    // After the last clip comes none, which leaves it where the red one was.
    let is_at_rest = |seen: &RgbImage| patch(seen, 1) == patch(&before, 0);
    desktop.act("key c");
    viewer.see("the green triangle at rest", is_at_rest);
    desktop.act("key f");
    viewer.see("the triangle framed", |seen| patch(seen, 1).1 > patch(&before, 0).1 * 3 / 2);
    desktop.act("key r");
    viewer.see("the file's camera again", is_at_rest);
    viewer.close();
}

#[cfg(feature = "hot-reload")]
#[test]
fn an_edited_shader_is_reloaded_and_a_broken_one_leaves_the_last() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    let shader = |more: &str| {
        format!(
            "#version 450\n#extension GL_GOOGLE_include_directive : require\n\
             #include \"paint.glsl\"\nlayout(location = 0) out vec4 color;\n\
             layout(push_constant) uniform Tone {{ bool neutral; bool encodes_srgb; }};\n{more}"
        )
    };
    let plain = shader("void main() { color = PAINT * float(neutral); }");
    folder.write("paint.glsl", "const vec4 PAINT = vec4(0, 0, 1, 1);\n");
    folder.write("tone_map.frag", &plain);
    let mut viewer = Viewer::open(&desktop, &folder, "--size 96x96 --shaders .");
    desktop.act("key h");
    let is_all = |color| move |seen: &RgbImage| seen.pixels().all(|pixel| pixel.0 == color);
    viewer.see("the folder's shader", is_all([0, 0, 255]));

    let unfit = "layout(binding = 7) uniform Absent { vec4 x; };\n\
                 void main() { color = x * float(neutral); }";
    for (broken, cause) in [("void main() { color = PANT; }", "PANT"), (unfit, "binding 7")] {
        folder.write("tone_map.frag", &shader(broken));
        viewer.demo.wait_to_say(cause);
        viewer.see("an error below blue", |seen| has_notice(seen) && seen[(9, 9)].0 == [0, 0, 255]);
    }
    folder.write("tone_map.frag", &plain);
    viewer.see("the mended shader", is_all([0, 0, 255]));
    folder.write("paint.glsl", "const vec4 PAINT = vec4(0, 1, 0, 1);\n");
    viewer.see("the edited include", is_all([0, 255, 0]));
    viewer.close();
}

#[test]
fn out_opens_no_window_and_a_display_that_is_no_name_gives_a_picture() {
    let (desktop, folder) = (Desktop::new(), Folder::new());
    folder.start(&desktop.name, "red.gltf --size 8x8 --out asked.png").end(0);
    let said = folder.start("no name", "red.gltf --size 8x8").end(0);
    assert!(said.contains("warning: cannot open a window"), "{said}");
    assert!(folder.path("asked.png").exists() && folder.path("framefuse-demo.png").exists());
}
