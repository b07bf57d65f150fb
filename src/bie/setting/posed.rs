//! Whether a problem can be solved, as far as that shows without its geometry.

use crate::bie::condition::Given;
use crate::bie::equation::{Character, Family, Pde};
use crate::bie::error::Error;
use crate::bie::options::Options;
use crate::bie::problem::{Boundary, Problem};
use nalgebra::Vector3;
use std::collections::BTreeSet;

/// The most wavelengths across the geometry, in the plane and in space. Ranks grow with their number.
const WAVELENGTH_LIMITS: [f64; 2] = [300.0, 15.0];

/// Refuses numbers out of range, and an equation in a region, or with a kind of data, that has no solution or no
/// method.
pub(super) fn check_posed<const D: usize, const W: usize>(
    pde: impl Pde<D, W>,
    problem: &Problem<D>,
    options: &Options<D>,
) -> Result<(), Error> {
    for (name, value) in [("tolerance", Some(options.tolerance)), ("compression", options.compression)] {
        if let Some(value) = value.filter(|&value| !(value > 0.0 && value < 1.0)) {
            return Err(Error::Range { name, range: "between 0 and 1", value });
        }
    }
    if problem.boundaries.is_empty() {
        return Err(Error::Unsupported("the problem has no boundary".into()));
    }
    pde.check(problem.is_exterior)?;
    let (mut names, Character { family, wants, .. }) = (BTreeSet::new(), pde.character());
    if let Some(boundary) = problem.boundaries.iter().find(|boundary| !names.insert(&boundary.name)) {
        return Err(Error::boundary(&boundary.name, "is named twice: give each boundary a name of its own"));
    }
    if problem.ambient.is_some() && !problem.is_exterior {
        return Err(Error::Unsupported("only an exterior problem has an ambient field".into()));
    }
    match problem.boundaries.iter().find(|boundary| boundary.condition.given.kind.family != family) {
        Some(boundary) => Err(Error::boundary(&boundary.name, format!("needs {wants}"))),
        None => Ok(()),
    }
}

/// Refuses loads on free bodies that are not finite, or that open fluid in the plane cannot take.
pub(super) fn check_loads<const D: usize>(
    (boundaries, is_exterior): (&[Boundary<D>], bool),
    conditions: &[Given],
) -> Result<(), Error> {
    let is_finite = |given: &Given| given.load.iter().flatten().all(|entry| entry.abs() < 1e150);
    if let Some((boundary, _)) = boundaries.iter().zip(conditions).find(|(_, given)| !is_finite(given)) {
        return Err(Error::boundary(
            &boundary.name,
            "has a force or a torque that is not finite, or is beyond 1e150",
        ));
    }
    let net: Vector3<f64> = conditions.iter().map(|given| given.load[0]).sum();
    let gross: f64 = conditions.iter().map(|given| given.load[0].norm()).sum();
    let is_balanced = conditions.iter().all(|given| given.kind.is_free) && net.norm() <= 1e-12 * gross;
    if D == 2 && is_exterior && conditions[0].kind.family == Family::Flow && !is_balanced {
        return Err(Error::Unsupported(
            "exterior Stokes flow in the plane has no solution that decays (Stokes' paradox): enclose the bodies \
             in a wall, or leave them all free under forces that cancel"
                .into(),
        ));
    }
    Ok(())
}

pub(super) fn check_wavelengths<const D: usize>(wavelengths: f64) -> Result<(), Error> {
    let limit = WAVELENGTH_LIMITS[D - 2];
    if wavelengths > limit {
        return Err(Error::Unsupported(format!(
            "the geometry is {wavelengths:.3e} wavelengths across, over the limit of {limit}: lower the wavenumber"
        )));
    }
    Ok(())
}
