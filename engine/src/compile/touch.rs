//! Uses split by aspect, and the numbering of the subresources that they reach.
//!
//! A *site* is one mip of one layer, or a whole buffer. A *cell* is one aspect of a site.
//! Contents are tracked by cell. Hazards are tracked by site, because writing depth may rewrite
//! the stencil beside it.

use std::ops::Range;

use ash::vk;

use super::validate::Shape;
use crate::error::{Result, at_most};
use crate::format;
use crate::graph::ImageKind;
use crate::graph::declaration::span;
use crate::limits::{MAX_SUBRESOURCE_USES, MAX_SUBRESOURCES};
use crate::plan::{
    Access, Declaration, Origin, PassIndex, Prior, ResourceIndex, Subresources, Use,
};
use crate::sort;

/// One aspect of one use, and what the compiler has learnt about it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Touch {
    pub pass: PassIndex,
    pub resource: ResourceIndex,
    pub range: Subresources,
    pub access: Access,
    pub prior: Prior,
    pub stages: vk::ShaderStageFlags,
    pub sites: Sites,
    /// As [`Declaration::format_of`] gives it.
    pub format: vk::Format,
    pub is_volume: bool,
    pub may_overlap: bool,

    /// It is an input that its pass draws to. The attachment's touch stands for both in the contents.
    pub is_feedback: bool,
    /// See [`Declaration::is_entangled`].
    pub is_entangled: bool,
    /// The pass's result depends on the earlier contents.
    pub reads: bool,
    /// None of the earlier contents survive.
    pub replaces: bool,
    /// The pass resolves it.
    pub resolved: bool,
    /// The earlier contents are needed: read, or kept for a later pass.
    pub consumes: bool,
    /// Where the earlier contents come from.
    pub source: Source,
    /// For a write, how many later touches consume it.
    pub consumers: u32,
    /// It is the last write to some part of an imported resource.
    pub exported: bool,
}

/// The origin of a subresource's contents, ordered from oldest to newest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    Nothing,
    Import,
    Pass(PassIndex),
}

/// The numbers of the sites in a box of mips and layers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sites {
    first: u32,
    layers: u32,
    mips: u32,
    mip_stride: u32,
}

impl Sites {
    /// Mip after mip, and within a mip layer after layer.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let (mut row, mut layer, mut mips_left) = (self.first, 0, self.mips);
        std::iter::from_fn(move || {
            (mips_left > 0).then(|| {
                let site = row + layer;
                layer += 1;
                if layer == self.layers {
                    (row, layer, mips_left) = (row + self.mip_stride, 0, mips_left - 1);
                }
                site as usize
            })
        })
    }
}

impl Touch {
    /// 1 for stencil, and 0 for any other aspect.
    #[inline]
    pub fn plane(&self) -> usize {
        usize::from(self.range.aspects == vk::ImageAspectFlags::STENCIL)
    }

    /// Its cells. A constant resource has none, as it needs no tracking.
    #[inline]
    pub fn cells(&self) -> impl Iterator<Item = usize> + use<> {
        let plane = self.plane();
        let sites = if self.is_feedback { Sites::default() } else { self.sites };
        sites.iter().map(move |site| site * 2 + plane)
    }

    /// As [`ImageDesc::footprint`](crate::ImageDesc::footprint).
    #[inline]
    pub fn footprint(&self) -> Subresources {
        if self.is_volume { self.range.first_layer_only() } else { self.range }
    }

    /// Whether a scope that begins with this touch must load the attachment.
    pub fn loads(&self) -> bool {
        self.prior == Prior::Keep && self.consumes && self.source != Source::Nothing
    }
}

/// Every touch of a frame, pass after pass.
pub(super) struct Touches {
    pub all: Vec<Touch>,
    of_pass: Vec<Range<u32>>,
    /// The first site of each resource, and then the number of sites.
    first_site: Vec<u32>,
    /// The position of a write in `all`, and a pass that consumes it; sorted.
    pub consumed_by: Vec<(u32, PassIndex)>,
}

impl Touches {
    pub fn new(declaration: &Declaration, shapes: &[Option<Shape>]) -> Result<Self> {
        let mut touches = Self {
            all: Vec::with_capacity(declaration.uses.len()),
            of_pass: Vec::with_capacity(declaration.passes.len()),
            first_site: number_sites(declaration)?,
            consumed_by: Vec::new(),
        };
        let reached = declaration.uses.iter().map(|used| site_count(&used.range)).sum();
        at_most("mips times layers over all uses", reached, MAX_SUBRESOURCE_USES as u64)?;
        for pass in declaration.passes() {
            let start = touches.all.len() as u32;
            let uses = declaration.uses(pass);
            for position in 0..uses.len() {
                touches.add(declaration, pass, shapes[pass.index()].as_ref(), uses, position);
            }
            let own = &mut touches.all[start as usize..];
            let repeats = |(position, a): (usize, &Use)| {
                uses[..position].iter().any(|b| a.resource == b.resource)
            };
            if uses.iter().enumerate().any(repeats) {
                untangle(declaration, pass, own);
            }
            touches.of_pass.push(start..touches.all.len() as u32);
        }
        Ok(touches)
    }

