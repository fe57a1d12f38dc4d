//! A pass's callback, and what it can ask for.

use std::ffi::c_void;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use framefuse::{ComputeCommands, PassInterface, RasterCommands};

use crate::frame::{FfuseResource, Resources};
use crate::input::{User, given, growable};
use crate::interface::FfuseKey;
use crate::shader::FfuseGraphLayout;
use crate::status::{FfuseResult, Result, call, in_pass};
use crate::table::{self, Lent, handle};
use crate::vulkan::*;

/// A pass that is being recorded. The handle is valid until its callback returns.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseCommands {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseCommands => Lent<Recording>);

/// What a pass's callback is given.
#[repr(C)]
pub struct FfusePassContext {
    /// The size of this struct.
    pub struct_size: usize,
    /// For the graph's set, the pass's resources and its interface.
    pub commands: FfuseCommands,
    /// Where to record. Assume nothing of its pipelines, descriptor sets or dynamic state. Do not
    /// end it or its scope, set an attachment map, or use a resource in an undeclared way.
    pub command_buffer: VkCommandBuffer,
    /// The render area of a raster pass.
    pub area: VkRect2D,
    /// The key to cache a raster pass's pipelines under. It is all zero in a compute pass.
    pub key: FfuseKey,
    /// Zero. It fills what would be padding.
    #[cfg(target_pointer_width = "32")]
    pub reserved: u32,
}

growable!(FfusePassContext.key, reserved);

/// Records a pass. It runs at most once, on any thread, and not at all if the pass is culled.
/// Anything but 0 abandons the frame, so it can return an `FfuseResult` or a `VkResult`.
pub type FfuseRecordFn =
    Option<unsafe extern "C" fn(user: *mut c_void, pass: &FfusePassContext) -> i32>;

pub(crate) struct Callback {
    record: unsafe extern "C" fn(*mut c_void, &FfusePassContext) -> i32,
    user: User,
    resources: Arc<Resources>,
}

