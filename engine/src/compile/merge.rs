//! Whether passes can share a rendering scope, and what that scope would cost.
//!
//! A pass reads all of its inputs one way. If the scope holds any of them as a colour attachment,
//! or writes one, they are all read locally, and the others are attached too. Otherwise they are
//! fetched from memory.

use std::cell::RefCell;

use ash::vk;

use super::analysis::Analysis;
use super::bystanders::{Bystanders, Role};
use super::entries::{Entry, Mask, Masks, positions};
use super::touch::Touch;
use super::validate::Shape;
use crate::capabilities::Feature;
use crate::format;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_SUBPASSES};
use crate::plan::{Access, BreakReason, Origin, PassIndex, ResourceIndex, Traffic};

type Blame = fn(ResourceIndex) -> BreakReason;

/// A scope that grows a pass at a time. Once a pass is refused, it must be begun again.
pub(super) struct Merger<'a> {
    pub analysis: &'a Analysis<'a>,
    pub shape: Option<Shape>,
    pub entries: Vec<Entry>,
    pub masks: Masks,
    /// The inputs of each pass that fetches them, and all of those together.
    fetches: Vec<Mask>,
    fetched: Mask,
    fetched_bytes: u64,
    resolved_bytes: u64,
    /// The most colour that one pass draws: so much is allowed even past the tile budget.
    widest_pass_bits: u32,
    bystanders: Bystanders,
    /// What the scope's one pass reads through copies, if it does.
    pub copied: Option<ResourceIndex>,
    /// Why dynamic rendering cannot hold the scope, so that it takes a render pass object.
    needs_render_pass: Option<BreakReason>,
    /// Whether it takes one, for that reason or to begin faster.
    pub is_render_pass: bool,
    /// How many more passes a render pass object could take; `None` once it can be none.
    subpasses_left: Option<usize>,
    /// Present while causes are being collected.
    noted: Option<RefCell<Vec<BreakReason>>>,
}

impl<'a> Merger<'a> {
    pub fn new(analysis: &'a Analysis<'a>) -> Self {
        Self {
            analysis,
            shape: None,
            entries: Vec::new(),
            masks: Masks::default(),
            fetches: Vec::new(),
            fetched: 0,
            fetched_bytes: 0,
            resolved_bytes: 0,
            widest_pass_bits: 0,
            bystanders: Bystanders::default(),
            copied: None,
            needs_render_pass: None,
            is_render_pass: false,
            subpasses_left: None,
            noted: None,
        }
    }

    pub fn begin(&mut self) {
        self.bystanders.clear();
        self.entries.clear();
        self.fetches.clear();
        (self.shape, self.masks) = (None, Masks::default());
        (self.fetched, self.fetched_bytes, self.resolved_bytes) = (0, 0, 0);
        (self.widest_pass_bits, self.copied, self.needs_render_pass) = (0, None, None);
        self.is_render_pass = false;
        self.subpasses_left =
            self.analysis.capabilities.merges_subpasses().then_some(MAX_SUBPASSES);
    }

    /// The traffic of these passes as one step, if they can be one.
    pub fn cost_of(&mut self, passes: impl ExactSizeIterator<Item = PassIndex>) -> Option<u64> {
        self.begin();
        let alone = passes.len() == 1;
        for pass in passes {
            if !self.analysis.is_raster(pass) {
                return alone.then_some(0);
            }
            self.add(pass).ok()?;
        }
        Some(self.traffic().total())
    }

    /// Adds a raster pass whatever stands against it, and returns all that does, which may repeat what
    /// stood against earlier passes. Afterwards the scope is good for nothing but more of this.
    pub fn force(&mut self, pass: PassIndex) -> Vec<BreakReason> {
        self.noted = Some(RefCell::default());
        let last = self.add(pass).err();
        self.noted.take().into_iter().flat_map(RefCell::into_inner).chain(last).collect()
    }

