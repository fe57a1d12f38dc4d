//! Finding a resource for a use, or making one.

use std::ops::Range;

use framefuse::plan::Access;
use framefuse::vk::{
    AccessFlags2 as Accesses, Format, ImageAspectFlags as Aspects, ImageLayout as Layout,
    PipelineStageFlags2 as Stages,
};
use framefuse::{ImageDesc, ImageKind, State};

use super::{Defined, Generator, weighted};
use crate::random::frame::{Origin, Resource, View};
use crate::random::program::GRID;
use crate::random::texels::{self, Texels};

/// The one format of storage images.
pub(super) const STORAGE: Format = Format::R8G8B8A8_UINT;
/// Enough for a uniform block, and for indirect arguments.
const LEAST_WORDS: u32 = 16;
/// The views that one search tries, beyond those that were written.
const TRIES: usize = 6;

const COMPUTED: State =
    State::new(Layout::GENERAL, Stages::COMPUTE_SHADER, Accesses::SHADER_STORAGE_WRITE);
const COPIED_TO: State =
    State::new(Layout::TRANSFER_DST_OPTIMAL, Stages::COPY, Accesses::TRANSFER_WRITE);
const IDLE: State = State::new(Layout::GENERAL, Stages::NONE, Accesses::NONE);
const UNIFORMS: State = State::new(Layout::GENERAL, Stages::VERTEX_SHADER, Accesses::UNIFORM_READ);
const DEPTH_ATTACHMENT: State = State::new(
    Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    Stages::LATE_FRAGMENT_TESTS,
    Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE,
);
/// As a swapchain image arrives.
const ACQUIRED: State =
    State::new(Layout::UNDEFINED, Stages::COLOR_ATTACHMENT_OUTPUT, Accesses::NONE);

