//! Showing each pass by name in puffin.

use foldhash::HashMap;
use puffin::{ScopeId, ThreadProfiler};

use super::bound::Bound;
use crate::plan::Plan;

/// puffin never forgets a name, so passes past this many distinct ones share the name "pass".
const NAMED_PASSES: usize = 4096;

#[derive(Default)]
pub(super) struct Profiler {
    scopes: HashMap<String, ScopeId>,
}

impl Profiler {
    /// Does nothing while profiling is off.
    pub fn name_passes(&mut self, plan: &Plan, bound: &mut Bound) {
        if !puffin::are_scopes_on() {
            return;
        }
        for (pass, bound) in plan.declaration.passes().zip(&mut bound.passes) {
            bound.profile_scope.get_or_insert_with(|| self.scope(plan.declaration.pass_name(pass)));
        }
    }

    fn scope(&mut self, name: &str) -> ScopeId {
        if let Some(&known) = self.scopes.get(name) {
            return known;
        }
        let name = if self.scopes.len() < NAMED_PASSES { name } else { "pass" };
        let register = || {
            ThreadProfiler::call(|thread| {
                thread.register_named_scope(name.to_owned(), "pass", file!(), line!())
            })
        };
        *self.scopes.entry(name.to_owned()).or_insert_with(register)
    }
}
