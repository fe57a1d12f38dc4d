//! Sending frames to puffin_viewer, and keeping them for a file.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use framefuse::Renderer;
use puffin::{FrameData, FrameView, GlobalProfiler};

use crate::flags::Flags;

pub struct Profiling {
    /// The latest frames and the slowest.
    kept: Arc<Mutex<FrameView>>,
    server: Option<puffin_http::Server>,
    /// The last frame that was compiled. A viewer that comes late is sent it.
    compiled: Option<Arc<FrameData>>,
    audience: Audience,
}

#[derive(Clone, Copy, PartialEq)]
enum Audience {
    Awaited,
    Present,
    Gone,
}

impl Profiling {
    /// Switches puffin on, if the flags ask for it.
    pub fn new(flags: &Flags) -> Result<Self> {
        let server = flags.profile_server.map(serve).transpose()?;
        let kept = Arc::new(Mutex::new(FrameView::default()));
        if server.is_some() || flags.profile.is_some() {
            let kept = kept.clone();
            GlobalProfiler::lock().add_sink(Box::new(move |frame| {
                // A frame that is sent again would make the view start afresh.
                let mut kept = lock(&kept);
                if kept.latest_frame().is_none_or(|last| last.frame_index() < frame.frame_index()) {
                    kept.add_frame(frame);
                }
            }));
            puffin::set_scopes_on(true);
        }
        Ok(Self { kept, server, compiled: None, audience: Audience::Awaited })
    }

    /// Whether there is a server, and its first viewer has yet to come or to go.
    pub fn is_wanted(&self) -> bool {
        self.server.is_some() && self.audience != Audience::Gone
    }

    /// Call it after each frame, outside any scope.
    pub fn end_frame(&mut self, renderer: &Renderer) {
        if !puffin::are_scopes_on() {
            return;
        }
        GlobalProfiler::lock().new_frame();
        let Some(server) = &self.server else { return };
        if renderer.stats().compiled {
            self.compiled = lock(&self.kept).latest_frame();
        }
        match (self.audience, server.num_clients()) {
            (Audience::Present, 0) => self.audience = Audience::Gone,
            (Audience::Awaited | Audience::Gone, 1..) => {
                self.audience = Audience::Present;
                if let Some(frame) = self.compiled.clone() {
                    GlobalProfiler::lock().add_frame(frame);
                }
            }
            _ => {}
        }
    }

    /// Waits for the GPU times of the frames in flight, and switches puffin off.
    pub fn finish(&mut self, renderer: &mut Renderer) -> Result<()> {
        if puffin::are_scopes_on() {
            renderer.device().wait()?;
            renderer.poll_gpu_times()?;
            GlobalProfiler::lock().new_frame();
            puffin::set_scopes_on(false);
        }
        Ok(())
    }

    /// The contents of a `.puffin` file.
    pub fn capture(&self) -> Result<Vec<u8>> {
        encode(&lock(&self.kept))
    }
}

fn serve(address: SocketAddr) -> Result<puffin_http::Server> {
    let server = puffin_http::Server::new(&address.to_string())
        .with_context(|| format!("cannot serve the profile on {address}"))?;
    crate::say(format_args!("serving the profile: puffin_viewer --url {address}"));
    Ok(server)
}

/// Unlike `FrameView::write`, this keeps the names that came with frames since forgotten.
fn encode(view: &FrameView) -> Result<Vec<u8>> {
    let mut file = b"PUF0".to_vec();
    let mut names = Some(view.scope_collection());
    view.all_uniq().try_for_each(|frame| frame.write_into(names.take(), &mut file))?;
    Ok(file)
}

fn lock(view: &Mutex<FrameView>) -> MutexGuard<'_, FrameView> {
    view.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capture_keeps_the_names_of_forgotten_frames() {
        let view = puffin::GlobalFrameView::default();
        view.lock().set_max_recent(1);
        view.lock().set_max_slow(0);
        puffin::set_scopes_on(true);
        for _ in 0..2 {
            drop(puffin::profile_scope_custom!("named in the first frame"));
            GlobalProfiler::lock().new_frame();
        }
        let read = FrameView::read(&mut &encode(&view.lock()).unwrap()[..]).unwrap();
        assert_eq!(read.all_uniq().count(), 1);
        assert!(read.scope_collection().fetch_by_name("named in the first frame").is_some());
    }
}
