//! An open frame: its stages, and the resources that it has named.

use std::sync::{Arc, Mutex, PoisonError, RwLock, TryLockError};

use framefuse::{
    AccelerationStructureId, AnyResource, BufferId, Device, Frame, HostFrame, ImageId,
    RecordedFrame, Subimage, vk,
};

use crate::renderer::{FfuseRenderer, Loan};
use crate::status::{Failure, FfuseResult, Result, call};
use crate::table::{self, handle};

/// A frame, from its beginning until it is submitted, prepared or abandoned, or fails to record.
///
/// A call that fails to declare something also makes the frame fail to record, so it is enough to
/// check the call that records.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseFrame {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseFrame => Mutex<Option<Open>>);

/// A buffer, an image, part of an image or an acceleration structure, in one frame. It is stale in
/// any other.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseResource {
    /// 0 is the null handle.
    pub id: u64,
}

#[derive(Clone, Copy)]
pub(crate) enum Named {
    Image(ImageId),
    Part(Subimage),
    Buffer(BufferId),
    Texels(BufferId, vk::Format),
    Structure(AccelerationStructureId),
}

/// In the order of their ids. Callbacks share it.
#[derive(Default)]
pub(crate) struct Resources(RwLock<Vec<(u64, Named)>>);

impl Resources {
    pub fn add(&self, named: Named) -> FfuseResource {
        let id = table::new_id();
        self.0.write().unwrap_or_else(PoisonError::into_inner).push((id, named));
        FfuseResource { id }
    }

    pub fn get(&self, resource: FfuseResource) -> Result<Named> {
        let all = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let found = all.binary_search_by_key(&resource.id, |&(id, _)| id);
        let fault = if resource.id == 0 { "null" } else { "not of this frame" };
        found.map(|at| all[at].1).map_err(|_| misfit(fault))
    }

    pub fn any(&self, resource: FfuseResource) -> Result<AnyResource> {
        Ok(match self.get(resource)? {
            Named::Image(image) => image.into(),
            Named::Part(part) => part.into(),
            Named::Buffer(buffer) => buffer.into(),
            Named::Texels(buffer, format) => buffer.texels(format),
            Named::Structure(_) => return Err(misfit(STRUCTURE)),
        })
    }

    pub fn image(&self, resource: FfuseResource) -> Result<Subimage> {
        match self.any(resource)? {
            AnyResource::Image(image) => Ok(image),
            _ => Err(misfit("a buffer, where an image is needed")),
        }
    }

    pub fn whole_image(&self, resource: FfuseResource) -> Result<ImageId> {
        match self.get(resource)? {
            Named::Image(image) => Ok(image),
            _ => Err(misfit("not a whole image, which is needed here")),
        }
    }

    pub fn buffer(&self, resource: FfuseResource) -> Result<BufferId> {
        match self.get(resource)? {
            Named::Buffer(buffer) => Ok(buffer),
            Named::Texels(..) => Err(misfit("a view of texels, where a plain buffer is needed")),
            Named::Structure(_) => Err(misfit(STRUCTURE)),
            _ => Err(misfit("an image, where a buffer is needed")),
        }
    }

    pub fn structure(&self, resource: FfuseResource) -> Result<AccelerationStructureId> {
        match self.get(resource)? {
            Named::Structure(structure) => Ok(structure),
            _ => Err(misfit("not an acceleration structure, which is needed here")),
        }
    }
}

/// cbindgen:ignore
const STRUCTURE: &str = "an acceleration structure, which cannot be used this way";

fn misfit(fault: &str) -> Failure {
    FfuseResult::FfuseErrorHandle.because(format_args!("the FfuseResource is {fault}"))
}

