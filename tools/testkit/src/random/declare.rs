//! Declaring a random frame, on a graph or on a frame that will run.

use framefuse::plan::Access;
use framefuse::vk::ImageAspectFlags as Aspects;
use framefuse::{
    AccelerationStructureId, AnyResource, BufferId, ClearValue, Compute, Graph, PassBuilder,
    Raster, State, Subimage, TransferBuilder, vk,
};

use super::frame::{Canvas, Origin, Pass, Prior, RandomFrame, Use, View, Work};
use super::program::{Route, Slot};
use super::texels::{self, Texels};

/// How the engine ends the name of a history's previous image.
pub(super) const PREVIOUS: &str = " (previous)";
/// A history's current image, which the frame before has read as its previous one.
const EMPTIED: State =
    State::new(vk::ImageLayout::UNDEFINED, State::SAMPLED.stages, State::SAMPLED.access);

impl RandomFrame {
    /// The frame declared with no device, and so with no rays. Pass `n` is named `pn`, and resource `n` is `rn`.
    pub fn graph(&self) -> Graph {
        let mut graph = Graph::new();
        let mut handles = Handles { frame: self, ids: Vec::new(), scene: None };
        for (index, resource) in self.resources.iter().enumerate() {
            let note = if resource.origin == Origin::Previous { PREVIOUS } else { "" };
            let (name, bytes) =
                (&format!("r{index}{note}"), resource.bytes(&resource.whole(index)));
            let (start, end) = match resource.origin {
                Origin::Transient => (None, None),
                Origin::Constant | Origin::Previous => (Some(State::SAMPLED), None),
                Origin::Current => (Some(EMPTIED), None),
                Origin::Imported { start, end } => (Some(start), end),
            };
            let id: AnyResource = match (resource.is_buffer, start) {
                (true, None) => graph.buffer(name, bytes).into(),
                (true, Some(start)) => graph.import_buffer(name, bytes, start).into(),
                (false, None) => graph.image(name, resource.declared()).into(),
                (false, Some(start)) => graph.import_image(name, resource.declared(), start).into(),
            };
            end.into_iter().for_each(|end| graph.export(id, end));
            handles.ids.push(id);
        }
        for (index, pass) in self.passes.iter().enumerate() {
            let name = &format!("p{index}");
            match pass.work {
                Work::Raster { canvas, .. } => _ = handles.raster(graph.raster(name), pass, canvas),
                Work::Compute { .. } => _ = handles.compute(graph.compute(name), pass),
                _ => handles.transfer(graph.transfer(name), pass),
            }
        }
        graph
    }

    /// The part of `whole` that a view shows.
    pub(super) fn select(&self, whole: AnyResource, view: &View) -> AnyResource {
        let AnyResource::Image(image) = whole else { return whole };
        let resource = &self.resources[view.resource];
        if resource.is_volume() && *view == resource.whole(view.resource) {
            return whole;
        }
        let image = image.mips(view.mips.clone()).layers(view.layers.clone());
        AnyResource::Image(match view.aspects {
            Aspects::DEPTH => image.depth(),
            Aspects::STENCIL => image.stencil(),
            _ => image,
        })
    }
}

/// The handle of each of a frame's resources.
#[derive(Clone)]
pub(super) struct Handles<'a> {
    pub frame: &'a RandomFrame,
    pub ids: Vec<AnyResource>,
    /// The top-level structure, if the frame runs and traces rays.
    pub scene: Option<AccelerationStructureId>,
}

