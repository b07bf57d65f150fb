//! Shapes that a cut through them would keep from compressing.

use super::*;
use crate::tree::central_cell;

/// Edges along the axes, which meet at the origin and are graded towards it.
fn corner<const D: usize>() -> Vec<Point<f64, D>> {
    let edge = |axis| {
        (0..400).map(move |step| {
            Point::from(std::array::from_fn(|other| if other == axis { -0.95f64.powi(step) } else { 0.0 }))
        })
    };
    (0..D).flat_map(edge).collect()
}

/// Two faces, either side of the plane in which the last coordinate is zero.
fn foil<const D: usize>() -> Vec<Point<f64, D>> {
    let mut random = fastrand::Rng::with_seed(1);
    let faces = |_| {
        let place: [f64; D] = std::array::from_fn(|axis| random.f64() * if axis == 0 { 1.0 } else { 0.02 });
        [-1e-7, 1e-7].map(|height| {
            Point::from(std::array::from_fn(|axis| if axis == D - 1 { height } else { place[axis] }))
        })
    };
    (0..500).flat_map(faces).collect()
}

fn round_places_cost_no_more_than_others<const D: usize>(points: &[Point<f64, D>]) {
    let function: Function<f64, D> = Arc::new(|x, y| 1e-4 * (1e-24 + (x - y).norm_squared()).ln());
    let kernel = TestKernel { function, is_symmetric: true, has_proxies: true };
    let bytes_at = |shift: f64| {
        let nodes = Vec::from_iter(points.iter().map(|point| Node::at(point.map(|x| x + shift))));
        factor(&kernel, &nodes, &FactorOptions::new(1e-6)).statistics().bytes as f64
    };
    let usual = [0.1234, 0.0731, 2.3719].map(bytes_at).iter().sum::<f64>() / 3.0;
    let ratios = [0.0, 0.5, 1.0, -2.0].map(|shift| bytes_at(shift) / usual);
    let on_a_cut = bytes_at(central_cell().0) / usual;
    // A shape that does lie on a cut fails the same bound.
    assert!(ratios.iter().all(|&ratio| ratio < 1.25) && on_a_cut > 1.25, "{ratios:?} and {on_a_cut}");
}

#[test]
fn a_graded_corner_at_round_coordinates_compresses_as_well_as_elsewhere() {
    round_places_cost_no_more_than_others(&corner::<2>());
    round_places_cost_no_more_than_others(&corner::<3>());
}

#[test]
fn a_thin_foil_at_round_coordinates_compresses_as_well_as_elsewhere() {
    round_places_cost_no_more_than_others(&foil::<2>());
    round_places_cost_no_more_than_others(&foil::<3>());
}