impl Generator<'_> {
    /// Adds what is there before the first pass: textures, uploads and last frame's results.
    pub(super) fn add_sources(&mut self) {
        for _ in 0..self.rng.u32(..4) {
            let (is_buffer, constant) = (self.chance(35), self.chance(40));
            let desc = if is_buffer {
                self.buffer_desc(0)
            } else {
                let texels =
                    if !constant && self.chance(25) { Texels::Depth } else { Texels::Uint };
                let desc = ImageDesc::new(self.format(texels), self.size());
                if !constant && self.chance(25) { desc.with_mips(2).with_layers(2) } else { desc }
            };
            let origin =
                if constant { Origin::Constant } else { self.import(&desc, is_buffer, true) };
            let view = self.push(Resource { desc: desc.with_storage(), is_buffer, origin });
            self.written.push((view, true));
        }
        if self.extra(25) {
            let desc = self.volume().with_storage();
            let origin =
                if self.rng.bool() { Origin::Constant } else { self.import(&desc, false, true) };
            let view = self.push(Resource { desc, is_buffer: false, origin });
            self.written.push((view, false));
        }
        if self.extra(30) {
            let desc = ImageDesc::new(STORAGE, self.size()).with_storage();
            for origin in [Origin::Previous, Origin::Current] {
                let view = self.push(Resource { desc, is_buffer: false, origin });
                self.written.push((view, false));
            }
        }
    }

    pub(super) fn volume(&mut self) -> ImageDesc {
        let mut desc = ImageDesc::new(STORAGE, self.size()).with_layers(self.rng.u32(2..=4));
        desc.kind = ImageKind::Volume;
        desc
    }

    /// A view that `fits`, and that the pass may use so. With no `aspect`, it has all of them.
    pub(super) fn find(
        &mut self,
        access: Access,
        aspect: Option<Aspects>,
        fits: impl Fn(&Self, &Resource, &View) -> bool,
    ) -> Option<View> {
        let accept = |this: &Self, view: &View| {
            let resource = &this.resources[view.resource];
            let all = texels::aspects(resource.desc.format);
            let view = view.with_aspects(aspect.unwrap_or(all));
            (all.contains(view.aspects)
                && fits(this, resource, &view)
                && this.may_use(&view, access))
            .then_some(view)
        };
        if self.resources.is_empty() || (self.is_last && access.writes()) {
            return None;
        }
        let mut passed_over = None;
        for position in (0..self.written.len()).rev() {
            let (view, read) = &self.written[position];
            let keenness = if *read { 30 } else { 70 };
            if let Some(view) = accept(self, view) {
                if self.chance(keenness) {
                    return Some(view);
                }
                passed_over.get_or_insert(view);
            }
        }
        (0..TRIES)
            .find_map(|_| {
                let view = self.any_view();
                accept(self, &view)
            })
            .or(passed_over)
    }

    /// Like [`find`](Self::find), for contents that are wholly defined.
    pub(super) fn find_defined(
        &mut self,
        access: Access,
        aspect: Option<Aspects>,
        fits: impl Fn(&Resource, &View) -> bool,
    ) -> Option<View> {
        self.find(access, aspect, |this, resource, view| {
            fits(resource, view) && this.is_defined(view, Defined::Wholly)
        })
    }

    /// Sometimes a view that exists and `fits`, to be written again.
    pub(super) fn reuse(
        &mut self,
        percent: u32,
        access: Access,
        fits: impl Fn(&Resource, &View) -> bool,
    ) -> Option<View> {
        self.chance(percent)
            .then(|| self.find(access, None, |_, resource, view| fits(resource, view)))?
    }

    fn any_view(&mut self) -> View {
        let resource = self.rng.usize(..self.resources.len());
        let whole = self.resources[resource].whole(resource);
        if self.resources[resource].is_volume() {
            return whole;
        }
        View { mips: self.part_of(whole.mips.end), layers: self.part_of(whole.layers.end), ..whole }
    }

    fn part_of(&mut self, count: u32) -> Range<u32> {
        let length = if self.chance(60) { 1 } else { self.rng.u32(1..=count) };
        let first = self.rng.u32(..=count - length);
        first..first + length
    }

    pub(super) fn size(&mut self) -> [u32; 2] {
        let size = weighted(&mut self.rng, &[(14, [8, 8]), (3, [4, 4]), (2, [12, 6]), (1, [6, 3])]);
        size.map(|edge| edge * self.recipe.scale())
    }

    pub(super) fn format(&mut self, texels: Texels) -> Format {
        let choices: &[_] = match texels {
            Texels::Uint => &[
                (12, STORAGE),
                (2, Format::R32_UINT),
                (1, Format::R16G16_UINT),
                (3, Format::R16G16B16A16_UINT),
                (1, Format::R32G32B32A32_UINT),
            ],
            Texels::Unorm => &[(1, Format::R8G8B8A8_UNORM)],
            Texels::Depth | Texels::Stencil => {
                &[(5, Format::D32_SFLOAT_S8_UINT), (3, Format::D32_SFLOAT), (1, Format::D16_UNORM)]
            }
        };
        weighted(&mut self.rng, choices)
    }

    /// A view as `shown` describes it, of a new image that may have more mips and layers.
    pub(super) fn new_image(&mut self, shown: ImageDesc) -> View {
        if shown.kind == ImageKind::Volume {
            return self.new_resource(shown.with_storage(), false);
        }
        let (mut desc, mut first_mip) = (shown.with_storage(), 0);
        let [width, height] = shown.size();
        if shown.samples == 1 && self.chance(15) {
            if 2 * width.max(height) <= GRID[1] * self.recipe.scale() {
                (desc.extent, first_mip) = ([2 * width, 2 * height, 1], 1);
            }
            desc.mips = (shown.mips + 2).min(desc.with_all_mips().mips);
        }
        if shown.samples == 1 && width == height && self.chance(3) && !self.recipe.cautious {
            desc = ImageDesc::cube(desc.format, desc.extent[0]).with_mips(desc.mips).with_storage();
        } else if shown.layers < 6 && self.chance(12) {
            desc.layers += 1;
        }
        let first_layer = self.rng.u32(..=desc.layers - shown.layers);
        let whole = self.new_resource(desc, false);
        View {
            mips: first_mip..first_mip + shown.mips,
            layers: first_layer..first_layer + shown.layers,
            ..whole
        }
    }

    /// A new buffer of at least this many words.
    pub(super) fn new_buffer(&mut self, words: u32) -> View {
        let desc = self.buffer_desc(words);
        self.new_resource(desc, true)
    }

    fn buffer_desc(&mut self, words: u32) -> ImageDesc {
        let usual = weighted(&mut self.rng, &[(2, LEAST_WORDS), (2, 64), (1, 200)])
            * self.recipe.scale().pow(2);
        let words =
            if words > 0 && self.chance(70) { words.max(LEAST_WORDS) } else { words.max(usual) };
        ImageDesc::new(Format::R32_UINT, [words, 1])
    }

    fn new_resource(&mut self, desc: ImageDesc, is_buffer: bool) -> View {
        // A multisampled import could not be filled or read back.
        let imported = desc.samples == 1
            && (self.is_last || self.chance(if self.recipe.runnable { 25 } else { 12 }));
        let filled = self.chance(50);
        let origin =
            if imported { self.import(&desc, is_buffer, filled) } else { Origin::Transient };
        self.push(Resource { desc, is_buffer, origin })
    }

    fn import(&mut self, desc: &ImageDesc, is_buffer: bool, filled: bool) -> Origin {
        let own = match texels::aspects(desc.format) {
            _ if is_buffer => [UNIFORMS, State::HOST_READ],
            _ if desc.kind == ImageKind::Volume => [COMPUTED, State::SAMPLED],
            Aspects::COLOR => [State::COLOR_ATTACHMENT, State::SAMPLED],
            _ => [DEPTH_ATTACHMENT, State::SAMPLED],
        };
        let states =
            [own[0], own[1], State::SAMPLED, State::TRANSFER_SOURCE, COMPUTED, COPIED_TO, IDLE];
        let [start, end] = [(); 2].map(|()| states[self.rng.usize(..states.len())]);
        let empty = if self.rng.bool() { ACQUIRED } else { State::UNUSED };
        Origin::Imported {
            start: if filled || is_buffer { start } else { empty },
            end: self.rng.bool().then_some(end),
        }
    }

    fn push(&mut self, mut resource: Resource) -> View {
        // Both count in 255ths, so the CPU need not know which a pass sees.
        let other = match resource.desc.format {
            STORAGE => Some(Format::R8G8B8A8_UNORM),
            Format::R8G8B8A8_UNORM => Some(STORAGE),
            _ => None,
        };
        let is_history = matches!(resource.origin, Origin::Previous | Origin::Current);
        resource.desc.view_format = other.filter(|_| !is_history && self.novel(35));
        let whole = resource.whole(self.resources.len());
        if resource.starts_filled() {
            self.define(whole.cells(), Defined::Wholly);
        }
        self.resources.push(resource);
        whole
    }
}
