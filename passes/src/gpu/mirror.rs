//! Keeping a device object for each item of a pool.

use slotmap::{DefaultKey, SecondaryMap};

use crate::error::{Error, Result};
use crate::scene::{Id, Pool, Stamp};

#[derive(Debug)]
pub(super) struct Mirror<T, Uploaded> {
    /// What an item is called in errors.
    what: &'static str,
    /// Each with the time of the change that it shows.
    entries: SecondaryMap<DefaultKey, (Id<T>, Option<Stamp>, Uploaded)>,
}

impl<T, Uploaded> Mirror<T, Uploaded> {
    pub fn new(what: &'static str) -> Self {
        Self { what, entries: SecondaryMap::new() }
    }

    /// Drops the copies of items that were removed or changed, and those that are not `still_valid`.
    /// Then uploads each item that has none.
    pub fn follow(
        &mut self,
        pool: &Pool<T>,
        still_valid: impl Fn(&Uploaded) -> bool,
        mut upload: impl FnMut(&T) -> Result<Uploaded>,
    ) -> Result<()> {
        self.entries.retain(|_, (id, changed, copy)| {
            pool.item_changed(*id) == *changed && still_valid(copy)
        });
        for (id, item) in pool.iter() {
            if !self.entries.contains_key(id.key) {
                self.entries.insert(id.key, (id, pool.item_changed(id), upload(item)?));
            }
        }
        Ok(())
    }

    pub fn get(&self, id: Id<T>) -> Result<&Uploaded> {
        match self.entries.get(id.key) {
            Some((own, _, copy)) if *own == id => Ok(copy),
            _ => Err(Error::Missing { what: self.what }),
        }
    }
}