/// These are not truly static: `Lent` ends every use in time.
#[derive(Clone, Copy)]
enum Encoder {
    Raster(*mut RasterCommands<'static>),
    Compute(*const ComputeCommands<'static>),
}

pub(crate) struct Recording {
    encoder: Mutex<Encoder>,
    resources: Arc<Resources>,
}

impl Recording {
    fn encoder(&self) -> MutexGuard<'_, Encoder> {
        self.encoder.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

// SAFETY: the lock gives the encoder to one call at a time, and its own thread does not use it
// while it is lent. The header has the host keep other threads off the command buffer.
unsafe impl Send for Recording {}
// SAFETY: as for `Send`.
unsafe impl Sync for Recording {}

impl Callback {
    pub fn new(
        record: FfuseRecordFn,
        user: *mut c_void,
        resources: &Arc<Resources>,
    ) -> Option<Self> {
        Some(Self { record: record?, user: User::new(user), resources: resources.clone() })
    }

    pub fn raster(self, commands: &mut RasterCommands<'_>) -> framefuse::Result<()> {
        let (raw, area) = (commands.raw(|raw| raw), commands.area());
        let key = FfuseKey::new(commands.interface());
        self.run(Encoder::Raster(std::ptr::from_mut(commands).cast()), raw, area, key)
    }

    pub fn compute(self, commands: &mut ComputeCommands<'_>) -> framefuse::Result<()> {
        let raw = commands.raw(|raw| raw);
        let encoder = Encoder::Compute(std::ptr::from_ref(commands).cast());
        self.run(encoder, raw, VkRect2D::default(), FfuseKey { bytes: [0; 64] })
    }

    fn run(
        self,
        encoder: Encoder,
        command_buffer: VkCommandBuffer,
        area: VkRect2D,
        key: FfuseKey,
    ) -> framefuse::Result<()> {
        let Self { record, user, resources } = self;
        Lent::during(Recording { encoder: encoder.into(), resources }, |commands| {
            let struct_size = size_of::<FfusePassContext>();
            let context = FfusePassContext {
                struct_size,
                commands,
                command_buffer,
                area,
                key,
                #[cfg(target_pointer_width = "32")]
                reserved: 0,
            };
            // SAFETY: the C contract.
            in_pass(|| unsafe { record(user.get(), &context) })
        })
    }
}

/// Calls a method that both kinds of encoder have.
macro_rules! either {
    ($recording:ident.$method:ident($argument:expr)) => {{
        let argument = $argument;
        match *$recording.encoder() {
            // SAFETY: the encoder outlives the loan.
            Encoder::Raster(commands) => unsafe { &*commands }.$method(argument),
            // SAFETY: likewise.
            Encoder::Compute(commands) => unsafe { &*commands }.$method(argument),
        }
    }};
}

impl FfuseCommands {
    pub(crate) fn interface(self) -> Result<PassInterface> {
        Lent::with(self, |recording| match *recording.encoder() {
            // SAFETY: the encoder outlives the loan.
            Encoder::Raster(commands) => Ok(*unsafe { &*commands }.interface()),
            Encoder::Compute(_) => {
                Err(FfuseResult::FfuseErrorHandle.because("a compute pass has no interface"))
            }
        })
    }
}

/// In a pass that reads its own attachment, lets the draws that follow see what earlier ones wrote.
/// Call it between draws that may overlap; in other passes it is not needed. It records into the
/// pass's command buffer, which no other thread may be using, and keeps all that is bound and set.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_commands_separate_draws(commands: FfuseCommands) -> FfuseResult {
    call(|| {
        Lent::with(commands, |recording| match *recording.encoder() {
            // SAFETY: the encoder outlives the loan, and the lock is held.
            Encoder::Raster(commands) => unsafe { &mut *commands }.raw(|_| Ok(())),
            Encoder::Compute(_) => {
                Err(FfuseResult::FfuseErrorHandle.because("a compute pass has no draws"))
            }
        })
    })
}

/// The set that holds the pass's declared bindings and inputs. It is valid until the frame has
/// finished. It fails if the layout's shaders do not fit the pass.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_commands_graph_set(
    commands: FfuseCommands,
    layout: FfuseGraphLayout,
    out: Option<&mut VkDescriptorSet>,
) -> FfuseResult {
    call(|| {
        let (out, layout) = (given(out, "out")?, table::get(layout)?);
        *out = Lent::with(commands, |pass| Ok(either!(pass.graph_set(&layout.object))?))?;
        Ok(())
    })
}

/// An image that the pass declares as sampled, storage, an input or an unbound use, for the host's
/// own descriptors. `out` gets the view and the layout, and no sampler; `out_image` may be null. The
/// handles are valid until the frame has finished.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_commands_image(
    commands: FfuseCommands,
    image: FfuseResource,
    out: Option<&mut VkDescriptorImageInfo>,
    out_image: Option<&mut VkImage>,
) -> FfuseResult {
    call(|| {
        let out = given(out, "out")?;
        let raw = Lent::with(commands, |pass| {
            Ok(either!(pass.raw_image(pass.resources.image(image)?))?)
        })?;
        *out = VkDescriptorImageInfo::default().image_view(raw.view).image_layout(raw.layout);
        out_image.into_iter().for_each(|out| *out = raw.image);
        Ok(())
    })
}

/// A buffer that the pass declares, or an upload. It is valid until the frame has finished.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_commands_buffer(
    commands: FfuseCommands,
    buffer: FfuseResource,
    out: Option<&mut VkDescriptorBufferInfo>,
) -> FfuseResult {
    call(|| {
        *given(out, "out")? = Lent::with(commands, |pass| {
            Ok(either!(pass.raw_buffer(pass.resources.buffer(buffer)?))?)
        })?;
        Ok(())
    })
}

/// The address of a buffer that the pass declares as an unbound read or write, or of an upload. It is
/// valid until the frame has finished, and needs `FFUSE_FEATURE_BUFFER_ADDRESSES`.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_commands_address(
    commands: FfuseCommands,
    buffer: FfuseResource,
    out: Option<&mut VkDeviceAddress>,
) -> FfuseResult {
    call(|| {
        *given(out, "out")? = Lent::with(commands, |pass| {
            Ok(either!(pass.address(pass.resources.buffer(buffer)?))?)
        })?;
        Ok(())
    })
}
