//! What the energy of a ripple is relative to.
//!
//! Under Galerkin's method the error of a load is of the second order: the energy of the ripple over that of the solution.
//! On curved panels that is far below the error of the field. Clusters have nothing for the singularities at edges and
//! creases, and there it is often the larger.

use crate::bie::operator::{Inputs, Operator};

/// A body that the field hardly reaches is still judged by this share of the whole energy.
const LEAST_SHARE: f64 = 1e-4;

/// For each body, the energy of the solution beside it. The whole is at least `least`.
pub(super) fn energies<const D: usize>(operator: &Operator<D>, inputs: &Inputs, least: f64) -> Vec<f64> {
    let (mesh, mut whole, mut energies) = (&operator.mesh, 0.0, Vec::new());
    for (body, panels) in mesh.bodies.iter().enumerate().filter(|_| !mesh.is_nodal()) {
        let (mut work, mut square) = (0.0, 0.0);
        operator.each_point(body, inputs, &mut |point, terms, xi_and_g, normal| {
            let (weight, flux) = (panels.points()[point].weight, terms.layers[0].1.at(xi_and_g, normal));
            // A combined layer's density is about as large as the value, and its coupling is a flux for each unit of that.
            let flux = flux * terms.layers[0].0.single().norm_sqr().sqrt();
            let value = terms.cauchy[0].at(xi_and_g, normal);
            work += weight
                * if mesh.takes_greens_formula(body) { value.dot(&flux) } else { value.norm() * flux.norm() };
            square += weight * flux.norm_squared();
        });
        whole += work.abs();
        energies.push(square * panels.width());
    }
    let whole = whole.max(least).max(f64::MIN_POSITIVE);
    energies
        .into_iter()
        .map(|own| if own > 0.0 { own.clamp(LEAST_SHARE * whole, whole) } else { whole })
        .collect()
}
