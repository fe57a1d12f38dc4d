//! The open window, and the drawing of each of its frames.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use framefuse::{Device, Error, Renderer, Swapchain, SwapchainOptions};
use framefuse_passes::DeferredRenderer;
use winit::event::WindowEvent;
use winit::window::Window;

use super::controls::Controls;
use super::notices::Topic;
use super::overlay::Overlay;
use super::stage::Stage;
use crate::flags::Flags;

pub struct Screen {
    /// `None` from the loss of its surface until the next frame.
    swapchain: Option<Swapchain<Arc<Window>>>,
    pub renderer: Renderer,
    deferred: DeferredRenderer,
    overlay: Overlay,
    stage: Stage,
    /// Those of the last frame that was drawn, to go back to if new ones fail.
    proven: Option<Controls>,
    /// As the switches and dropped files have changed them.
    flags: Flags,
    size: [u32; 2],
    is_covered: bool,
    last_frame: Instant,
    #[cfg(feature = "hot-reload")]
    watcher: Option<super::reload::Watcher>,
    pub window: Arc<Window>,
}

impl Screen {
    pub fn new(device: &Device, window: Window, flags: &Flags, stage: Stage) -> Result<Self> {
        Ok(Self {
            swapchain: None,
            renderer: Renderer::new(device),
            deferred: DeferredRenderer::new(device, flags.settings())?,
            overlay: Overlay::new(device, &window, Controls::new(flags))?,
            stage,
            proven: None,
            flags: flags.clone(),
            size: window.inner_size().into(),
            is_covered: false,
            last_frame: Instant::now(),
            #[cfg(feature = "hot-reload")]
            watcher: super::reload::Watcher::new(flags.shaders.as_deref()).unwrap_or_else(
                |error| {
                    crate::complain(format_args!("warning: {error}"));
                    None
                },
            ),
            window: Arc::new(window),
        })
    }

    pub fn on_event(&mut self, event: WindowEvent) {
        self.overlay.on_event(&self.window, &event);
        match event {
            WindowEvent::Resized(size) => self.size = size.into(),
            WindowEvent::Occluded(is_covered) => self.is_covered = is_covered,
            WindowEvent::DroppedFile(path) => {
                self.stage.load(path, self.flags.lights.unwrap_or(0), self.size)
            }
            _ => {}
        }
    }

    pub fn can_be_seen(&self) -> bool {
        !self.is_covered && !self.size.contains(&0)
    }

    /// Returns whether a frame was presented.
    pub fn draw(&mut self) -> Result<bool> {
        self.update()?;
        let error = match self.present() {
            Ok(false) => return Ok(false),
            Ok(true) => return self.presented().map(|()| true),
            Err(error) => error,
        };
        match (error.downcast_ref(), &self.proven) {
            // A surface that is lost twice with no frame between will not come back.
            (Some(Error::SurfaceLost), Some(_)) => (self.swapchain, self.proven) = (None, None),
            (_, Some(proven)) if *proven != self.overlay.controls => {
                self.overlay.controls = proven.clone();
                self.overlay.notices.report(Topic::Settings, Err(error));
            }
            _ => return Err(error),
        }
        Ok(false)
    }

    fn update(&mut self) -> Result<()> {
        let elapsed = std::mem::replace(&mut self.last_frame, Instant::now()).elapsed();
        if self.overlay.controls.animate {
            self.stage.seconds += elapsed.as_secs_f32();
        }
        if let Some(loaded) = self.stage.poll(&mut self.deferred) {
            let loaded = loaded.map(|path| self.flags.scene = Some(path));
            self.overlay.notices.report(Topic::File, loaded);
        }
        #[cfg(feature = "hot-reload")]
        for (name, outcome) in self.watcher.iter_mut().flat_map(|own| own.apply(&mut self.deferred))
        {
            self.overlay.notices.report(Topic::Shader(name), outcome);
        }
        self.overlay.update(&self.window, &mut self.stage)?;

        *self.deferred.settings_mut() = self.overlay.controls.apply(&mut self.flags);
        let options = self.renderer.options_mut();
        *options = self.flags.renderer_options();
        options.gpu_timing = self.overlay.is_shown;
        Ok(())
    }

    fn present(&mut self) -> Result<bool> {
        let swapchain = match &mut self.swapchain {
            Some(swapchain) => swapchain,
            none => {
                let (window, options) = (self.window.clone(), SwapchainOptions::default());
                none.insert(Swapchain::new(self.renderer.device(), window, self.size, options)?)
            }
        };
        swapchain.resize(self.size);
        self.stage.prepare(&mut self.deferred, self.size[0])?;

        let mut frame = self.renderer.begin_frame()?;
        let Some(target) = frame.acquire(swapchain)? else { return Ok(false) };
        self.deferred.add_to(&mut frame, target)?;
        self.overlay.painter.add_to(&mut frame, target)?;
        let recorded = frame.record()?;
        self.window.pre_present_notify();
        recorded.submit()?;
        Ok(true)
    }

    fn presented(&mut self) -> Result<()> {
        if self.proven.as_ref() != Some(&self.overlay.controls) {
            self.proven = Some(self.overlay.controls.clone());
            self.overlay.notices.report(Topic::Settings, Ok(()));
        }
        Ok(self.overlay.readings.follow(&mut self.renderer)?)
    }
}