    fn add(
        &mut self,
        declaration: &Declaration,
        pass: PassIndex,
        shape: Option<&Shape>,
        uses: &[Use],
        position: usize,
    ) {
        let Use { resource, range, access, prior, stages, may_overlap, .. } = uses[position];
        let desc = declaration[resource].image();
        let footprint = desc.map_or(range, |desc| desc.footprint(range));
        let sites = match &declaration[resource] {
            declared if declared.origin == Origin::Constant => Sites::default(),
            declared => {
                let mip_stride = declared.image().map_or(1, |desc| desc.layers);
                let within = range.first_mip * mip_stride + footprint.first_layer;
                let first = self.first_site[resource.index()] + within;
                Sites { first, layers: footprint.layers, mips: range.mips, mip_stride }
            }
        };
        let in_area = access.is_attachment() || matches!(access, Access::Resolve(..));
        let is_volume = desc.is_some_and(|desc| desc.kind == ImageKind::Volume);
        let is_whole = !in_area
            || shape.zip(desc).is_some_and(|(shape, desc)| {
                let [width, height, depth] = desc.mip_extent(range.first_mip);
                shape.is_whole()
                    && shape.extent == [width, height]
                    && (!is_volume || range.layers == depth)
            });
        let resolves_it =
            |u: &Use| matches!(u.access, Access::Resolve(p, _) if p as usize == position);
        for aspect in format::each_aspect(range.aspects) {
            self.all.push(Touch {
                pass,
                resource,
                range: range.with_aspects(aspect),
                access,
                prior,
                stages,
                sites,
                format: declaration.format_of(&uses[position]),
                is_volume,
                may_overlap,
                is_feedback: false,
                is_entangled: false,
                reads: match access {
                    Access::DepthWrite => prior == Prior::Keep,
                    Access::StorageReadWrite(_) => true,
                    _ => !access.writes(),
                },
                replaces: prior != Prior::Keep && is_whole,
                resolved: access.is_attachment() && uses.iter().any(resolves_it),
                consumes: false,
                source: Source::Nothing,
                consumers: 0,
                exported: false,
            });
        }
    }

    /// The positions in `all` of a pass's touches.
    #[inline]
    pub fn positions(&self, pass: PassIndex) -> Range<usize> {
        span(&self.of_pass[pass.index()])
    }

    #[inline]
    pub fn of(&self, pass: PassIndex) -> &[Touch] {
        &self.all[self.positions(pass)]
    }

    pub fn site_count(&self) -> usize {
        self.first_site.last().map_or(0, |&count| count as usize)
    }

    pub fn sites_of(&self, resource: ResourceIndex) -> Range<usize> {
        self.first_site[resource.index()] as usize..self.first_site[resource.index() + 1] as usize
    }

    pub fn cells_of(&self, resource: ResourceIndex) -> Range<usize> {
        let sites = self.sites_of(resource);
        sites.start * 2..sites.end * 2
    }

    /// The passes that consume the write at `position`.
    pub fn consumers(&self, position: usize) -> impl Iterator<Item = PassIndex> {
        let first = self.consumed_by.partition_point(|&(write, _)| (write as usize) < position);
        self.consumed_by[first..][..self.all[position].consumers as usize].iter().map(|pair| pair.1)
    }
}

/// Marks the touches of a pass that reach the same cells, and puts them in the order in which they
/// see the earlier contents.
#[cold]
fn untangle(declaration: &Declaration, pass: PassIndex, touches: &mut [Touch]) {
    let mut resources = Vec::from_iter(touches.iter().map(|touch| touch.resource));
    resources.sort_unstable();
    resources.dedup();
    resources.retain(|&resource| declaration.is_entangled(pass, resource));
    for position in 0..touches.len() {
        let Touch { resource, range, access, .. } = touches[position];
        let draws_it = |own: &Touch| {
            (own.resource, own.range) == (resource, range)
                && own.access.is_attachment()
                && own.access.writes()
        };
        if let Some(drawn) = touches.iter_mut().find(|own| access.is_input() && draws_it(own)) {
            if !matches!(drawn.prior, Prior::Clear(_)) {
                (drawn.prior, drawn.reads, drawn.replaces) = (Prior::Keep, true, false);
            }
            touches[position].is_feedback = true;
        } else if !access.is_in_area() && resources.contains(&resource) {
            let touch = &mut touches[position];
            (touch.is_entangled, touch.replaces) = (true, false);
        }
    }
    sort::by_key(touches, |touch| {
        touch.is_feedback || (touch.is_entangled && touch.access.writes())
    });
}

fn site_count(range: &Subresources) -> u64 {
    u64::from(range.mips) * u64::from(range.layers)
}

fn number_sites(declaration: &Declaration) -> Result<Vec<u32>> {
    let mut first_site = Vec::with_capacity(declaration.resources.len() + 1);
    let mut count = 0;
    for resource in &declaration.resources {
        first_site.push(count as u32);
        if resource.origin != Origin::Constant {
            count += site_count(&resource.whole());
        }
        at_most("mips times layers over all resources", count, MAX_SUBRESOURCES as u64)?;
    }
    first_site.push(count as u32);
    Ok(first_site)
}
