//! Uses of the same texels or bytes within one pass.

use super::access::Access;
use super::declaration::{Declaration, PassIndex, ResourceIndex, Use};

impl Declaration {
    #[inline]
    pub(crate) fn overlap(&self, a: &Use, b: &Use) -> bool {
        let footprint =
            |range| self[a.resource].image().map_or(range, |desc| desc.footprint(range));
        a.resource == b.resource && footprint(a.range).overlaps(&footprint(b.range))
    }

    /// Whether `used` is an input that its own pass draws to.
    #[inline]
    pub(crate) fn is_feedback(&self, pass: PassIndex, used: &Use) -> bool {
        let draws_it = |other: &Use| {
            other.access.is_attachment() && other.access.writes() && self.overlap(used, other)
        };
        used.access.is_input() && self.uses(pass).iter().any(draws_it)
    }

    /// Whether shaders or a transfer reach the same part in two ways that no specific layout serves.
    #[inline]
    pub(crate) fn need_general_layout(&self, a: &Use, b: &Use) -> bool {
        let is_plain_read = |access: Access| !access.writes() && !access.is_storage();
        let read_together = match self[a.resource].image() {
            _ if a.resource != b.resource || a.access.is_in_area() || b.access.is_in_area() => {
                return false;
            }
            Some(_) => is_plain_read(a.access) == is_plain_read(b.access),
            None => true,
        };
        (a.access.writes() || b.access.writes() || !read_together) && self.overlap(a, b)
    }

    /// Whether any two uses of a pass do. Its shaders or its transfer then find all of the resource in
    /// the general layout.
    pub(crate) fn is_entangled(&self, pass: PassIndex, resource: ResourceIndex) -> bool {
        let uses = self.uses(pass);
        let mut own = uses.iter().enumerate().filter(|(_, used)| used.resource == resource);
        own.any(|(position, a)| uses[..position].iter().any(|b| self.need_general_layout(a, b)))
    }
}
