//! The viewer under headless Weston, where a surface has no size until its swapchain gives it one.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};

use image::{GenericImageView, RgbImage};
use tempfile::TempDir;

use crate::desktop::Desktop;
use crate::kit::{Folder, Process, wait_for};
use crate::viewer::{PANEL, PANEL_FILL, patch};

const SOCKET: &str = "wayland-test";
const SETTINGS: &str = "[shell]\npanel-position=none\nbackground-color=0xff404040\n\
    startup-animation=none\nclose-animation=none\nlocking=false\n[input-method]\npath=\n";

struct Compositor {
    _server: Process,
    folder: TempDir,
}

impl Compositor {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::set_permissions(&folder, fs::Permissions::from_mode(0o700)).unwrap();
        let mut server = Command::new("weston");
        fs::write(folder.path().join("weston.ini"), SETTINGS).unwrap();
        server.args(["--backend=headless-backend.so", "--use-pixman", "--socket", SOCKET]);
        server.arg("--config").arg(folder.path().join("weston.ini"));
        // `--debug` allows screenshots.
        server.args(["--debug", "--width=560", "--height=300"]);
        let server = server.env("XDG_RUNTIME_DIR", folder.path()).stderr(Stdio::null()).spawn();
        let mut server = Process(server.expect("`cargo xtask test` provides Weston"));
        wait_for("Weston", || {
            assert_eq!(server.0.try_wait().unwrap(), None, "Weston has ended");
            UnixStream::connect(folder.path().join(SOCKET)).ok()
        });
        Self { _server: server, folder }
    }

    fn serve<'a>(&self, client: &'a mut Command) -> &'a mut Command {
        client.env("XDG_RUNTIME_DIR", self.folder.path()).env("WAYLAND_DISPLAY", SOCKET)
    }

    /// The 480x200 pixels from the corner of the panel on, wherever Weston has put that.
    fn window(&self) -> Option<RgbImage> {
        let shots = tempfile::tempdir().unwrap();
        let mut camera = Command::new("weston-screenshooter");
        camera.current_dir(&shots).env("XDG_PICTURES_DIR", shots.path());
        assert!(self.serve(&mut camera).status().unwrap().success());
        let shot = fs::read_dir(&shots).unwrap().next().expect("a screenshot").unwrap();
        let screen = image::open(shot.path()).unwrap().into_rgb8();
        let (x, y, _) = screen.enumerate_pixels().find(|(.., pixel)| pixel.0 == PANEL_FILL)?;
        // A window that is closing may still show.
        let fits = x + 480 <= screen.width() && y + 200 <= screen.height();
        fits.then(|| screen.view(x, y, 480, 200).to_image())
    }
}

#[test]
fn wayland_shows_what_x11_does_and_a_compositor_that_has_gone_gives_way_to_x11() {
    let (compositor, desktop, folder) = (Compositor::new(), Desktop::new(), Folder::new());
    let beside = |picture: RgbImage| picture.view(PANEL, 0, 480 - PANEL, 200).to_image();

    let mut demo = folder.start_with("red.gltf --size 480x200", |demo| {
        compositor.serve(demo).env("WAYLAND_DISPLAY", "gone").env("DISPLAY", &desktop.name)
    });
    demo.wait_to_say("device:");
    let window = desktop.find_window();
    let has_triangle = |seen: &RgbImage| patch(seen, 0).1 > 100;
    let expected = demo.wait_for("X11", |_| Some(beside(window.picture())).filter(has_triangle));
    window.close();
    let is_swiftshader = demo.end(0).contains("device: SwiftShader");

    let flags = "red.gltf --size 96x64 --frames 5 --report plan.txt";
    let demo = folder.start_with(flags, |demo| compositor.serve(demo));
    if is_swiftshader {
        return assert!(demo.end(1).contains("it crashes on a Wayland window"));
    }
    assert!(demo.end(0).contains("frames shown: 5"));
    assert!(fs::read_to_string(folder.path("plan.txt")).unwrap().contains("96x64"));

    // Nothing can close a window here, so this run is stopped.
    let mut demo = folder.start_with("red.gltf --size 480x200", |demo| compositor.serve(demo));
    demo.wait_for("Wayland", |_| {
        compositor.window().filter(|seen| beside(seen.clone()) == expected)
    });
}
