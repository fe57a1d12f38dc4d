//! One test's settings, log, counts and faults, which outlive its instances.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use ash::vk;

use crate::functions::{self, COUNT, NAMES};
use crate::{Arguments, Call, Control, Fault, Objects, Open, Settings};

pub(crate) struct State {
    this: Weak<State>,
    pub settings: Settings,
    pub counts: [AtomicU64; COUNT],
    pub live_bytes: AtomicU64,
    logging: AtomicBool,
    calls: Mutex<Vec<Call>>,
    objects: Mutex<BTreeMap<vk::ObjectType, Objects>>,
    faults: Mutex<Vec<Fault>>,
    hits: Mutex<Vec<&'static str>>,
}

thread_local! {
    static ATTACHED: RefCell<Weak<State>> = const { RefCell::new(Weak::new()) };
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[unsafe(no_mangle)]
fn framefuse_test_layer_open(settings: &Settings) -> *const dyn Control {
    Arc::into_raw(State::new(settings))
}

const _: Open = framefuse_test_layer_open;

impl State {
    pub fn new(settings: &Settings) -> Arc<Self> {
        Arc::new_cyclic(|this| State {
            this: this.clone(),
            settings: settings.clone(),
            counts: [const { AtomicU64::new(0) }; COUNT],
            live_bytes: AtomicU64::new(0),
            logging: AtomicBool::new(settings.log),
            calls: Mutex::default(),
            objects: Mutex::default(),
            faults: Mutex::default(),
            hits: Mutex::default(),
        })
    }

    /// The state that has claimed this thread's new instances.
    pub fn attached() -> Option<Arc<Self>> {
        ATTACHED.with_borrow(Weak::upgrade)
    }

    pub fn is_logging(&self) -> bool {
        self.logging.load(Relaxed)
    }

    pub fn log(&self, call: Call) {
        lock(&self.calls).push(call);
    }

    /// Logs an access of the host's to mapped memory.
    pub fn log_host(&self, arguments: Arguments) {
        if self.is_logging() {
            let result = vk::Result::SUCCESS;
            self.log(Call { function: "the host", commands: None, arguments, result });
        }
    }

    pub fn created(&self, kind: vk::ObjectType, count: usize) {
        lock(&self.objects).entry(kind).or_default().created += count as u64;
    }

    pub fn destroyed(&self, kind: vk::ObjectType, count: usize) {
        if count > 0 {
            lock(&self.objects).entry(kind).or_default().destroyed += count as u64;
        }
    }

    /// What this call of a fallible function must return, if it is to fail.
    pub fn fault(&self, function: &'static str) -> Option<vk::Result> {
        let mut result = None;
        lock(&self.faults).retain_mut(|fault| {
            if !fault.covers(function) {
                return true;
            }
            if fault.spared > 0 {
                fault.spared -= 1;
                return true;
            }
            result.get_or_insert(fault.result);
            fault.lasting
        });
        result.inspect(|_| lock(&self.hits).push(function))
    }
}

impl Control for State {
    fn attach(&self) {
        ATTACHED.set(self.this.clone());
    }

    fn set_logging(&self, on: bool) {
        self.logging.store(on, Relaxed);
    }

    fn log_host_read(&self, address: usize) {
        self.log_host(Arguments::HostRead(address));
    }

    fn drain_calls(&self, visit: &mut dyn FnMut(&Call)) {
        let calls = std::mem::take(&mut *lock(&self.calls));
        calls.iter().for_each(visit);
    }

    fn counts(&self, visit: &mut dyn FnMut(&'static str, u64)) {
        NAMES.iter().zip(&self.counts).for_each(|(name, count)| visit(name, count.load(Relaxed)));
    }

    fn objects(&self, visit: &mut dyn FnMut(vk::ObjectType, Objects)) {
        lock(&self.objects).iter().for_each(|(&kind, &objects)| visit(kind, objects));
    }

    fn live_bytes(&self) -> u64 {
        self.live_bytes.load(Relaxed)
    }

    fn fail(&self, fault: &Fault) -> Result<(), &'static str> {
        if let Some(name) = fault.functions.iter().flatten().find(|n| !functions::can_fail(n)) {
            return Err(name);
        }
        lock(&self.faults).push(fault.clone());
        Ok(())
    }

    fn drain_faults(&self, visit: &mut dyn FnMut(&'static str)) {
        lock(&self.faults).clear();
        lock(&self.hits).drain(..).for_each(visit);
    }

    fn closer(&self) -> unsafe fn(*const dyn Control) {
        // SAFETY: the pointer came from `Arc::into_raw` above, and is given back once.
        |this| drop(unsafe { Arc::from_raw(this.cast::<Self>()) })
    }
}
