//! The swapchain, the viewer and its profiles, each in a real window on a display server of its own.

#![cfg(target_os = "linux")]

mod desktop;
mod kit;
mod profiling;
mod swapchain;
mod viewer;
mod wayland;
