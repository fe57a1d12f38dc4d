//! The process-wide table from handles to objects: the only shared state outside a device.
//!
//! A handle is a number that is never given out again, so no handle can reach freed memory.

use std::any::Any;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard};

use crate::input::given;
use crate::status::{Failure, FfuseResult, Result, call};

/// A C struct that holds one id.
pub(crate) trait Handle: Copy {
    type Object: Any + Send + Sync;
    const NAME: &str;
    fn new(id: u64) -> Self;
    fn id(self) -> u64;
}

macro_rules! handle {
    ($handle:ident => $object:ty) => {
        impl crate::table::Handle for $handle {
            type Object = $object;
            const NAME: &str = stringify!($handle);

            fn new(id: u64) -> Self {
                Self { id }
            }

            fn id(self) -> u64 {
                self.id
            }
        }
    };
}
pub(crate) use handle;

/// Each object, with the name of its handle's type.
type Table = BTreeMap<u64, (&'static str, Arc<dyn Any + Send + Sync>)>;

/// No object is dropped, and no callback runs, while this is locked.
static TABLE: RwLock<Table> = RwLock::new(BTreeMap::new());

fn table_mut() -> RwLockWriteGuard<'static, Table> {
    TABLE.write().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn new_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

pub(crate) fn insert<H: Handle>(object: H::Object) -> H {
    let id = new_id();
    table_mut().insert(id, (H::NAME, Arc::new(object)));
    H::new(id)
}

pub(crate) fn get<H: Handle>(handle: H) -> Result<Arc<H::Object>> {
    find(&TABLE.read().unwrap_or_else(PoisonError::into_inner), handle)
}

fn find<H: Handle>(table: &Table, handle: H) -> Result<Arc<H::Object>> {
    let (kind, object) = table.get(&handle.id()).ok_or_else(|| stale(handle))?;
    object.clone().downcast().map_err(|_| {
        let wanted = H::NAME;
        FfuseResult::FfuseErrorHandle.because(format_args!("the {wanted} is really an {kind}"))
    })
}

pub(crate) fn stale<H: Handle>(handle: H) -> Failure {
    let fault = if handle.id() == 0 { "null" } else { "stale: destroyed, ended or never made" };
    FfuseResult::FfuseErrorHandle.because(format_args!("the {} is {fault}", H::NAME))
}

/// Makes a handle stale, although calls may still hold its object.
pub(crate) fn forget(handle: impl Handle) {
    let entry = table_mut().remove(&handle.id());
    drop(entry);
}

/// The body of a function that makes an object. If it fails, the handle is null.
pub(crate) fn create<H: Handle>(
    out: Option<&mut H>,
    make: impl FnOnce() -> Result<H::Object>,
) -> FfuseResult {
    let out = cleared(out);
    call(|| {
        let out = given(out, "out")?;
        *out = insert(make()?);
        Ok(())
    })
}

pub(crate) fn cleared<H: Handle>(out: Option<&mut H>) -> Option<&mut H> {
    out.map(|out| {
        *out = H::new(0);
        out
    })
}

/// The body of a function that gives one fact about an object.
pub(crate) fn query<H: Handle, T>(
    handle: H,
    out: Option<&mut T>,
    ask: impl FnOnce(&H::Object) -> Result<T>,
) -> FfuseResult {
    call(|| {
        let out = given(out, "out")?;
        *out = ask(&*get(handle)?)?;
        Ok(())
    })
}

/// The body of a function that destroys an object. On success the object is gone, and not merely
/// released: the host may be about to destroy its `VkDevice`.
pub(crate) fn destroy<H: Handle>(handle: H) -> FfuseResult {
    call(|| {
        let mut table = table_mut();
        let object = find(&table, handle)?;
        // One share is the table's, and one is ours.
        let others = Arc::strong_count(&object) - 2;
        if others > 0 {
            return Err(FfuseResult::FfuseErrorBusy.because(format_args!(
                "the {} is in use by {others} other objects or calls; end those first",
                H::NAME
            )));
        }
        table.remove(&handle.id());
        drop(table);
        drop(object);
        Ok(())
    })
}

/// Something on the stack of a call in progress, which C may reach through a handle meanwhile.
pub(crate) struct Lent<T>(RwLock<Option<T>>);

impl<T> Lent<T> {
    /// Lends `value` while `borrower` runs. Before it returns, it waits for calls that use it.
    pub fn during<H: Handle<Object = Self>, R>(value: T, borrower: impl FnOnce(H) -> R) -> R
    where
        T: Send + Sync + 'static,
    {
        let (id, lent) = (new_id(), Arc::new(Self(RwLock::new(Some(value)))));
        table_mut().insert(id, (H::NAME, lent.clone()));
        let outcome = catch_unwind(AssertUnwindSafe(|| borrower(H::new(id))));
        forget(H::new(id));
        lent.0.write().unwrap_or_else(PoisonError::into_inner).take();
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    pub fn with<H: Handle<Object = Self>, R>(
        handle: H,
        work: impl FnOnce(&T) -> Result<R>,
    ) -> Result<R> {
        let lent = get(handle)?;
        // The only writer is the one that ends the loan.
        let value = lent.0.try_read().map_err(|_| stale(handle))?;
        work(value.as_ref().ok_or_else(|| stale(handle))?)
    }
}