/// These are not truly static: they borrow the renderer of [`Open::loan`].
pub(crate) enum Stage {
    Declaring(Declaring),
    Recorded(RecordedFrame<'static>),
    ForHost(HostFrame<'static>),
}

pub(crate) struct Declaring {
    pub frame: Frame<'static>,
    pub resources: Arc<Resources>,
    /// The first declaration that never reached the engine.
    mistake: Option<Failure>,
}

impl Declaring {
    /// The frame, unless part of it is missing.
    pub fn finish(self) -> Result<Frame<'static>> {
        match self.mistake {
            None => Ok(self.frame),
            Some(mistake) => Err(FfuseResult::FfuseErrorInvalid
                .because(format_args!("a declaration failed: {}", mistake.message))),
        }
    }
}

pub(crate) struct Open {
    /// The frame ends when a call leaves this empty.
    pub stage: Option<Stage>,
    /// After `stage`, which borrows from it.
    loan: Loan,
}

// SAFETY: a `Frame` is tied to its thread only by its reference to the renderer's arena. Here the
// two move together, and the renderer is `Send`, as its place in the table shows.
unsafe impl Send for Open {}

impl Open {
    pub fn device(&self) -> Arc<Device> {
        self.loan.device().clone()
    }

    /// Puts back a stage that a call cannot use, and says what it needed.
    pub fn refuse(&mut self, stage: Option<Stage>, needed: &str) -> Failure {
        self.stage = stage;
        FfuseResult::FfuseErrorOrder.because(format_args!("this call needs a frame that {needed}"))
    }

    pub fn declare(
        &mut self,
        work: impl FnOnce(&mut Frame<'static>, &Arc<Resources>) -> Result<()>,
    ) -> Result<()> {
        let Some(Stage::Declaring(declaring)) = &mut self.stage else {
            let stage = self.stage.take();
            return Err(self.refuse(stage, "has not been recorded"));
        };
        work(&mut declaring.frame, &declaring.resources)
            .inspect_err(|mistake| _ = declaring.mistake.get_or_insert_with(|| mistake.clone()))
    }

    pub fn take_declared(&mut self) -> Result<Frame<'static>> {
        match self.stage.take() {
            Some(Stage::Declaring(declaring)) => declaring.finish(),
            other => Err(self.refuse(other, "has not been recorded")),
        }
    }
}

impl FfuseFrame {
    /// Never waits, as the call that has the frame may be the one that called the caller.
    pub(crate) fn with<T>(self, work: impl FnOnce(&mut Open) -> Result<T>) -> Result<T> {
        let shared = table::get(self)?;
        let mut slot = match shared.try_lock() {
            Ok(slot) => slot,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                return Err(FfuseResult::FfuseErrorBusy.because("another call is using the frame"));
            }
        };
        // It is out of its slot meanwhile, so that a panic abandons it.
        let mut open = slot.take().ok_or_else(|| table::stale(self))?;
        let outcome = work(&mut open);
        match open.stage {
            Some(_) => *slot = Some(open),
            None => table::forget(self),
        }
        outcome
    }

    /// The body of a function that declares something.
    pub(crate) fn declare(
        self,
        work: impl FnOnce(&mut Frame<'static>, &Arc<Resources>) -> Result<()>,
    ) -> FfuseResult {
        call(|| self.with(|open| open.declare(work)))
    }
}

/// Begins a frame. It first waits, if as many frames are in flight as the options allow.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_begin(
    renderer: FfuseRenderer,
    out: Option<&mut FfuseFrame>,
) -> FfuseResult {
    table::create(out, || {
        let mut loan = Loan::take(renderer)?;
        // SAFETY: nothing else reaches the renderer until the loan ends, which is after the frame.
        let mut frame = unsafe { loan.renderer.as_mut() }.begin_frame()?;
        // Otherwise reports would link each pass to this library's own source.
        frame.set_source("", 0);
        let declaring = Declaring { frame, resources: Arc::default(), mistake: None };
        Ok(Some(Open { stage: Some(Stage::Declaring(declaring)), loan }).into())
    })
}

/// Ends the frame as though it had never begun. The host must not run what it has recorded.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_abandon(frame: FfuseFrame) -> FfuseResult {
    call(|| {
        frame.with(|open| {
            open.stage = None;
            Ok(())
        })
    })
}
