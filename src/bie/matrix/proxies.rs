//! The proxy circle or sphere of a box.
//!
//! Proxies are nodes of the same schemes as the real ones, so their entries are of the same size. Either layer
//! on the proxy surface makes every field inside it, and a field's values there fix it outside. In the plane
//! a single layer misses the constants at one radius, and so constants and net charges are added.

use super::node::{Border, Node, Role};
use super::operator::{Form, Method};
use crate::bie::condition::Scheme;
use crate::bie::equation::separation::sphere_measure;
use crate::kernel::Neighbourhood;
use nalgebra::SVector;
use std::f64::consts::{PI, TAU};

/// Adds a proxy surface for each scheme and each band of the form, with so many `components` at each point.
pub(super) fn append_proxies<const D: usize>(
    Form { schemes, character, method, bands, .. }: &Form,
    components: usize,
    around: &Neighbourhood<D>,
    proxies: &mut Vec<Node<D>>,
) {
    let (radius, count) = (around.proxy_radius, point_count(character.wavenumber, around));
    let measure = sphere_measure(D) * radius.powi(D as i32 - 1);
    for (scheme, band) in schemes.iter().flat_map(|&scheme| bands.iter().map(move |&band| (scheme, band))) {
        // A collocated single layer is scaled by the area of its nodes over their spacing.
        let area = measure / count as f64;
        let weight = if *method == Method::Collocation && scheme == Scheme::SINGLE {
            if D == 2 { 1.0 } else { area.sqrt() }
        } else {
            area
        };
        for normal in directions::<D>(count) {
            let node = Node::new(Role::Layer(scheme), around.center + normal * radius, normal, weight);
            proxies.extend(Node { band, ..node }.components(components));
        }
    }
    if D == 2 && schemes.len() > 1 {
        let constant =
            Node::new(Role::Border(Border::Constant), around.center, SVector::zeros(), 1.0 / measure);
        proxies.extend(constant.components(components));
    }
}

/// The way from the centre of `around` to each point of its proxy surface.
pub(in crate::bie) fn proxy_directions<const D: usize>(
    wavenumber: f64,
    around: &Neighbourhood<D>,
) -> Vec<SVector<f64, D>> {
    directions(point_count(wavenumber, around)).collect()
}

/// Harmonics of degree `p` decay as `(radius / proxy_radius)^p`, from degree `k radius` on for waves.
///
/// Within two radii, the nodes of a boundary excite only some of the harmonics of each degree, so fewer points
/// serve than there are. Bodies all around, further off, excite every one.
fn point_count<const D: usize>(wavenumber: f64, around: &Neighbourhood<D>) -> usize {
    let degree = |most_ratio: f64| {
        around.tolerance.max(f64::EPSILON).ln()
            / (around.radius / around.proxy_radius).clamp(0.3, most_ratio).ln()
    };
    let decaying = degree(0.9);
    let oscillating = wavenumber * around.radius;
    let count = if D == 2 {
        1.5 * decaying + 2.5 * oscillating + 4.0
    } else {
        ((0.35 * decaying + 3.0).max(degree(0.5) + 1.0) + 1.2 * oscillating).powi(2)
    };
    count.ceil() as usize
}

/// `count` evenly spread unit vectors: equal angles on the circle, the Fibonacci spiral on the sphere.
fn directions<const D: usize>(count: usize) -> impl Iterator<Item = SVector<f64, D>> {
    let step = if D == 2 { TAU / count as f64 } else { PI * (3.0 - 5f64.sqrt()) };
    let (sine, cosine) = step.sin_cos();
    let mut around = [1.0, 0.0];
    (0..count).map(move |index| {
        around = [around[0] * cosine - around[1] * sine, around[0] * sine + around[1] * cosine];
        let height = if D == 2 { 0.0 } else { 1.0 - (2 * index + 1) as f64 / count as f64 };
        let ring = (1.0 - height * height).sqrt();
        SVector::from_fn(|axis, _| if axis < 2 { ring * around[axis] } else { height })
    })
}
