//! The compiler's switches.

/// The compiler's switches. None of them changes a pixel, except that a tiling GPU may hold depth and
/// packed formats at a higher precision within a scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompileOptions {
    /// Drop passes whose results nothing needs.
    pub cull: bool,
    /// Run passes in another order where that lets more of them merge.
    pub reorder: bool,
    /// Let raster passes share a rendering scope.
    pub merge: bool,
    /// Where that merges passes, make inputs of sampled images that are read only at their own pixel.
    pub merge_sampled: bool,
    /// Let transient resources share memory.
    pub alias: bool,
    /// Run asynchronous compute passes on the second queue, where there is one.
    pub async_compute: bool,
    /// The bits of colour a pixel may hold in one scope, in place of the device's own
    /// [`Capabilities::tile_budget`](crate::Capabilities::tile_budget). `u32::MAX` lifts the limit.
    pub tile_budget: Option<u32>,
}

impl CompileOptions {
    /// Everything off: each pass runs alone, in the order declared.
    pub const REFERENCE: Self = Self::all(false);

    pub(crate) const DEFAULT: Self = Self::all(true);

    const fn all(on: bool) -> Self {
        Self {
            cull: on,
            reorder: on,
            merge: on,
            merge_sampled: on,
            alias: on,
            async_compute: on,
            tile_budget: None,
        }
    }
}

impl Default for CompileOptions {
    /// Everything on.
    fn default() -> Self {
        Self::DEFAULT
    }
}
