//! Light from all around, as a panorama.

use std::fmt;
use std::sync::Arc;

use super::Stamp;
use crate::error::{Error, Result};

/// What the brightest texel is stored as. Half floats then keep a range of 2^29 at full precision.
const STORED_PEAK: f32 = 32768.0;

/// A panorama that lights every surface, on top of the [`Sky`](crate::Sky). Clones share the texels.
#[derive(Clone)]
pub struct Environment {
    /// Multiplies the texels. It starts out 1.
    pub intensity: f32,
    /// Whether it also shows in the background. It starts out true.
    pub visible: bool,
    pub(crate) size: [u32; 2],
    /// Half floats, which `scale` turns into the light that was given.
    pub(crate) texels: Arc<[[u16; 4]]>,
    pub(crate) scale: f32,
    pub(crate) made: Stamp,
}

impl Environment {
    /// Takes rows of linear red, green and blue in candela a square metre, in the equirectangular
    /// projection: the top row is +Y, the middle is -Z, and +X lies to the right of that.
    ///
    /// # Errors
    /// If `size` is empty or is not that of `rgb`, or a value is negative or not finite.
    pub fn from_equirectangular(size: [u32; 2], rgb: &[[f32; 3]]) -> Result<Self> {
        if rgb.is_empty() || u64::from(size[0]) * u64::from(size[1]) != rgb.len() as u64 {
            let rule = "its texels must fill its size, and there must be at least one";
            return Err(Error::Environment { rule });
        }
        if !rgb.as_flattened().iter().all(|&value| is_light(value)) {
            return Err(Error::Environment { rule: "its texels must be finite and not negative" });
        }
        let scale = rgb.as_flattened().iter().copied().fold(1e-20, f32::max) / STORED_PEAK;
        let texels = rgb.iter().map(|&[r, g, b]| [r, g, b, 0.0].map(|value| half(value / scale)));
        let (texels, made) = (texels.collect(), Stamp::now());
        Ok(Self { intensity: 1.0, visible: true, size, texels, scale, made })
    }

    pub(crate) fn check(&self) -> Result<()> {
        let rule = "its intensity must be finite and not negative";
        if is_light(self.intensity) { Ok(()) } else { Err(Error::Environment { rule }) }
    }
}

impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Environment")
            .field("size", &self.size)
            .field("intensity", &self.intensity)
            .field("visible", &self.visible)
            .finish_non_exhaustive()
    }
}

fn is_light(value: f32) -> bool {
    (0.0..=f32::MAX).contains(&value)
}

/// The nearest half float to a value from 0 to `STORED_PEAK`.
fn half(value: f32) -> u16 {
    // Multiplying moves the exponent's bias from 127 to 15, and makes subnormals where halves have them.
    const REBIAS: f32 = f32::from_bits(15 << 23);
    (((value.abs() * REBIAS).to_bits() + (1 << 12)) >> 13) as u16
}
