//! Telling apart the passes, and the resources, that have one name.

use std::collections::{HashMap, HashSet};

use super::words::shown;
use crate::plan::Plan;

impl Plan {
    /// The same plan, with a number after each name that is not unique.
    pub(super) fn with_distinct_names(&self) -> Self {
        let (old, mut plan) = (&self.declaration, self.clone());
        let new = &mut plan.declaration;
        for (position, name) in numbered(old.passes().map(|own| old.pass_name(own)).collect()) {
            new.passes[position].name = new.add_name(&name);
        }
        let resources = old.resources().map(|own| old.resource_name(own));
        for (position, name) in numbered(resources.collect()) {
            new.resources[position].name = new.add_name(&name);
        }
        plan
    }
}

/// A new name for each position whose name looks like another's.
fn numbered(names: Vec<&str>) -> Vec<(usize, String)> {
    // A page does not show how many spaces there are.
    let look = |name: &str| Vec::from_iter(shown(name).split_whitespace()).join(" ");
    let mut taken = HashSet::new();
    let repeated = names.iter().map(|name| look(name)).filter(|own| !taken.insert(own.clone()));
    let mut last_numbers: HashMap<_, _> = repeated.map(|own| (own, 0)).collect();
    let rename = |(position, name): (usize, &&str)| {
        let last = last_numbers.get_mut(&look(name))?;
        loop {
            *last += 1;
            let new = format!("{name} #{last}");
            if taken.insert(look(&new)) {
                return Some((position, new));
            }
        }
    };
    names.iter().enumerate().filter_map(rename).collect()
}