    /// Adds a raster pass. A scope's first pass is never refused.
    pub fn add(&mut self, pass: PassIndex) -> Result<(), BreakReason> {
        let analysis = self.analysis;
        let (shape, copied) =
            (analysis.shapes[pass.index()].unwrap_or_default(), analysis.copied(pass));
        if let Some(own) = &self.shape {
            self.check_shapes(own, &shape)?;
            for resource in self.copied.into_iter().chain(copied) {
                self.refuse(BreakReason::Copied(resource))?;
            }
        }
        (self.shape, self.copied) = (Some(shape), copied);
        // Turnip and SwiftShader get a depth resolve wrong in any subpass but the last.
        let resolved_depth = self.masks.resolved & !self.masks.color;
        if self.needs_render_pass.is_some() {
            self.refuse_any(resolved_depth, BreakReason::Resolve)?;
        }
        self.subpasses_left = self.subpasses_left.filter(|_| resolved_depth == 0);
        let left = self.subpasses_left.filter(|_| analysis.declaration[pass].allows_render_pass());
        self.subpasses_left = left.and_then(|left| left.checked_sub(1));
        self.needs_render_pass.map_or(Ok(()), |reason| self.fall_back(reason))?;
        for touch in analysis.touches.of(pass).iter().filter(|touch| touch.is_entangled) {
            self.bystanders.meet(touch, Role::Written).map(drop).or_else(|why| self.refuse(why))?;
        }

        let (mut inputs, mut writes, mut resolves) = (0, 0, 0);
        for position in analysis.touches.positions(pass) {
            let touch = &analysis.touches.all[position];
            if !touch.access.is_per_pixel() {
                self.add_bystander(touch, &shape)?;
                continue;
            }
            let bit = 1 << self.add_entry(touch, position, &shape)?;
            match touch.access {
                Access::Input(_) => inputs |= bit,
                _ => self.masks.attached |= bit,
            }
            writes |= if touch.access.writes() { bit } else { 0 };
            resolves |= if touch.resolved { bit } else { 0 };
        }
        self.refuse_any(self.masks.resolved & (writes | resolves), BreakReason::Resolve)?;
        self.masks.written |= writes;
        self.masks.resolved |= resolves;
        self.widest_pass_bits = self.widest_pass_bits.max(self.color_bits(writes));
        self.freeze_shared_aspects(inputs & !writes, writes);
        match copied {
            Some(_) => self.fetched_bytes = self.select(inputs).map(|entry| entry.bytes).sum(),
            None => self.add_inputs(inputs)?,
        }
        self.check_limits()
    }

    pub fn traffic(&self) -> Traffic {
        let mut traffic =
            Traffic { loaded: 0, stored: self.resolved_bytes, sampled: self.fetched_bytes };
        for entry in self.select(self.masks.attached) {
            traffic.loaded += if entry.loads { entry.bytes } else { 0 };
            if self.copied.is_some() {
                // The scope runs in two parts, and each stores all that the pass writes.
                traffic.loaded += entry.bytes;
                traffic.stored += entry.last_write.map_or(0, |_| 2 * entry.bytes);
            } else if entry.exported || entry.consumers_left > 0 {
                traffic.stored += entry.bytes;
            }
        }
        traffic
    }

    /// The position of the entry that a per-pixel touch of the scope uses.
    #[inline]
    pub fn find(&self, touch: &Touch) -> Option<usize> {
        self.entries.iter().position(|e| e.resource == touch.resource && e.range == touch.range)
    }

    fn select(&self, mask: Mask) -> impl Iterator<Item = &Entry> {
        positions(mask).map(|position| &self.entries[position])
    }

    fn color_bits(&self, mask: Mask) -> u32 {
        self.select(mask & self.masks.color).map(|entry| entry.bits).sum()
    }

    /// Refuses the pass, unless causes are being collected: then it notes this one, and goes on.
    #[cold]
    fn refuse(&self, reason: BreakReason) -> Result<(), BreakReason> {
        self.noted.as_ref().map(|noted| noted.borrow_mut().push(reason)).ok_or(reason)
    }

    fn refuse_any(&self, mask: Mask, reason: Blame) -> Result<(), BreakReason> {
        self.select(mask).try_for_each(|entry| self.refuse(reason(entry.resource)))
    }

    /// Takes a render pass object where local read falls short, or else refuses for that reason.
    fn fall_back(&mut self, reason: BreakReason) -> Result<(), BreakReason> {
        self.needs_render_pass.get_or_insert(reason);
        self.is_render_pass = true;
        if self.subpasses_left.is_some() { Ok(()) } else { self.refuse(reason) }
    }

    fn fall_back_for(&mut self, mask: Mask, reason: Blame) -> Result<(), BreakReason> {
        positions(mask).try_for_each(|at| self.fall_back(reason(self.entries[at].resource)))
    }

    fn check_shapes(&self, scope: &Shape, pass: &Shape) -> Result<(), BreakReason> {
        let require = |holds: bool, reason| if holds { Ok(()) } else { self.refuse(reason) };
        require(self.analysis.options.merge, BreakReason::Disabled)?;
        require(scope.extent == pass.extent, BreakReason::Extent)?;
        // Whole attachments differ in area only because they differ in extent.
        let are_whole = || scope.fills_extent() && pass.fills_extent();
        require(scope.area == pass.area || are_whole(), BreakReason::Area)?;
        require(scope.samples == pass.samples, BreakReason::Samples)?;
        let views = |shape: &Shape| (shape.layers, shape.view_mask);
        require(views(scope) == views(pass), BreakReason::Views)
    }

