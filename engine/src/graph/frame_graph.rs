//! The graph being declared: its resources, and the bookkeeping that pass builders share.

use std::hash::{BuildHasher, RandomState};
use std::panic::Location;

use ash::vk;
use slotmap::SlotMap;

use super::access::{Access, Prior};
use super::clear::ClearValue;
use super::declaration::{
    Declaration, Import, Origin, Pass, PassIndex, PassKind, Resource, ResourceIndex, ResourceKind,
    Site, Use,
};
use super::handle::{AnyResource, BufferId, Handle, ImageId, Reach, ResourceKey};
use super::image::{ImageDesc, Subresources};
use super::region::TransferPart;
use super::state::State;
use crate::error::{Error, Problem, Result, one_too_many, require};
use crate::limits::{MAX_PASSES, MAX_RESOURCES, MAX_USES_PER_PASS};

/// A frame declared without a device, to study its plan or to test against devices not at hand.
/// To run a frame, declare it on a [`Frame`](crate::Frame), whose passes are declared the same way.
///
/// Declaring never fails on the spot. The first mistake is kept, and [`Graph::compile`] returns it.
///
/// ```
/// use framefuse::{Capabilities, CompileOptions, Graph, ImageDesc, State, vk::Format};
///
/// let desc = ImageDesc::new(Format::R8G8B8A8_UNORM, [1920, 1080]);
/// let mut graph = Graph::new();
/// let albedo = graph.image("albedo", desc);
/// let screen = graph.import_image("screen", desc, State::UNUSED);
/// graph.raster("g-buffer").color(0, albedo);
/// graph.raster("lighting").input(0, albedo).color(0, screen);
///
/// let plan = graph.compile(&Capabilities::tiler(), &CompileOptions::default())?;
/// assert_eq!(plan.scopes().count(), 1);
/// assert_eq!(plan.traffic().total(), 1920 * 1080 * 4);
/// # Ok::<(), framefuse::Error>(())
/// ```
#[derive(Debug)]
pub struct Graph {
    pub(crate) declaration: Declaration,
    pub(crate) operands: Operands,
    handles: SlotMap<ResourceKey, ResourceIndex>,
    tag: u32,
    mistake: Option<Error>,
    /// What [`set_source`](Self::set_source) last said.
    site: Option<Site>,
    pub(super) bottom_levels: Vec<ResourceIndex>,
    pub(super) has_used_top_level: bool,
    /// What each further use of the pass being declared starts with.
    pub(super) open_stages: vk::ShaderStageFlags,
}

/// The parts of a frame that no decision of the compiler depends on.
#[derive(Default)]
pub(crate) struct Operands {
    /// Indexed by the number in [`Prior::Clear`].
    pub(crate) clears: Vec<vk::ClearValue>,
    /// The parts of the transfers that do not take whole subresources, in pass order.
    pub(crate) parts: Vec<(PassIndex, TransferPart)>,
    /// The size of each buffer, in resource order.
    buffer_sizes: Vec<(ResourceIndex, u64)>,
}

impl Operands {
    #[inline]
    pub fn clear_value(&self, number: u32) -> vk::ClearValue {
        self.clears.get(number as usize).copied().unwrap_or_default()
    }

    pub fn parts_of(&self, pass: PassIndex) -> impl Iterator<Item = TransferPart> {
        let rest = &self.parts[self.parts.partition_point(|(earlier, _)| *earlier < pass)..];
        rest.iter().take_while(move |(own, _)| *own == pass).map(|(_, part)| *part)
    }
}

