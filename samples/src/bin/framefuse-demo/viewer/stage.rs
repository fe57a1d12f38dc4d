//! What the window shows: the scene, its clock, and the user's point of view.

use std::path::PathBuf;
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};
use egui::{Key, PointerButton};
use framefuse_passes::DeferredRenderer;
use framefuse_passes::glam::Vec2;

use super::orbit::Orbit;
use crate::content::Content;

/// Zooms by a factor of e for this many points of scrolling.
const SCROLL: f32 = 400.0;

pub struct Stage {
    content: Content,
    pub seconds: f32,
    /// `None` while the scene's own camera is used, which may be animated.
    orbit: Option<Orbit>,
    loading: Option<(PathBuf, JoinHandle<Result<Content>>)>,
}

impl Stage {
    pub fn new(content: Content) -> Self {
        Self { content, seconds: 0.0, orbit: None, loading: None }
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
            self.orbit().pan(drag);
        }
        if scroll != 1.0 && scene.contains_pointer() {
            self.orbit().zoom(scroll);
        }
        if context.input(|input| input.key_pressed(Key::R)) {
            self.orbit = None;
        }
    }

    fn orbit(&mut self) -> &mut Orbit {
        let Self { content, seconds, orbit, .. } = self;
        orbit.get_or_insert_with(|| Orbit::new(&content.at(*seconds).1, content.focus()))
    }

    pub fn prepare(&mut self, deferred: &mut DeferredRenderer) -> framefuse_passes::Result<()> {
        self.content.fit(deferred.settings_mut());
        let (scene, own) = self.content.at(self.seconds);
        let mut camera = self.orbit.map_or(own, |orbit| orbit.camera());
        camera.exposure = own.exposure;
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

    /// Once the model has been read, shows it if `deferred` can. Gives its path and its warnings.
    pub fn poll(
        &mut self,
        deferred: &mut DeferredRenderer,
    ) -> Option<Result<(PathBuf, Vec<String>)>> {
        let (path, reader) = self.loading.take_if(|(_, reader)| reader.is_finished())?;
        let failed = |cause: String| anyhow!("cannot load {}: {cause}", path.display());
        let read = reader.join().unwrap_or_else(|_| Err(failed("the importer panicked".into())));
        Some(read.and_then(|mut content| {
            let warnings = std::mem::take(&mut content.warnings);
            let mut next = Self::new(content.with_look(self.content.look().clone()));
            next.prepare(deferred).map_err(|error| failed(error.to_string()))?;
            *self = next;
            Ok((path.clone(), warnings))
        }))
    }
}
