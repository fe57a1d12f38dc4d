//! Running the demo in the background, and waiting for things to happen.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::thread;
use std::time::{Duration, Instant};

use base64::Engine;
use serde_json::json;
use tempfile::{NamedTempFile, TempDir};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "waited in vain for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// It is ended when dropped.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            // Unlike `Child::kill`, this lets an X server remove its socket.
            let asked = Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status();
            if !asked.is_ok_and(|status| status.success()) {
                _ = self.0.kill();
            }
            _ = self.0.wait();
        }
    }
}

/// Where the demo runs. It holds `red.gltf`, and `green.gltf`, whose triangle slides to and fro.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let corners = [-1.0_f32, -1.0, 0.0, 1.0, -0.8, 0.0, 0.1, 1.0, 0.0];
        let (times, places) = ([0.0, 1.0, 2.0], [-1.0, 0.0, 0.0, 1.0, 0.0, 0.0, -1.0, 0.0, 0.0]);
        let numbers = [&corners[..], &times, &places].concat();
        let data = base64::prelude::BASE64_STANDARD.encode(bytemuck::cast_slice(&numbers));
        let accessor = |offset, kind| json!({ "bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 3, "type": kind });
        let mut model = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0, 1] }],
            "nodes": [{ "mesh": 0 }, { "camera": 0, "translation": [0, 0, 4] }],
            "cameras": [{ "type": "perspective", "perspective": { "yfov": 0.8, "znear": 0.1 } }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "material": 0 }] }],
            "accessors": [accessor(0, "VEC3"), accessor(36, "SCALAR"), accessor(48, "VEC3")],
            "bufferViews": [{ "buffer": 0, "byteLength": 84 }],
            "buffers": [{ "uri": format!("data:application/octet-stream;base64,{data}"), "byteLength": 84 }],
        });
        let matt = |color| json!([{ "pbrMetallicRoughness": { "baseColorFactor": color, "metallicFactor": 0 } }]);
        model["materials"] = matt([1, 0, 0, 1]);
        folder.write("red.gltf", &model.to_string());
        model["materials"] = matt([0, 1, 0, 1]);
        model["animations"] = json!([{
            "samplers": [{ "input": 1, "output": 2 }],
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": "translation" } }],
        }]);
        folder.write("green.gltf", &model.to_string());
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The file appears whole, as the demo may be watching it.
    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path("scratch"), text).unwrap();
        fs::rename(self.path("scratch"), self.path(name)).unwrap();
    }

    /// Starts the demo under validation, with no effects. An empty `display` is none.
    pub fn start(&self, display: &str, flags: &str) -> Demo {
        self.start_with(flags, |demo| demo.env("DISPLAY", display))
    }

    /// The same, with no desktop but what `choose` names.
    pub fn start_with(
        &self,
        flags: &str,
        choose: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Demo {
        let log = NamedTempFile::new().unwrap();
        let output = || File::options().append(true).open(&log).unwrap();
        let mut demo = Command::new(env!("CARGO_BIN_EXE_framefuse-demo"));
        demo.args(["--validate", "--effects", "none"]).args(flags.split(' ')).current_dir(&self.0);
        demo.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET");
        choose(demo.env("WINIT_X11_SCALE_FACTOR", "1"));
        Demo { process: Process(demo.stdout(output()).stderr(output()).spawn().unwrap()), log }
    }
}

pub struct Demo {
    process: Process,
    log: NamedTempFile,
}

impl Demo {
    pub fn said(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// Like [`wait_for`], and fails at once if the demo has ended.
    #[track_caller]
    pub fn wait_for<T>(&mut self, what: &str, mut look: impl FnMut(&Self) -> Option<T>) -> T {
        wait_for(what, || {
            let ended = self.process.0.try_wait().unwrap();
            let found = look(self);
            assert!(found.is_some() || ended.is_none(), "{ended:?} while waiting for {what}");
            found
        })
    }

    #[track_caller]
    pub fn wait_to_say(&mut self, words: &str) {
        self.wait_for(words, |demo| demo.said().contains(words).then_some(()));
    }

    /// Waits for it to end with this status, and gives all that it said.
    #[track_caller]
    pub fn end(mut self, code: i32) -> String {
        let status = wait_for("the demo to end", || self.process.0.try_wait().unwrap());
        assert_eq!(status.code(), Some(code), "{status}");
        let said = self.said();
        assert!(code != 0 || said.contains("validation: no messages"), "{said}");
        said
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("the demo said:\n{}", self.said());
        }
    }
}