    fn add_entry(&mut self, touch: &Touch, at: usize, shape: &Shape) -> Result<usize, BreakReason> {
        let position = match self.find(touch) {
            Some(position) => position,
            None => self.new_entry(touch, at, shape)?,
        };
        if self.entries[position].format != touch.format {
            self.refuse(BreakReason::OverlappingRanges(touch.resource))?;
        }
        let entry = &mut self.entries[position];
        if touch.access.writes() {
            (entry.last_write, entry.consumers_left) = (Some(at), touch.consumers);
            entry.exported = touch.exported;
        } else if entry.last_write.is_some() && !touch.is_feedback {
            entry.consumers_left = entry.consumers_left.saturating_sub(1);
        }

        let capabilities = self.analysis.capabilities;
        let reason = match touch.access {
            Access::Color(_) | Access::Coverage(_) if !capabilities.has(Feature::LocalRead) => {
                BreakReason::NoLocalRead
            }
            Access::Color(_) | Access::Coverage(_) if capabilities.map_ends_pass => {
                BreakReason::Restart
            }
            Access::Color(0) if self.analysis.declaration[touch.pass].dual_source => {
                BreakReason::DualSource
            }
            // The specification leaves open whether the location is remapped; equal ones suit both.
            Access::Coverage(_) if capabilities.has(Feature::CoverageToColor) => {
                BreakReason::CoverageLocation
            }
            _ => return Ok(position),
        };
        let index = touch.access.location();
        let taken = self.entries.iter().position(|entry| entry.pinned == index);
        let moved = std::mem::replace(&mut self.entries[position].pinned, index).is_some();
        match taken.map_or(!moved, |taken| taken == position) {
            true => Ok(position),
            false if !capabilities.has(Feature::LocalRead) => {
                self.fall_back(reason(touch.resource)).map(|()| position)
            }
            false => self.refuse(reason(touch.resource)).map(|()| position),
        }
    }

    fn new_entry(&mut self, touch: &Touch, at: usize, shape: &Shape) -> Result<usize, BreakReason> {
        let (Touch { resource, range, format, .. }, footprint) = (*touch, touch.footprint());
        if self.entries.iter().any(|e| e.resource == resource && e.footprint.overlaps(&footprint)) {
            self.refuse(BreakReason::OverlappingRanges(resource))?;
        }
        let position = self.entries.len();
        if position == Mask::BITS as usize {
            return Err(BreakReason::Inputs(Mask::BITS));
        }
        let sampled = self.bystanders.meet(touch, Role::Sampled);
        let sampled = sampled.or_else(|why| self.refuse(why).map(|()| false))?;
        self.masks.sampled |= Mask::from(sampled) << position;
        self.masks.color |= Mask::from(range.aspects == vk::ImageAspectFlags::COLOR) << position;
        let desc = self.analysis.declaration.image(resource);
        let bytes = format::block_bytes(desc.format, range.aspects) * desc.samples;
        self.entries.push(Entry {
            resource,
            range,
            format,
            footprint,
            bytes: u64::from(bytes) * shape.pixels(),
            first_touch: at,
            last_write: None,
            consumers_left: 0,
            pinned: None,
            bits: bytes * 8,
            loads: touch.loads(),
            exported: false,
        });
        Ok(position)
    }

    fn add_bystander(&mut self, touch: &Touch, shape: &Shape) -> Result<(), BreakReason> {
        let Touch { resource, range, .. } = *touch;
        let role = match touch.access {
            _ if touch.is_entangled => Role::Written,
            Access::Sampled(..) => Role::Sampled,
            Access::UnboundRead if self.analysis.declaration[resource].image().is_some() => {
                Role::Sampled
            }
            Access::Resolve(..) => {
                let format = self.analysis.declaration.image(resource).format;
                let bytes = u64::from(format::block_bytes(format, range.aspects));
                self.resolved_bytes += bytes * shape.pixels();
                Role::ResolveTarget
            }
            access if access.writes() => Role::Written,
            _ => Role::Read,
        };
        self.bystanders.add(&self.analysis.touches, touch, role).or_else(|why| self.refuse(why))?;
        for (position, entry) in self.entries.iter().enumerate() {
            if entry.resource == resource && entry.footprint.overlaps(&touch.footprint()) {
                match role.check(Role::Sampled, resource) {
                    Ok(()) => self.masks.sampled |= 1 << position,
                    Err(why) => self.refuse(why)?,
                }
            }
        }
        Ok(())
    }

