//! The proxy circle or sphere of a box.
//!
//! Proxies are nodes of the same kinds as the real ones, so their entries are of the same size. Either layer
//! on the proxy surface makes every field inside it, and a field's values there fix it outside. In the plane
//! a single layer misses the constants at one radius, and so constants and net charges are added.

use super::form::Form;
use super::node::{Border, Coefficients, Node, Role};
use crate::bie::condition::Depth;
use crate::bie::kernels::{Mirror, sphere_measure};
use crate::kernel::Neighbourhood;
use nalgebra::SVector;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// Adds a proxy surface for each kind of proxy and each band of the form.
pub(super) fn append_proxies<const D: usize>(
    (form, mirror): (&Form, Option<&Mirror<D>>),
    around: &Neighbourhood<D>,
    proxies: &mut Vec<Node<D>>,
) {
    let (radius, count) = (around.proxy_radius, point_count(form.pde.wavenumber, around));
    let (measure, components) = (sphere_measure(D) * radius.powi(D as i32 - 1), form.pde.components());
    for kind in &form.proxies {
        // Like the nodes of Green's formula, these are scaled by the root of their area over their spacing.
        let area = measure / count as f64;
        let weight = if kind.is_first_kind() { area.powf(0.5 * (D - 2) as f64) } else { area };
        // A box may reach to both sides of a substrate's face, and only fields that meet the conditions there fit it.
        let substrate = mirror.filter(|mirror| mirror.is_substrate());
        let role =
            |depth: Depth| Arc::new(Role::Layer(Coefficients { depth: substrate.and(Some(depth)), ..*kind }));
        let roles = [Depth::Above, Depth::Beneath].map(role);
        for &band in &form.bands {
            for normal in directions::<D>(count) {
                let position = around.center + normal * radius;
                let is_beneath =
                    substrate.is_some_and(|mirror| mirror.hides(mirror.half_space.height(&position)));
                let node = Node::new(roles[usize::from(is_beneath)].clone(), position, normal, weight);
                proxies.extend(Node { band, ..node }.components(components));
            }
        }
    }
    if D == 2 && form.proxies.len() > 1 {
        let constant = Node::new(
            Arc::new(Role::Border(Border::Constant)),
            around.center,
            SVector::zeros(),
            1.0 / measure,
        );
        proxies.extend(constant.components(components));
    }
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
