//! Colour write masks, packed in one word.

use ash::vk;

use crate::limits::MAX_COLOR_ATTACHMENTS;

/// A colour write mask for each of eight locations or indices, four bits each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct WriteMasks(pub u32);

impl WriteMasks {
    pub const ALL: Self = Self(u32::MAX);

    #[inline]
    pub fn get(self, place: u32) -> vk::ColorComponentFlags {
        vk::ColorComponentFlags::from_raw(self.0 >> (4 * place) & 0xf)
    }

    #[inline]
    #[must_use]
    pub fn with(self, place: u32, mask: vk::ColorComponentFlags) -> Self {
        Self(self.0 & !(0xf << (4 * place)) | (mask.as_raw() & 0xf) << (4 * place))
    }

    /// With every channel open at each place that has a bit in `places`.
    #[must_use]
    pub fn opened(self, places: u8) -> Self {
        let open = (0..u8::BITS).filter(|place| places >> place & 1 != 0);
        open.fold(self, |masks, place| masks.with(place, vk::ColorComponentFlags::RGBA))
    }

    /// A bit for each place that has any channel open.
    pub fn places(self) -> u8 {
        (0..u8::BITS).fold(0, |all, place| all | u8::from(!self.get(place).is_empty()) << place)
    }

    #[inline]
    pub fn to_array(self) -> [vk::ColorComponentFlags; MAX_COLOR_ATTACHMENTS] {
        std::array::from_fn(|place| self.get(place as u32))
    }
}
