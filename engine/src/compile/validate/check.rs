//! One pass under check, and the comparisons that its rules share.

use ash::vk;

use crate::capabilities::Capabilities;
use crate::error::{Error, Problem, Result};
use crate::graph::ImageDesc;
use crate::plan::{Declaration, PassIndex, Use};

pub(super) struct PassCheck<'a> {
    pub declaration: &'a Declaration,
    pub capabilities: &'a Capabilities,
    pub pass: PassIndex,
    pub uses: &'a [Use],
}

impl PassCheck<'_> {
    #[inline]
    pub fn of_pass<T>(&self, outcome: Result<T, Problem>) -> Result<T> {
        outcome
            .map_err(|problem| Error::from(problem).in_pass(self.declaration.pass_name(self.pass)))
    }

    #[inline]
    pub fn of_use(&self, culprit: &Use, outcome: Result<(), Problem>) -> Result<()> {
        outcome.map_err(|problem| self.declaration.blame(self.pass, culprit.resource, problem))
    }

    pub fn image(&self, used: &Use) -> &ImageDesc {
        self.declaration.image(used.resource)
    }

    pub fn extent(&self, used: &Use) -> [u32; 3] {
        self.image(used).mip_extent(used.range.first_mip)
    }
}

/// `Ok` if the two are equal, and otherwise the problem made from them.
#[inline]
fn same<T: PartialEq>(
    expected: T,
    found: T,
    problem: impl FnOnce(T, T) -> Problem,
) -> Result<(), Problem> {
    if expected == found { Ok(()) } else { Err(problem(expected, found)) }
}

pub(super) fn same_extent(expected: [u32; 3], found: [u32; 3]) -> Result<(), Problem> {
    same(expected, found, |expected, found| Problem::ExtentMismatch { expected, found })
}

pub(super) fn same_samples(expected: u32, found: u32) -> Result<(), Problem> {
    same(expected, found, |expected, found| Problem::SampleMismatch { expected, found })
}

pub(super) fn same_layers(expected: u32, found: u32) -> Result<(), Problem> {
    same(expected, found, |expected, found| Problem::LayerMismatch { expected, found })
}

pub(super) fn same_format(expected: vk::Format, found: vk::Format) -> Result<(), Problem> {
    same(expected, found, |expected, found| Problem::FormatMismatch { expected, found })
}
