//! The cache of plans, and the transient memory that they share.

use std::sync::{Arc, OnceLock};

use ash::vk;
use foldhash::HashMap;

use super::backing::{buffer_spec, image_spec};
use super::bound_plan::BoundPlan;
use super::render_areas::RenderAreas;
use crate::compile::{self, CompileOptions};
use crate::device::{Allocation, Gpu, MemoryLocation, MemoryRequest, Owned};
use crate::error::Result;
use crate::pipeline::PassInterface;
use crate::plan::{Declaration, Heap, Plan, Resource, ResourceKind, ResourcePlan};
use crate::resource::IDLE_FRAMES;

/// The plans kept. A new one replaces the one that has gone unused for longest.
const CACHED_PLANS: usize = 16;

pub(super) struct CachedPlan {
    /// Its render areas are those of the frame that compiled it.
    pub plan: Plan,
    options: CompileOptions,
    areas: RenderAreas,
    /// The plan with today's areas, made only if someone asks.
    resized: OnceLock<Option<Plan>>,
    /// Its images, buffers and descriptor sets. They are dropped when long unused or when a heap
    /// is replaced, and then made again without compiling.
    pub bound: Option<BoundPlan>,
    last_used: u64,
}

impl CachedPlan {
    #[inline]
    fn adopt(&mut self, declaration: &Declaration, options: CompileOptions) -> bool {
        let is_alike =
            self.options == options && self.plan.as_declared().equals_but_for_areas(declaration);
        let moved = if is_alike { self.areas.adopt(declaration) } else { None };
        if moved == Some(true) {
            self.resized.take();
        }
        moved.is_some()
    }
}

/// Memory that serves the heap with this key in every plan. Only one plan runs at a time.
struct SharedHeap {
    key: HeapKey,
    size: Heap,
    memory: Arc<Owned<Allocation>>,
}

/// A heap's memory types, and how many heaps before it have the same.
type HeapKey = (u32, usize);

#[derive(Default)]
pub(crate) struct PlanCache {
    /// The most recently used comes first.
    cached: Vec<CachedPlan>,
    heaps: Vec<SharedHeap>,
    /// The [`BoundPlan::id`] of the last frame submitted.
    pub last_submitted: Option<u64>,
    #[cfg(feature = "test-hooks")]
    #[allow(clippy::type_complexity, reason = "it appears once")]
    pub edit: Option<Box<dyn Fn(&mut Plan) + Send>>,
}

impl PlanCache {
    pub fn latest(&self) -> Option<&Plan> {
        let CachedPlan { plan, areas, resized, .. } = self.cached.first()?;
        if !areas.have_moved {
            return Some(plan);
        }
        let areas = areas.iter().map(|(pass, _, area)| (pass, area));
        resized.get_or_init(|| compile::with_areas(plan, areas).ok()).as_ref()
    }

    pub fn interfaces(&self) -> impl Iterator<Item = (&str, &PassInterface)> {
        self.cached.first().into_iter().flat_map(|CachedPlan { plan, bound, .. }| {
            let passes = plan.declaration.passes().zip(bound.iter().flat_map(|own| &own.passes));
            passes.filter_map(|(pass, bound)| {
                Some((plan.declaration.pass_name(pass), bound.interface.as_deref()?))
            })
        })
    }

    /// What [`select`](Self::select) and [`bind`](Self::bind) last made ready.
    pub fn current(&mut self) -> (&Plan, &mut BoundPlan) {
        let cached = &mut self.cached[0];
        (&cached.plan, cached.bound.as_mut().expect("a plan is bound before it is recorded"))
    }

    /// Makes the plan of this frame the current one, if it is cached.
    pub fn select(
        &mut self,
        declaration: &Declaration,
        options: CompileOptions,
        frame: u64,
    ) -> bool {
        puffin::profile_scope!("look up the plan");
        let found = self.cached.iter_mut().position(|cached| cached.adopt(declaration, options));
        if let Some(position) = found {
            self.cached[..=position].rotate_right(1);
            self.cached[0].last_used = frame;
        }
        found.is_some()
    }

    /// Compiles a plan, and makes it the current one.
    pub fn add(
        &mut self,
        gpu: &Gpu,
        declaration: &Declaration,
        options: CompileOptions,
        frame: u64,
    ) -> Result<()> {
        let plan = self.compile(gpu, declaration, &options)?;
        self.cached.truncate(CACHED_PLANS - 1);
        let (areas, resized) =
            (RenderAreas::new(&plan, gpu.info.capabilities.max_extent_2d), OnceLock::new());
        self.cached
            .insert(0, CachedPlan { plan, options, areas, resized, bound: None, last_used: frame });
        Ok(())
    }