impl std::fmt::Debug for Operands {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Operands").finish_non_exhaustive()
    }
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Graph {
    /// An empty frame.
    pub fn new() -> Self {
        Self {
            declaration: Declaration::default(),
            operands: Operands::default(),
            handles: SlotMap::with_key(),
            // Random, so that telling graphs apart needs no global counter.
            tag: RandomState::new().hash_one(0) as u32,
            mistake: None,
            site: None,
            bottom_levels: Vec::new(),
            has_used_top_level: false,
            open_stages: vk::ShaderStageFlags::empty(),
        }
    }

    /// Empties the graph and keeps its memory. Its handles become stale.
    pub fn clear(&mut self) {
        self.declaration.clear();
        self.operands.clears.clear();
        self.operands.parts.clear();
        self.operands.buffer_sizes.clear();
        self.handles.clear();
        self.bottom_levels.clear();
        (self.mistake, self.site, self.has_used_top_level) = (None, None, false);
    }

    /// As [`Frame::set_source`](crate::Frame::set_source).
    pub fn set_source(&mut self, file: &str, line: u32) {
        let files = &mut self.declaration.files.0;
        if !files.ends_with(file) {
            files.push_str(file);
        }
        let [start, end] = [files.len() - file.len(), files.len()].map(u32::try_from);
        self.site = Some(match (start, end) {
            (Ok(start), Ok(end)) => Site::Named { file: [start, end], line },
            _ => Site::UNKNOWN,
        });
    }

    /// Declares an image that lives for this frame only.
    #[inline]
    pub fn image(&mut self, name: &str, desc: ImageDesc) -> ImageId {
        self.add_image(name, desc, Origin::Transient)
    }

    /// Declares a buffer that lives for this frame only.
    pub fn buffer(&mut self, name: &str, bytes: u64) -> BufferId {
        self.add_buffer(name, bytes, Origin::Transient)
    }

    /// Declares an image that outlives the frame, and enters it in the state `start`.
    pub fn import_image(&mut self, name: &str, desc: ImageDesc, start: State) -> ImageId {
        self.add_image(name, desc, any_usage(start))
    }

    /// Declares a buffer that outlives the frame, and enters it in the state `start`.
    pub fn import_buffer(&mut self, name: &str, bytes: u64, start: State) -> BufferId {
        self.add_buffer(name, bytes, any_usage(start))
    }

    /// Asks that the whole of an imported resource leave the frame in the state `end`.
    pub fn export(&mut self, resource: impl Into<AnyResource>, end: State) {
        self.export_handle(resource.into().handle(), end);
    }

    pub(crate) fn export_handle(&mut self, resource: Handle, end: State) {
        let index = match self.resolve(resource) {
            Ok(index) => index,
            Err(problem) => return self.fail(problem.into()),
        };
        let resource = &mut self.declaration.resources[index.index()];
        let has_layout = resource.image().is_none() || end.layout != vk::ImageLayout::UNDEFINED;
        let outcome = match &mut resource.origin {
            Origin::Imported(import) => {
                import.end = Some(end);
                require(has_layout, "an image cannot be exported in the UNDEFINED layout")
            }
            _ => require(false, "only an imported resource can be exported"),
        };
        if let Err(problem) = outcome {
            self.fail(Error::from(problem).on_resource(self.declaration.resource_name(index)));
        }
    }

    /// The description of an image of this frame.
    pub fn image_desc(&self, image: ImageId) -> Result<ImageDesc> {
        Ok(*self.declaration.image(self.resolve(image.0)?))
    }

    #[inline]
    pub(crate) fn add_image(&mut self, name: &str, desc: ImageDesc, origin: Origin) -> ImageId {
        ImageId(self.add_resource(name, ResourceKind::Image(desc), origin))
    }

    pub(crate) fn add_buffer(&mut self, name: &str, bytes: u64, origin: Origin) -> BufferId {
        let index = ResourceIndex(self.declaration.resources.len() as u32);
        let declared = if origin == Origin::Transient { bytes } else { 0 };
        let handle = self.add_resource(name, ResourceKind::Buffer(declared), origin);
        if index.index() < MAX_RESOURCES {
            self.operands.buffer_sizes.push((index, bytes));
        }
        BufferId(handle)
    }

    #[inline]
    pub(super) fn add_resource(
        &mut self,
        name: &str,
        kind: ResourceKind,
        origin: Origin,
    ) -> Handle {
        let count = self.declaration.resources.len();
        if count >= MAX_RESOURCES {
            self.refuse_more("resources in a frame", MAX_RESOURCES);
            return Handle::default();
        }
        let name = self.declaration.add_name(name);
        self.declaration.resources.push(Resource { kind, origin, name });
        Handle { key: self.handles.insert(ResourceIndex(count as u32)), graph: self.tag }
    }

    /// The resource must be the last thing that was declared.
    pub(crate) fn extend_last_resource_name(&mut self, suffix: &str) {
        let end = self.declaration.add_name(suffix).end;
        self.declaration.resources.last_mut().into_iter().for_each(|last| last.name.end = end);
    }

    #[inline]
    #[track_caller]
    pub(crate) fn add_pass(&mut self, name: &str, kind: PassKind) -> PassIndex {
        self.add_pass_from(Location::caller(), name, kind)
    }

    #[inline]
    pub(super) fn add_pass_from(
        &mut self,
        caller: &'static Location<'static>,
        name: &str,
        kind: PassKind,
    ) -> PassIndex {
        if self.declaration.passes.len() >= MAX_PASSES {
            self.refuse_more("passes in a frame", MAX_PASSES);
            // The frame is lost; reusing the last pass keeps a runaway loop from filling memory.
            let last = self.declaration.passes.pop().expect("the limit is not zero");
            self.declaration.uses.truncate(last.uses.start as usize);
            let last_pass = PassIndex(self.declaration.passes.len() as u32);
            let samplers = &mut self.declaration.samplers;
            samplers.truncate(samplers.partition_point(|sampler| sampler.pass < last_pass));
            let resource_names = self.declaration.resources.last().map_or(0, |last| last.name.end);
            self.declaration.names.truncate(last.name.start.max(resource_names) as usize);
        }
        let name = self.declaration.add_name(name);
        self.open_stages = vk::ShaderStageFlags::empty();
        let next_use = self.declaration.uses.len() as u32;
        let pass =
            Pass::new(kind, name, next_use..next_use, self.site.unwrap_or(Site::Caller(caller)));
        self.declaration.passes.push(pass);
        self.last_pass()
    }

    #[inline]
    pub(crate) fn last_pass(&self) -> PassIndex {
        PassIndex(self.declaration.passes.len() as u32 - 1)
    }

    #[inline]
    pub(crate) fn last_pass_mut(&mut self) -> &mut Pass {
        self.declaration.passes.last_mut().expect("a builder starts by adding its pass")
    }

    /// The uses of the pass being declared.
    #[inline]
    pub(crate) fn open_uses(&mut self) -> &mut [Use] {
        let first = self.last_pass_mut().uses.start as usize;
        &mut self.declaration.uses[first..]
    }

    /// Adds a use to the pass being declared, and returns it unless it is a mistake.
    #[inline(always)]
    pub(crate) fn add_use(
        &mut self,
        target: AnyResource,
        reach: Reach,
        access: Access,
    ) -> Option<&mut Use> {
        let (resource, range) = self.select(target, reach)?;
        let format = match target.view_format() {
            vk::Format::UNDEFINED => vk::Format::UNDEFINED,
            format => self.allow_view(resource, format)?,
        };
        self.push_use(Use { format, ..Use::new(resource, range, access) })
    }

    #[inline(always)]
    pub(super) fn push_use(&mut self, used: Use) -> Option<&mut Use> {
        let uses = &mut self.last_pass_mut().uses;
        if uses.len() >= MAX_USES_PER_PASS {
            self.refuse_more_in_pass("resources in a pass");
            return None;
        }
        uses.end += 1;
        self.declaration.uses.push(Use { stages: self.open_stages, ..used });
        self.declaration.uses.last_mut()
    }

    /// Lets a transient image be viewed in `format`. Returns it, or `UNDEFINED` if it is the image's own.
    #[cold]
    fn allow_view(&mut self, resource: ResourceIndex, format: vk::Format) -> Option<vk::Format> {
        let Resource { kind, origin, .. } = &mut self.declaration.resources[resource.index()];
        let problem = match kind {
            ResourceKind::Buffer(_) | ResourceKind::AccelerationStructure { .. } => {
                return Some(format);
            }
            ResourceKind::Image(desc) if desc.format == format => {
                return Some(vk::Format::UNDEFINED);
            }
            ResourceKind::Image(desc) => match desc.view_format {
                Some(other) if other == format => return Some(format),
                Some(_) => Problem::BrokenRule {
                    rule: "an image can be viewed in one other format; copy it for a third",
                },
                None if *origin == Origin::Transient => {
                    return Some(*desc.view_format.insert(format));
                }
                None => Problem::BrokenRule {
                    rule: "to be viewed in another format, an image that outlives the frame needs `ImageDesc::with_view_format`",
                },
            },
        };
        self.fail_in_pass(Some(resource), problem);
        None
    }

    #[inline(always)]
    pub(super) fn select(
        &mut self,
        target: AnyResource,
        reach: Reach,
    ) -> Option<(ResourceIndex, Subresources)> {
        let resource =
            self.resolve(target.handle()).map_err(|p| self.fail_in_pass(None, p)).ok()?;
        let range = match (target, self.declaration[resource].image()) {
            (AnyResource::Image(image), Some(desc)) => image.select(desc, reach),
            _ => Ok(Subresources::BUFFER),
        };
        Some((resource, range.map_err(|p| self.fail_in_pass(Some(resource), p)).ok()?))
    }

    #[inline]
    pub(crate) fn resolve(&self, handle: Handle) -> Result<ResourceIndex, Problem> {
        if handle.graph != self.tag {
            return Err(Problem::ForeignHandle);
        }
        // `ok_or` would make and drop a problem on each call.
        let Some(&index) = self.handles.get(handle.key) else { return Err(Problem::StaleHandle) };
        Ok(index)
    }

    pub(crate) fn buffer_bytes(&self, buffer: ResourceIndex) -> u64 {
        let sizes = &self.operands.buffer_sizes;
        sizes.binary_search_by_key(&buffer, |&(index, _)| index).map_or(0, |at| sizes[at].1)
    }

    /// Numbers a clear value for `resource`.
    pub(super) fn add_clear(
        &mut self,
        resource: ResourceIndex,
        range: Subresources,
        value: ClearValue,
    ) -> Option<Prior> {
        let declared = self
            .open_uses()
            .iter()
            .find(|used| {
                used.resource == resource && used.access.writes() && range.contains(&used.range)
            })
            .copied();
        let format = declared.map_or(self.declaration.image(resource).format, |used| {
            self.declaration.format_of(&used)
        });
        let value = value.for_format(format);
        let value = value.map_err(|p| self.fail_in_pass(Some(resource), p)).ok()?;
        self.operands.clears.push(value);
        Some(Prior::Clear(self.operands.clears.len() as u32 - 1))
    }

    #[cold]
    pub(crate) fn fail(&mut self, error: Error) {
        self.mistake.get_or_insert(error);
    }

    #[cold]
    pub(crate) fn fail_in_pass(&mut self, resource: Option<ResourceIndex>, problem: Problem) {
        if self.mistake.is_none() {
            let pass = self.last_pass();
            self.fail(match resource {
                Some(resource) => self.declaration.blame(pass, resource, problem),
                None => Error::from(problem).in_pass(self.declaration.pass_name(pass)),
            });
        }
    }

    #[cold]
    fn refuse_more(&mut self, what: &'static str, limit: usize) {
        self.fail(one_too_many(what, limit).into());
    }

    #[cold]
    pub(super) fn refuse_more_in_pass(&mut self, what: &'static str) {
        self.fail_in_pass(None, one_too_many(what, MAX_USES_PER_PASS));
    }

    /// The first mistake made while declaring, if there was one.
    pub(crate) fn check(&self) -> Result<()> {
        self.mistake.as_ref().map_or(Ok(()), |mistake| Err(mistake.duplicate()))
    }
}

pub(super) fn any_usage(start: State) -> Origin {
    Origin::Imported(Import { start, end: None, usage: u32::MAX })
}
