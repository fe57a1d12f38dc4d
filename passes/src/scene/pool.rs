//! A collection with typed handles, which knows when its items change.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

use slotmap::{DefaultKey, SlotMap};

/// A moment in the life of the process. No two changes to any pools share one, so a stamp
/// identifies an item's contents even across scenes and their clones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Stamp(u64);

impl Stamp {
    pub(crate) fn now() -> Self {
        static CLOCK: AtomicU64 = AtomicU64::new(1);
        Self(CLOCK.fetch_add(1, Ordering::Relaxed))
    }
}

/// Names an item of a [`Pool`], and never another, even after that item is removed.
pub struct Id<T> {
    pub(crate) key: DefaultKey,
    pub(crate) inserted: Stamp,
    kind: PhantomData<fn() -> T>,
}

/// The items of one kind in a [`Scene`](crate::Scene).
#[derive(Clone, Debug)]
pub struct Pool<T> {
    entries: SlotMap<DefaultKey, Entry<T>>,
    changed: Stamp,
}

#[derive(Clone, Debug)]
struct Entry<T> {
    item: T,
    inserted: Stamp,
    changed: Stamp,
}

impl<T> Pool<T> {
    /// Adds an item.
    pub fn insert(&mut self, item: T) -> Id<T> {
        let now = Stamp::now();
        self.changed = now;
        let key = self.entries.insert(Entry { item, inserted: now, changed: now });
        Id { key, inserted: now, kind: PhantomData }
    }

    /// Takes an item out, if it is still there.
    pub fn remove(&mut self, id: Id<T>) -> Option<T> {
        self.entry(id)?;
        self.changed = Stamp::now();
        self.entries.remove(id.key).map(|entry| entry.item)
    }

    /// The item, unless it was removed or is of another pool.
    pub fn get(&self, id: Id<T>) -> Option<&T> {
        self.entry(id).map(|entry| &entry.item)
    }

    /// The item, to change it. A mesh, texture or material is then uploaded again.
    pub fn get_mut(&mut self, id: Id<T>) -> Option<&mut T> {
        let entry = self.entries.get_mut(id.key).filter(|entry| entry.inserted == id.inserted)?;
        self.changed = Stamp::now();
        entry.changed = self.changed;
        Some(&mut entry.item)
    }

    /// Every item with its id. New items take the places of removed ones.
    pub fn iter(&self) -> impl Iterator<Item = (Id<T>, &T)> {
        self.entries.iter().map(|(key, entry)| {
            (Id { key, inserted: entry.inserted, kind: PhantomData }, &entry.item)
        })
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// When any item was last added, changed or removed.
    pub(crate) fn changed(&self) -> Stamp {
        self.changed
    }

    pub(crate) fn item_changed(&self, id: Id<T>) -> Option<Stamp> {
        self.entry(id).map(|entry| entry.changed)
    }

    fn entry(&self, id: Id<T>) -> Option<&Entry<T>> {
        self.entries.get(id.key).filter(|entry| entry.inserted == id.inserted)
    }
}

// Deriving any of these would demand the same trait of `T`.

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { entries: SlotMap::new(), changed: Stamp::default() }
    }
}

impl<T> Copy for Id<T> {}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Eq for Id<T> {}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.inserted == other.inserted
    }
}

impl<T> Hash for Id<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.inserted.hash(state);
    }
}

impl<T> fmt::Debug for Id<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Id").field(&self.inserted.0).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_reaches_neither_a_successor_nor_another_pool() {
        let (mut pool, mut other) = (Pool::default(), Pool::default());
        let (first, foreign) = (pool.insert('a'), other.insert('x'));
        assert_eq!(pool.get(foreign), None);
        assert_eq!(pool.remove(foreign), None);
        assert_eq!(pool.clone().get(first), Some(&'a'));

        assert_eq!(pool.remove(first), Some('a'));
        let second = pool.insert('b');
        assert_eq!(pool.get_mut(first), None);
        assert_eq!(pool.iter().collect::<Vec<_>>(), [(second, &'b')]);
    }

    #[test]
    fn a_change_stamps_that_item_alone() {
        let mut pool = Pool::default();
        let ids = [pool.insert(1), pool.insert(2)];
        let before = ids.map(|id| pool.item_changed(id));
        pool.get_mut(ids[0]);
        assert!(pool.item_changed(ids[0]) > before[0]);
        assert_eq!(pool.item_changed(ids[1]), before[1]);
        assert_eq!(pool.item_changed(ids[0]), Some(pool.changed()));
    }
}
