//! One stable sort for all element types. Each use of the standard library's would compile its own
//! copy, and those were a tenth of the engine's code.

use std::cmp::Ordering;

/// As `slice::sort_by_key`. It allocates, unless the items are in order already.
pub(crate) fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    let mut sources = sources(items.len(), &|a, b| key(&items[a]).cmp(&key(&items[b])));
    for start in 0..sources.len() {
        // Follows one cycle, marking each place as its own source once it has its item.
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start {
                break;
            }
            items.swap(place, source);
            place = source;
        }
    }
}

/// Where the item for each place is now. Empty if none has to move.
fn sources(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    if (1..count).all(|at| compare(at - 1, at).is_le()) {
        return Vec::new();
    }
    let mut sources = Vec::from_iter(0..count);
    sources.sort_by(|&a, &b| compare(a, b));
    sources
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (0..2000).map(|case| case % 40) {
            let mut items = Vec::from_iter((0..count).map(|at| (random.u8(..6), at)));
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            super::by_key(&mut items, |item| item.0);
            assert_eq!(items, expected);
        }
    }
}
