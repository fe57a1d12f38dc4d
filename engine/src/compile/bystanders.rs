//! A scope's uses of resources other than as attachments and inputs.

use super::touch::{Touch, Touches};
use crate::plan::{BreakReason, ResourceIndex, Subresources};

/// The uses that are compared one by one, which is quick however many layers each has. Later ones
/// are looked up by cell, which is quick however many there are.
const LISTED: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Sampled,
    Read,
    Written,
    ResolveTarget,
}

impl Role {
    /// Two uses of the same texels can share a scope only if both read them, in one layout.
    pub fn check(self, other: Self, resource: ResourceIndex) -> Result<(), BreakReason> {
        match (self, other) {
            (Self::Sampled, Self::Sampled) | (Self::Read, Self::Read) => Ok(()),
            (Self::ResolveTarget, _) | (_, Self::ResolveTarget) => {
                Err(BreakReason::Resolve(resource))
            }
            _ => Err(BreakReason::Storage(resource)),
        }
    }
}

/// Uses that overlap have one role, or the later would have been refused.
#[derive(Default)]
pub(super) struct Bystanders {
    listed: Vec<(ResourceIndex, Subresources, Role)>,
    /// The cells of the later uses, oldest first. A constant has none, and is only ever read.
    claims: Vec<(usize, Role)>,
    /// For each cell of the frame, its position in `claims`. Empty until a scope needs it.
    claim_of: Vec<Option<u32>>,
}

impl Bystanders {
    pub fn clear(&mut self) {
        self.listed.clear();
        self.claims.drain(..).for_each(|(cell, _)| self.claim_of[cell] = None);
    }

    /// Whether any use overlaps `touch`. The newest that cannot stand beside `role` is an error.
    pub fn meet(&self, touch: &Touch, role: Role) -> Result<bool, BreakReason> {
        let (mut overlaps, mut newest_refusal) = (false, None);
        let mut compare = |age: usize, other: Role| {
            overlaps = true;
            if let Err(reason) = role.check(other, touch.resource)
                && newest_refusal.is_none_or(|(newest, _)| newest < age)
            {
                newest_refusal = Some((age, reason));
            }
        };
        for (age, (resource, range, other)) in self.listed.iter().enumerate() {
            if *resource == touch.resource && range.overlaps(&touch.footprint()) {
                compare(age, *other);
            }
        }
        if !self.claims.is_empty() {
            for claim in touch.cells().filter_map(|cell| self.claim_of[cell]) {
                compare(LISTED + claim as usize, self.claims[claim as usize].1);
            }
        }
        newest_refusal.map_or(Ok(overlaps), |(_, reason)| Err(reason))
    }

    pub fn add(&mut self, touches: &Touches, touch: &Touch, role: Role) -> Result<(), BreakReason> {
        let used = (touch.resource, touch.footprint(), role);
        // Those of an entangled resource have all been met before the first is added.
        if (touch.is_entangled || self.meet(touch, role)?) && self.listed.contains(&used) {
            return Ok(());
        }
        if self.listed.len() < LISTED {
            self.listed.push(used);
            return Ok(());
        }
        self.claim_of.resize(touches.site_count() * 2, None);
        for cell in touch.cells() {
            self.claim_of[cell].get_or_insert_with(|| {
                self.claims.push((cell, role));
                self.claims.len() as u32 - 1
            });
        }
        Ok(())
    }
}
