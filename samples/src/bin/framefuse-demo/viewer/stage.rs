//! What the window shows: the scene, its clock, and the user's point of view.

use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};
use egui::{Key, PointerButton};
use framefuse_passes::DeferredRenderer;
use framefuse_passes::glam::Vec2;

use super::lens;
use super::orbit::Orbit;
use crate::actor::Actor;
use crate::content::Content;

/// Zooms by a factor of e for this many points of scrolling.
const SCROLL: f32 = 400.0;

pub struct Stage {
    content: Content,
    pub name: String,
    pub seconds: f32,
    /// The pixels that the panel takes, at the left of the window.
    pub covered: f32,

    /// `None` while the scene's own camera is used, which may be animated.
    orbit: Option<Orbit>,
    loading: Option<(PathBuf, JoinHandle<Result<Content>>)>,
}

impl Stage {
    /// With no `file`, it is the built-in scene.
    pub fn new(content: Content, file: Option<&Path>) -> Self {
        let name = file.and_then(Path::file_name).unwrap_or("The built-in scene".as_ref());
        let name = name.to_string_lossy().into_owned();
        Self { content, name, seconds: 0.0, covered: 0.0, orbit: None, loading: None }
    }

    pub fn warnings(&self) -> &[String] {
        &self.content.warnings
    }

    /// Follows the pointer wherever the overlay is not. Call it after the overlay's panels.
    pub fn steer(&mut self, context: &egui::Context) {
        let height = context.content_rect().height().max(1.0);
        let (scene, scroll) = egui::CentralPanel::default()
            .frame(egui::Frame::NONE)
            .show(context, |ui| {
                // Not `Sense::drag()`, which would make the scene a stop for the Tab key.
                let scene = ui.allocate_response(ui.available_size(), egui::Sense::DRAG);
                (scene, ui.input(|input| (input.raw_scroll_delta.y / SCROLL).exp()))
            })
            .inner;
        let drag = Vec2::from(<[f32; 2]>::from(scene.drag_delta())) / height;
        if drag != Vec2::ZERO && scene.dragged_by(PointerButton::Primary) {
            self.orbit().turn(drag);
        } else if drag != Vec2::ZERO {
            // The picture has shrunk to fit beside the panel.
            self.orbit().pan(drag * context.content_rect().width() / scene.rect.width().max(1.0));
        }
        if scroll != 1.0 && scene.contains_pointer() {
            self.orbit().zoom(scroll);
        }
        let aspect = context.content_rect().width().max(1.0) / height;
        for (key, aspect) in [(Key::R, None), (Key::F, Some(aspect))] {
            if context.input(|input| input.key_pressed(key)) {
                self.content.frame(aspect);
                self.orbit = None;
            }
        }
        if let Some(actor) = self.actor().filter(|_| context.input(|it| it.key_pressed(Key::C))) {
            let next = actor.playing().map_or(0, |clip| clip + 1);
            self.play(Some(next).filter(|&next| next < actor.clips().len()));
        }
    }

    pub fn actor(&self) -> Option<&Actor> {
        self.content.actor()
    }

    /// Plays one of the model's clips from its start, or none.
    pub fn play(&mut self, clip: Option<usize>) {
        self.content.play(clip);
        self.seconds = 0.0;
    }

    fn orbit(&mut self) -> &mut Orbit {
        let Self { content, seconds, orbit, .. } = self;
        orbit.get_or_insert_with(|| Orbit::new(&content.at(*seconds).1, content.focus()))
    }

    /// `width` is the window's, in pixels.
    pub fn prepare(
        &mut self,
        deferred: &mut DeferredRenderer,
        width: u32,
    ) -> framefuse_passes::Result<()> {
        self.content.fit(deferred.settings_mut());
        let (scene, own) = self.content.at(self.seconds);
        let mut camera = self.orbit.map_or(own, |orbit| orbit.camera());
        camera.exposure = own.exposure;
        let camera = lens::fit_beside(camera, self.covered, width as f32);
        deferred.prepare(scene, &camera)
    }

    /// Starts to read a model on another thread, and forgets any that is still being read.
    pub fn load(&mut self, path: PathBuf, lights: u32, size: [u32; 2]) {
        let file = path.clone();
        self.loading = Some((path, thread::spawn(move || Content::load(&file, lights, size))));
    }

    pub fn loading(&self) -> Option<&PathBuf> {
        self.loading.as_ref().map(|(path, _)| path)
    }

    /// Once the model has been read, shows it if `deferred` can. Gives its path.
    pub fn poll(&mut self, deferred: &mut DeferredRenderer) -> Option<Result<PathBuf>> {
        let (path, reader) = self.loading.take_if(|(_, reader)| reader.is_finished())?;
        let failed = |cause: String| anyhow!("cannot load {}: {cause}", path.display());
        let read = reader.join().unwrap_or_else(|_| Err(failed("the importer panicked".into())));
        Some(read.and_then(|content| {
            let mut next = Self::new(content.with_look(self.content.look().clone()), Some(&path));
            next.prepare(deferred, 1).map_err(|error| failed(error.to_string()))?;
            next.warnings()
                .iter()
                .for_each(|text| crate::complain(format_args!("warning: {text}")));
            *self = next;
            Ok(path.clone())
        }))
    }
}
