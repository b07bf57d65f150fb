//! Sorting where speed does not matter.
//!
//! The standard library compiles a sort of about 10 kB for each type and comparison. These share one, which sorts places.

use std::cmp::Ordering;

/// Sorts `items` stably.
pub fn sort_by<T>(items: &mut [T], compare: &dyn Fn(&T, &T) -> Ordering) {
    for (place, other) in swaps(items.len(), &|a, b| compare(&items[a], &items[b])).into_iter().enumerate() {
        items.swap(place, other);
    }
}

/// Sorts `items` stably, in the total order of their `key`.
pub fn sort_by_number<T>(items: &mut [T], key: &dyn Fn(&T) -> f64) {
    sort_by(items, &|a, b| key(a).total_cmp(&key(b)));
}

/// For each of `count` places in turn, the place to swap it with.
#[inline(never)]
fn swaps(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut wanted = Vec::from_iter(0..count);
    wanted.sort_by(|&a, &b| compare(a, b));
    // As the swaps are made: the item at each place, and the place of each item.
    let (mut item_at, mut place_of) = (Vec::from_iter(0..count), Vec::from_iter(0..count));
    for place in 0..count {
        let (other, displaced) = (place_of[wanted[place]], item_at[place]);
        (item_at[other], place_of[displaced], wanted[place]) = (displaced, other, other);
    }
    wanted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 2, 3, 10, 500] {
            let mut items = Vec::from_iter((0..count).map(|place| (f64::from(random.u8(..20)), place)));
            let mut expected = items.clone();
            expected.sort_by(|a, b| a.0.total_cmp(&b.0));
            sort_by_number(&mut items, &|item| item.0);
            assert_eq!(items, expected);
        }
    }
}