    fn compile(
        &self,
        gpu: &Gpu,
        declaration: &Declaration,
        options: &CompileOptions,
    ) -> Result<Plan> {
        let mut images = HashMap::default();
        let mut measure = |resource: &Resource, plan: &ResourcePlan| {
            let mut needs = match resource.kind {
                ResourceKind::AccelerationStructure { .. } => unreachable!("it is always imported"),
                ResourceKind::Buffer(bytes) => {
                    buffer_spec(gpu, "", bytes, plan).requirements(gpu)?
                }
                ResourceKind::Image(desc) => {
                    match images.get(&(desc, plan.image_usage, plan.shared)) {
                        Some(&known) => known,
                        None => {
                            let needs = image_spec(gpu, "", desc, plan).requirements(gpu)?;
                            *images.entry((desc, plan.image_usage, plan.shared)).or_insert(needs)
                        }
                    }
                }
            };
            needs.memory_type_bits &= gpu.info.plain_memory_types;
            Ok(needs)
        };
        #[allow(unused_mut, reason = "only the test hook changes it")]
        let mut plan =
            compile::compile(declaration, &gpu.info.capabilities, options, &mut measure)?;
        #[cfg(feature = "test-hooks")]
        self.edit.iter().for_each(|edit| edit(&mut plan));
        Ok(plan)
    }

    /// Gives the selected plan its memory and objects, and returns whether it had none.
    pub fn bind(&mut self, gpu: &Arc<Gpu>) -> Result<bool> {
        let is_new = self.cached[0].bound.is_none();
        if is_new {
            self.create_objects(gpu)?;
        }
        if let CachedPlan { areas, bound: Some(bound), .. } = &mut self.cached[0]
            && areas.have_moved
        {
            for (_, step, area) in areas.iter() {
                step.into_iter().for_each(|step| bound.prebuilt.steps[step].area = area);
            }
        }
        Ok(is_new)
    }

    fn create_objects(&mut self, gpu: &Arc<Gpu>) -> Result<()> {
        puffin::profile_scope!("create resources");
        let needs: Vec<_> = keyed_heaps(&self.cached[0].plan).collect();
        let memory: Vec<_> = needs
            .into_iter()
            .map(|(key, size)| self.heap(gpu, key, size))
            .collect::<Result<_>>()?;
        let cached = &mut self.cached[0];
        cached.bound = Some(BoundPlan::new(gpu, &cached.plan, &memory)?);
        Ok(())
    }

    fn heap(
        &mut self,
        gpu: &Arc<Gpu>,
        key: HeapKey,
        mut size: Heap,
    ) -> Result<Arc<Owned<Allocation>>> {
        if let Some(position) = self.heaps.iter().position(|heap| heap.key == key) {
            let known = self.heaps[position].size;
            if known.bytes >= size.bytes && known.alignment >= size.alignment {
                return Ok(self.heaps[position].memory.clone());
            }
            (size.bytes, size.alignment) =
                (size.bytes.max(known.bytes), size.alignment.max(known.alignment));
            self.drop_heap(position);
        }
        // Whole pages, so that the allocator may take it for buffers and images alike.
        let alignment = size.alignment.max(gpu.info.capabilities.buffer_image_granularity);
        let requirements = vk::MemoryRequirements {
            size: size.bytes.next_multiple_of(alignment),
            alignment,
            memory_type_bits: key.0,
        };
        let request = MemoryRequest {
            name: "transient heap",
            requirements,
            location: MemoryLocation::Device,
            linear: false,
        };
        let memory = Arc::new(gpu.allocate(request)?);
        self.heaps.push(SharedHeap { key, size, memory: memory.clone() });
        Ok(memory)
    }

    fn drop_heap(&mut self, position: usize) {
        let key = self.heaps.swap_remove(position).key;
        let users = self
            .cached
            .iter_mut()
            .filter(|cached| keyed_heaps(&cached.plan).any(|heap| heap.0 == key));
        users.for_each(|cached| cached.bound = None);
    }

    /// Now and then, unbinds the idle plans, and frees each heap that the others half fill or less.
    pub fn trim(&mut self, frame: u64) {
        if !frame.is_multiple_of(IDLE_FRAMES) {
            return;
        }
        let idle = self.cached.iter_mut().filter(|cached| frame - cached.last_used > IDLE_FRAMES);
        idle.for_each(|cached| cached.bound = None);
        for position in (0..self.heaps.len()).rev() {
            let SharedHeap { key, size, .. } = self.heaps[position];
            let bound = self.cached.iter().filter(|cached| cached.bound.is_some());
            let fills =
                |(other, need): (HeapKey, Heap)| other == key && need.bytes > size.bytes / 2;
            if !bound.flat_map(|cached| keyed_heaps(&cached.plan)).any(fills) {
                self.drop_heap(position);
            }
        }
    }
}

fn keyed_heaps(plan: &Plan) -> impl Iterator<Item = (HeapKey, Heap)> {
    plan.heaps.iter().enumerate().map(|(position, heap)| {
        let alike =
            plan.heaps[..position].iter().filter(|other| other.memory_types == heap.memory_types);
        ((heap.memory_types, alike.count()), *heap)
    })
}