    fn freeze_shared_aspects(&mut self, inputs: Mask, writes: Mask) {
        for input in positions(inputs & !self.masks.color) {
            let Entry { resource, range, .. } = self.entries[input];
            if self.select(writes).any(|e| e.resource == resource && e.range.same_texels(&range)) {
                self.masks.frozen |= 1 << input;
            }
        }
    }

    fn add_inputs(&mut self, inputs: Mask) -> Result<(), BreakReason> {
        self.choose_input_mode(inputs)?;
        // Attaching an image turns earlier fetches of it into local reads, which attach more.
        while self.fetched & self.masks.hot() != 0 {
            (self.fetched, self.fetched_bytes) = (0, 0);
            for earlier in std::mem::take(&mut self.fetches) {
                self.choose_input_mode(earlier)?;
            }
        }
        Ok(())
    }

    fn choose_input_mode(&mut self, inputs: Mask) -> Result<(), BreakReason> {
        if inputs & self.masks.hot() != 0 {
            self.read_locally(inputs)?;
        } else if inputs != 0 {
            self.fetches.push(inputs);
            self.fetched |= inputs;
            self.fetched_bytes += self.select(inputs).map(|entry| entry.bytes).sum::<u64>();
        }
        Ok(())
    }

    fn read_locally(&mut self, inputs: Mask) -> Result<(), BreakReason> {
        let Analysis { capabilities, declaration, .. } = self.analysis;
        let samples = self.shape.map_or(1, |shape| shape.samples);
        let lacking = |feature, mask| if capabilities.has(feature) { 0 } else { mask };
        let hot = inputs & self.masks.hot();
        self.fall_back_for(lacking(Feature::LocalRead, hot), BreakReason::NoLocalRead)?;
        self.refuse_any(
            if capabilities.barrier_ends_pass { hot } else { 0 },
            BreakReason::Restart,
        )?;
        let depth = inputs & !self.masks.color;
        self.fall_back_for(lacking(Feature::DepthLocalRead, depth), BreakReason::NoDepthLocalRead)?;
        let multisampled =
            lacking(Feature::MultisampleLocalRead, if samples > 1 { hot } else { 0 });
        self.fall_back_for(multisampled, BreakReason::NoMultisampleLocalRead)?;

        for entry in self.select(inputs & !self.masks.read_locally) {
            let (feature, usage) = match entry.range.aspects {
                vk::ImageAspectFlags::COLOR => (
                    vk::FormatFeatureFlags::COLOR_ATTACHMENT,
                    vk::ImageUsageFlags::COLOR_ATTACHMENT,
                ),
                _ => (
                    vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT,
                    vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT,
                ),
            };
            let usage = (usage | vk::ImageUsageFlags::INPUT_ATTACHMENT).as_raw();
            let allowed = match declaration[entry.resource].origin {
                Origin::Imported(import) => import.usage & usage == usage,
                origin => origin == Origin::Transient,
            };
            let desc = declaration.image(entry.resource);
            let supported = capabilities.format(entry.format).features.contains(feature);
            if !(allowed && supported && desc.samples == samples) {
                self.refuse(BreakReason::NotAttachable(entry.resource))?;
            }
        }
        self.masks.read_locally |= inputs;
        self.masks.attached |= inputs;
        Ok(())
    }

    fn check_limits(&self) -> Result<(), BreakReason> {
        let Analysis { capabilities, options, .. } = self.analysis;
        let masks = &self.masks;
        self.refuse_any(masks.sampled & masks.hot(), BreakReason::Sampled)?;
        self.refuse_any(masks.frozen & masks.written, BreakReason::DepthStencilFeedback)?;

        let mut depths = self.select(masks.attached & !masks.color);
        if let Some(first) = depths.next() {
            let other =
                |e: &&Entry| e.resource != first.resource || !e.range.same_texels(&first.range);
            depths
                .filter(other)
                .try_for_each(|e| self.refuse(BreakReason::SecondDepthImage(e.resource)))?;
        }
        let limit = capabilities.max_color_attachments.min(MAX_COLOR_ATTACHMENTS as u32);
        if (masks.attached & masks.color).count_ones() > limit {
            self.refuse(BreakReason::ColorAttachments(limit))?;
        }
        if let Some(budget) = options.tile_budget.or(capabilities.tile_budget) {
            let bits = self.color_bits(masks.attached);
            if bits > budget.max(self.widest_pass_bits) {
                self.refuse(BreakReason::TileBudget { bits, budget })?;
            }
        }
        Ok(())
    }
}
