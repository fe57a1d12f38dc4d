//! A device under the validation layer, whose every message fails the test.

use std::ops::Deref;

use framefuse::{Device, DeviceOptions, Feature, Features, ValidationLog};

/// Validation on, and the features named in `FRAMEFUSE_WITHOUT` masked off.
pub fn device_options() -> DeviceOptions {
    let without = std::env::var("FRAMEFUSE_WITHOUT").unwrap_or_default();
    let mut options = DeviceOptions::default();
    options.validation = true;
    options.without = without.parse().unwrap_or_else(|error| panic!("FRAMEFUSE_WITHOUT: {error}"));
    options
}

/// A test's device. Declare it first, so that it is dropped last and leaks are reported too.
#[derive(Debug)]
pub struct Gpu {
    device: Device,
    /// After `device`, so that it hears what the layer says when that is destroyed.
    silence: Silence,
}

impl Gpu {
    /// Panics if there is no driver or no validation layer.
    #[allow(clippy::new_without_default, reason = "making a device is too much for a default")]
    pub fn new() -> Self {
        Self::with_options(&device_options())
    }

    /// A device with these features masked off, beyond those that the whole run masks.
    pub fn without(features: impl Into<Features>) -> Self {
        let mut options = device_options();
        options.without = options.without.with(features);
        Self::with_options(&options)
    }

    /// A device with these options, which must have validation on.
    pub fn with_options(options: &DeviceOptions) -> Self {
        let device = Device::new(options)
            .unwrap_or_else(|error| panic!("{error}\n`cargo xtask test` provides the drivers"));
        let silence = Silence(device.validation_log().expect("tests run under validation"));
        Self { device, silence }
    }

    /// Whether the device uses `feature`.
    pub fn has(&self, feature: Feature) -> bool {
        self.capabilities().has(feature)
    }

    /// Whether passes that need `feature`, a kind of local read, can share a scope: with it, or as subpasses.
    pub fn merges_with(&self, feature: Feature) -> bool {
        self.has(feature) || self.has(Feature::Subpasses)
    }

    /// Fails now if the layer has said anything.
    #[track_caller]
    pub fn assert_silent(&self) {
        self.silence.check();
    }
}

impl Deref for Gpu {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

#[derive(Debug)]
struct Silence(ValidationLog);

impl Silence {
    #[track_caller]
    fn check(&self) {
        let messages = self.0.take();
        let shown = messages[..messages.len().min(4)].join("\n\n");
        if !std::thread::panicking() {
            assert!(messages.is_empty(), "{} validation messages:\n{shown}", messages.len());
        } else if !messages.is_empty() {
            eprintln!("{} validation messages:\n{shown}", messages.len());
        }
    }
}

impl Drop for Silence {
    fn drop(&mut self) {
        self.check();
    }
}