impl Handles<'_> {
    fn any(&self, view: &View) -> AnyResource {
        self.frame.select(self.ids[view.resource], view)
    }

    fn in_format(&self, used: &Use) -> AnyResource {
        match (self.any(&used.view), used.format) {
            (AnyResource::Image(image), Some(format)) => image.view_format(format).into(),
            (AnyResource::Buffer(buffer), Some(format)) => buffer.texels(format),
            (plain, _) => plain,
        }
    }

    pub fn image(&self, used: &Use) -> Subimage {
        let AnyResource::Image(image) = self.in_format(used) else {
            unreachable!("{used:?} is of a buffer")
        };
        image
    }

    pub fn buffer(&self, view: &View) -> BufferId {
        let AnyResource::Buffer(buffer) = self.any(view) else {
            unreachable!("{view:?} is an image")
        };
        buffer
    }

    pub fn raster<'g, W>(
        &self,
        mut builder: PassBuilder<'g, Raster, W>,
        pass: &Pass,
        canvas: Canvas,
    ) -> PassBuilder<'g, Raster, W> {
        for (position, used @ Use { view, .. }) in (0..).zip(&pass.uses) {
            builder = match used.access {
                Access::Color(location) => builder.color(location, self.image(used)),
                Access::Coverage(location) => builder.coverage(location, self.image(used)),
                Access::DepthWrite => builder.depth(self.image(used)),
                Access::DepthRead => builder.depth_read_only(self.image(used)),
                Access::Input(index) => builder.input(index, self.image(used)),
                Access::Resolve(source, _) => {
                    builder.resolve(self.image(&pass.uses[source as usize]), self.image(used))
                }
                Access::Vertices => builder.vertex_buffer(self.buffer(view)),
                Access::Indices => builder.index_buffer(self.buffer(view)),
                _ => self.bind(builder, pass, position),
            };
            if let (Access::Sampled(binding, _), Route::Plain) = (used.access, pass.route(position))
                && self.frame.promises
                && !(self.frame.seed + u64::from(position)).is_multiple_of(8)
            {
                builder = builder.own_pixel(binding);
            }
            if let Prior::Clear(value) = used.prior {
                builder = builder.clear(self.image(used), self.clear_value(used, value));
            }
        }
        if let Some([offset, size]) = canvas.area {
            builder = builder.area(offset, size);
        }
        // One pass in eight does not, which keeps a callback out of render pass objects.
        if matches!(&pass.work, Work::Raster { draws, .. } if draws.first().is_some_and(|draw| draw.salt % 8 != 0))
        {
            builder = builder.allow_render_pass();
        }
        self.finish(builder.views(canvas.views), pass)
    }

    pub fn compute<'g, W>(
        &self,
        builder: PassBuilder<'g, Compute, W>,
        pass: &Pass,
    ) -> PassBuilder<'g, Compute, W> {
        let positions = 0..pass.uses.len() as u32;
        let builder =
            positions.fold(builder, |builder, position| self.bind(builder, pass, position));
        let asynchronous = matches!(pass.work, Work::Compute { asynchronous: true, .. });
        self.finish(if asynchronous { builder.asynchronous() } else { builder }, pass)
    }

    pub fn transfer(&self, builder: TransferBuilder<'_>, pass: &Pass) {
        use AnyResource::{Buffer, Image};
        let (first, last) = (&pass.uses[0], &pass.uses[pass.uses.len() - 1]);
        match (&pass.work, self.any(&first.view), self.any(&last.view), last.prior) {
            (Work::Clear, _, Image(to), Prior::Clear(value)) => {
                builder.clear_image(to, self.clear_value(last, value))
            }
            (Work::Clear, _, Buffer(to), Prior::Clear(value)) => {
                builder.fill_buffer(to, u32::from_le_bytes(value))
            }
            (Work::Parts(parts), from, to, _) => parts.declare(builder, from, to),
            (Work::Blit, Image(from), Image(to), _) => builder.blit(from, to, vk::Filter::NEAREST),
            (Work::Copy, Image(from), Image(to), _) => builder.copy_image(from, to),
            (Work::Copy, Image(from), Buffer(to), _) => builder.copy_image_to_buffer(from, to),
            (Work::Copy, Buffer(from), Image(to), _) => builder.copy_buffer_to_image(from, to),
            (&Work::CopyWords { from, to, count }, Buffer(source), Buffer(target), _) => {
                let [from, to, count] = [from, to, count].map(|words| u64::from(words) * 4);
                builder.copy_buffer_range(source, from, target, to, count);
            }
            _ => unreachable!("{pass:?} is no transfer"),
        }
    }

    fn bind<'g, K, W>(
        &self,
        builder: PassBuilder<'g, K, W>,
        pass: &Pass,
        position: u32,
    ) -> PassBuilder<'g, K, W> {
        let used = &pass.uses[position as usize];
        let own = self.any(&used.view);
        let builder = match (pass.route(position), used.access) {
            (Route::Element(_), _) => builder,
            (Route::Address, Access::StorageRead(_)) => builder.reads(own),
            (Route::Address, Access::StorageWrite(_)) => builder.writes(own),
            (Route::Address, _) => builder.reads(own).writes(own),
            (Route::Array { .. }, _) => {
                let second = (0..)
                    .zip(&pass.uses)
                    .filter(|(at, _)| pass.route(*at) == Route::Element(position));
                self.bind_plainly(builder, used)
                    .elements(second.map(|(_, used)| self.in_format(used)))
            }
            _ => self.bind_plainly(builder, used),
        };
        let sums = pass.program().is_some_and(|program| program.slots == [Slot::Sums]);
        if sums { builder.may_overlap(own) } else { builder }
    }

    fn bind_plainly<'g, K, W>(
        &self,
        builder: PassBuilder<'g, K, W>,
        used: &Use,
    ) -> PassBuilder<'g, K, W> {
        let view = &used.view;
        match used.access {
            Access::Sampled(binding, sampler) => {
                builder.sampled(binding, self.image(used), sampler)
            }
            Access::Uniform(binding) => builder.uniform(binding, self.buffer(view)),
            Access::StorageRead(binding) => builder.storage_read(binding, self.in_format(used)),
            Access::StorageWrite(binding) => builder.storage_write(binding, self.in_format(used)),
            Access::StorageReadWrite(binding) => {
                builder.storage_read_write(binding, self.in_format(used))
            }
            Access::Texels(binding) => {
                builder.texel_buffer(binding, self.buffer(view), vk::Format::R32_UINT)
            }
            Access::UnboundRead => builder.reads(self.in_format(used)),
            Access::Indirect => builder.indirect_buffer(self.buffer(view)),
            access => unreachable!("{access:?} does not suit this kind of pass"),
        }
    }

    fn finish<'g, K, W>(
        &self,
        builder: PassBuilder<'g, K, W>,
        pass: &Pass,
    ) -> PassBuilder<'g, K, W> {
        let overwritten = pass.uses.iter().filter(|used| used.prior == Prior::Overwrite);
        let mut builder =
            overwritten.fold(builder, |builder, used| builder.overwrite(self.any(&used.view)));
        if let Some(program) = pass.program() {
            if let Some(scene) = self.scene.filter(|_| program.traces) {
                builder = builder.acceleration_structure(program.slots.len() as u32, scene);
            }
            for binding in (0..program.slots.len() as u32).filter(|_| pass.names_stages) {
                if let Some(stages) = program.stages_of(binding) {
                    builder = builder.stages(binding, stages);
                }
            }
        }
        if pass.side_effects { builder.side_effects() } else { builder }
    }

    fn clear_value(&self, used: &Use, value: [u8; 4]) -> ClearValue {
        let (view, value) = (&used.view, value.map(u32::from));
        let format = used.format.unwrap_or(self.frame.resources[view.resource].desc.format);
        match Texels::of(format, view.aspects) {
            _ if view.aspects != Aspects::COLOR => (texels::fraction(value[0]), value[1]).into(),
            Texels::Unorm => value.map(texels::fraction).into(),
            _ => value.into(),
        }
    }
}
