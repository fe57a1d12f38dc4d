//! The workloads in hand-written Vulkan, with everything built beforehand and no wasted call.
//!
//! framefuse creates the device and the images, and reads the results; it records nothing.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod chain;
mod draws;
mod game;
mod meshes;
mod objects;
mod pipeline;
mod threads;

use framefuse::{Device, Feature};

use crate::case::Entry;
use crate::workloads::CHAINS;

const NAME: &str = "ash";

pub(crate) fn entries(device: &Device) -> Vec<Entry> {
    let mut entries = Vec::new();
    for length in CHAINS {
        let device = device.clone();
        entries.push(Entry::new(format!("chain-{length}"), NAME, move || {
            chain::Chain::new(&device, length)
        }));
    }
    let own = device.clone();
    entries.push(Entry::new("draws-10k", NAME, move || draws::Draws::new(&own)));
    let own = device.clone();
    entries.push(Entry::new("meshes-10k", NAME, move || meshes::Meshes::new(&own)));
    if device.capabilities().has(Feature::LocalRead) {
        let own = device.clone();
        entries.push(Entry::new("game-frame", NAME, move || game::GameFrame::new(&own)));
    }
    // It is written for the one way of sharing a merged scope that is the fastest.
    let needed = [Feature::LocalRead, Feature::InlineSecondaries];
    if needed.into_iter().all(|feature| device.capabilities().has(feature)) {
        for count in [1, 2] {
            let device = device.clone();
            entries.push(Entry::new(format!("threads-{count}"), NAME, move || {
                threads::Merged::new(&device, count)
            }));
        }
    }
    entries
}
