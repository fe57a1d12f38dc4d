//! Drawing frames to a window.

mod controls;
mod desktop;
mod lens;
mod notices;
mod orbit;
mod overlay;
mod readings;
#[cfg(feature = "hot-reload")]
mod reload;
mod screen;
mod stage;

use anyhow::{Context, Result};
use framefuse::{Device, Plan};
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

pub use self::desktop::desktop;
use self::screen::Screen;
use self::stage::Stage;
use crate::content::Content;
use crate::flags::Flags;
use crate::profiling::Profiling;

/// Runs until the window is closed. Gives the plan of the last frame, if one was drawn.
pub fn show(
    desktop: EventLoop<()>,
    device: &Device,
    flags: &Flags,
    content: Content,
    profiling: &mut Profiling,
) -> Result<Option<Plan>> {
    let stage = Some(Stage::new(content, flags.scene.as_deref()));
    let mut viewer =
        Viewer { device, flags, profiling, stage, screen: None, frames: 0, outcome: Ok(None) };
    desktop.run_app(&mut viewer)?;
    let plan = viewer.outcome?;
    plan.iter().for_each(crate::say);
    crate::say(format_args!("frames shown: {}", viewer.frames));
    Ok(plan)
}

struct Viewer<'a> {
    device: &'a Device,
    flags: &'a Flags,
    profiling: &'a mut Profiling,
    /// It waits here until there is a window.
    stage: Option<Stage>,
    screen: Option<Screen>,
    frames: u64,
    outcome: Result<Option<Plan>>,
}

impl Viewer<'_> {
    fn open(&self, desktop: &ActiveEventLoop, stage: Stage) -> Result<Screen> {
        let size = PhysicalSize::<u32>::from(self.flags.size);
        let attributes = Window::default_attributes().with_title("framefuse").with_inner_size(size);
        let window = desktop.create_window(attributes).context("cannot open a window")?;
        Screen::new(self.device, window, self.flags, stage)
    }

    /// Lets go of the window while the desktop is still there.
    fn close(&mut self, desktop: &ActiveEventLoop, outcome: Result<()>) {
        let screen = self.screen.take();
        self.outcome = outcome.and_then(|()| {
            let Some(mut screen) = screen else { return Ok(None) };
            self.profiling.finish(&mut screen.renderer)?;
            Ok(screen.renderer.plan().cloned())
        });
        desktop.exit();
    }
}

impl ApplicationHandler for Viewer<'_> {
    fn resumed(&mut self, desktop: &ActiveEventLoop) {
        match self.stage.take().map(|stage| self.open(desktop, stage)) {
            Some(Ok(screen)) => self.screen = Some(screen),
            Some(Err(error)) => self.close(desktop, Err(error)),
            None => {}
        }
    }

    fn window_event(&mut self, desktop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(screen) = &mut self.screen else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.close(desktop, Ok(())),
            WindowEvent::RedrawRequested => match screen.draw() {
                Ok(false) => {}
                Ok(true) => {
                    self.profiling.end_frame(&screen.renderer);
                    self.frames += 1;
                    if self.flags.frames.is_some_and(|most| self.frames >= most.into()) {
                        self.close(desktop, Ok(()));
                    }
                }
                Err(error) => self.close(desktop, Err(error)),
            },
            event => screen.on_event(event),
        }
    }

    fn about_to_wait(&mut self, _: &ActiveEventLoop) {
        // A hidden window sleeps, unless it has to get through its frames.
        let is_due = |screen: &&Screen| screen.can_be_seen() || self.flags.frames.is_some();
        self.screen.iter().filter(is_due).for_each(|screen| screen.window.request_redraw());
    }

    fn exiting(&mut self, desktop: &ActiveEventLoop) {
        if self.screen.is_some() {
            self.close(desktop, Ok(()));
        }
    }
}
