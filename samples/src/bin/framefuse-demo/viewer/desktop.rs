//! Finding the desktop to open a window on.

use std::env;

use winit::event_loop::EventLoop;

/// The desktop, if there is one. An empty `DISPLAY` says that there is none, on any system.
pub fn desktop() -> Option<EventLoop<()>> {
    let x11 = env::var_os("DISPLAY");
    if x11.as_ref().is_some_and(|name| name.is_empty()) {
        return None;
    }
    let mut builder = EventLoop::builder();
    // winit takes Wayland if that is named, and cannot try X11 after a failure.
    #[cfg(all(unix, not(target_vendor = "apple")))]
    if !has_wayland() {
        x11?;
        winit::platform::x11::EventLoopBuilderExtX11::with_x11(&mut builder);
    }
    let warn = |error: &_| crate::complain(format_args!("warning: cannot open a window: {error}"));
    builder.build().inspect_err(warn).ok()
}

/// A terminal may well name the compositor of a session that has ended.
#[cfg(all(unix, not(target_vendor = "apple")))]
fn has_wayland() -> bool {
    let named = |variable| env::var_os(variable).filter(|value| !value.is_empty());
    let folder = std::path::PathBuf::from(named("XDG_RUNTIME_DIR").unwrap_or_default());
    let answers = |name| std::os::unix::net::UnixStream::connect(folder.join(name)).is_ok();
    named("WAYLAND_SOCKET").is_some() || named("WAYLAND_DISPLAY").is_some_and(answers)
}
