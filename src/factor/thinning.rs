//! A sample of a box's near indices, which stands for all of them.
//!
//! Columns that are drawn with odds in proportion to their leverage, and scaled to make up for the rest, keep the relations among
//! the rows. All the indices beyond some distance have a rank that is a fraction of the box's size. So the leverage of one is at
//! most about that, times its share of the squared masses that are no farther away.

use super::sample::Weighted;
use super::sketch::random_bits;
use crate::bounds::Bounds;
use crate::kernel::Site;

/// Distances are told apart in so many shells.
const SHELLS: usize = 32;

/// Thins the typical ones among the `near` indices of a box, whose own lie within `bounds`. About so `many` of the nearest are all
/// kept, and as many again of each e-fold of their number.
pub(super) fn thin<N, const D: usize>(
    near: &mut Weighted<N>,
    site: &dyn Fn(&N) -> Site<D>,
    bounds: &Bounds<D>,
    many: f64,
) {
    let distance = |node: &&N| {
        Some(site(node))
            .filter(|site| site.is_typical)
            .map(|site| bounds.squared_distance(site.position).sqrt())
    };
    let distances = Vec::from_iter(near.nodes.iter().map(distance));
    let farthest = distances.iter().flatten().fold(f64::MIN_POSITIVE, |most, own| own.max(most));
    let (shell, mut within) =
        (|distance: f64| (distance / farthest * SHELLS as f64).ceil() as usize, [0.0; SHELLS + 1]);
    for (distance, mass) in distances.iter().zip(&near.masses) {
        distance.iter().for_each(|&distance| within[shell(distance)] += mass * mass);
    }
    (0..SHELLS).for_each(|shell| within[shell + 1] += within[shell]);
    let mut kept = 0;
    for (place, distance) in distances.into_iter().enumerate() {
        let (mass, closer) =
            (near.masses[place], distance.and_then(|distance| shell(distance).checked_sub(1)));
        let odds = closer.map_or(1.0, |shell| (many * mass * mass / within[shell]).min(1.0));
        if random_bits(!(place as u64)) as f64 <= odds * u64::MAX as f64 {
            (near.nodes[kept], near.masses[kept], kept) = (near.nodes[place], mass / odds.sqrt(), kept + 1);
        }
    }
    near.nodes.truncate(kept);
    near.masses.truncate(kept);
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::Point;

    #[test]
    fn a_sample_keeps_the_nearest_the_unusual_and_the_total_mass() {
        let (places, mut near) = (Vec::from_iter((0..20_000).map(f64::from)), Weighted::with_capacity(0));
        places.iter().for_each(|place| near.push(place, 2.0));
        let site = |&place: &f64| Site { is_typical: place != 19_000.0, ..Site::at(Point::from([place])) };
        thin(&mut near, &site, &Bounds::of_point(Point::from([0.0])), 1000.0);
        assert!(near.nodes.iter().copied().take(1000).eq(&places[..1000]));
        assert!(near.nodes.iter().zip(&near.masses).any(|(&&place, &mass)| (place, mass) == (19_000.0, 2.0)));
        // That is 1,000 times 1 + ln 20, and the shells add a little.
        assert!((3900..4600).contains(&near.len()), "{}", near.len());
        let square: f64 = near.masses.iter().map(|mass| mass * mass).sum();
        assert!((square / 80_000.0 - 1.0).abs() < 0.05, "{square}");
    }
}
