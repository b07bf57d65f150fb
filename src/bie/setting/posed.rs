//! Whether a problem can be solved, as far as that shows without its geometry.

use super::conditions::Conditions;
use crate::bie::condition::{Given, Kind, RobinLength};
use crate::bie::error::Error;
use crate::bie::kernels::{Equation, Logarithm, Pde, Unknown};
use crate::bie::options::Options;
use crate::bie::problem::{Boundary, Extent, Material, Plane, Problem};
use nalgebra::{Point, SVector, Vector3};
use std::collections::BTreeSet;

/// The most wavelengths across the geometry, in the plane and in space. Ranks grow with their number.
const WAVELENGTH_LIMITS: [f64; 2] = [300.0, 15.0];

const NO_PLANE: &str = "needs a finite point, and an `up` that is not zero";
const NAMED_TWICE: &str = "is named twice: give each boundary a name of its own";

/// Refuses numbers out of range, and an equation in a region, or with a kind of data, that has no solution or no
/// method.
pub(super) fn check_posed<const D: usize>(problem: &Problem<D>, options: &Options<D>) -> Result<(), Error> {
    Error::unless_fraction("tolerance", options.tolerance)?;
    if let Some(compression) = options.compression {
        Error::unless_fraction("compression", compression)?;
    }
    if problem.boundaries.is_empty()
        && (problem.materials.iter().all(|own| own.shape().is_none()) || !problem.is_exterior)
    {
        return Err(Error::Unsupported("the problem has no boundary".into()));
    }
    problem.equation.check(problem.is_exterior)?;
    let pde = pde_of::<D>(problem.equation);
    let (mut names, unknown) = (BTreeSet::new(), pde.unknown);
    if let Some(boundary) = problem.boundaries.iter().find(|boundary| !names.insert(&boundary.name)) {
        return Err(Error::boundary(&boundary.name, NAMED_TWICE));
    }
    if problem.ambient.is_some() && !problem.is_exterior {
        return Err(Error::Unsupported("only an exterior problem has an ambient field".into()));
    }
    for boundary in &problem.boundaries {
        check_conditions(boundary, pde)?;
    }
    for material in &problem.materials {
        check_material(material, unknown, !names.insert(&material.name))?;
    }
    let mut substrates = problem.materials.iter().filter(|own| own.shape().is_none() && problem.is_exterior);
    if let Some(extra) = substrates.nth(usize::from(problem.plane.is_none())) {
        let reason =
            "is a second infinite plane, and an exterior problem can have only one: make it a wide box";
        return Err(Error::material(&extra.name, reason));
    }
    match &problem.plane {
        Some(plane) if names.contains(&plane.name) => Err(Error::boundary(&plane.name, NAMED_TWICE)),
        Some(plane) => check_plane(plane, unknown, problem.is_exterior),
        None => Ok(()),
    }
}

/// `equation` in the user's units.
fn pde_of<const D: usize>(equation: Equation) -> Pde {
    *equation.kernels::<D>(1.0, Logarithm::OF_UNIT_FRAME, None).pde()
}

fn check_material<const D: usize>(
    Material { name, extent, permittivity }: &Material<D>,
    unknown: Unknown,
    is_name_taken: bool,
) -> Result<(), Error> {
    let reason = if unknown != Unknown::Potential {
        "needs Laplace's equation".into()
    } else if is_name_taken {
        "has the name of a boundary or of another material".into()
    } else if !(1e-100..=1e100).contains(permittivity) {
        format!("needs a positive and finite permittivity, but has {permittivity:?}")
    } else {
        match extent {
            Extent::Within(shape) if shape.is_sheet() => "is a sheet, and so holds nothing".into(),
            Extent::Within(shape) => match shape.check_placement() {
                Err(cause) => format!("is no valid shape: {cause}"),
                Ok(()) => return Ok(()),
            },
            Extent::Beneath { point, up } if !is_a_plane(point, up) => NO_PLANE.into(),
            Extent::Beneath { .. } => return Ok(()),
        }
    };
    Err(Error::material(name, reason))
}

fn is_a_plane<const D: usize>(point: &Point<f64, D>, up: &SVector<f64, D>) -> bool {
    point.iter().chain(up).all(|x| x.abs() < 1e100) && up.amax() > 0.0
}

fn check_plane<const D: usize>(
    Plane { name, point, up, condition }: &Plane<D>,
    unknown: Unknown,
    is_exterior: bool,
) -> Result<(), Error> {
    let kind = condition.given.kind;
    let reason = match unknown {
        _ if !is_exterior => "is an infinite plane, which only an exterior problem has",
        _ if !is_a_plane(point, up) => NO_PLANE,
        Unknown::Wave => "is an infinite plane, which the Helmholtz equation cannot have",
        Unknown::Potential if kind != Kind::VALUE && kind != Kind::FLUX => {
            "is an infinite plane, so it needs a value or a flux of zero"
        }
        Unknown::Velocity if kind != Kind::VELOCITY => {
            "is an infinite plane, so it needs a velocity of zero, with no slip"
        }
        _ => return Ok(()),
    };
    Err(Error::boundary(name, reason))
}

fn check_conditions<const D: usize>(
    boundary: &Boundary<D>,
    Pde { unknown, wants, .. }: Pde,
) -> Result<(), Error> {
    if boundary.is_free() && boundary.is_joined {
        return Err(boundary
            .refusal(0, "is a free body, so it cannot be joined: give it a velocity, or keep it clear"));
    }
    let mut names = BTreeSet::new();
    if let Some(index) = boundary.parts.iter().position(|part| !names.insert(&part.name)) {
        return Err(boundary.refusal(index + 1, "is named twice: give each part a name of its own"));
    }
    for (part, Given { kind, .. }) in boundary.given().each() {
        let (RobinLength([across, along]), is_sheet) = (kind.robin, boundary.shape.is_sheet());
        let reason = match unknown {
            _ if kind.unknown != unknown => return Err(boundary.refusal(part, format!("needs {wants}"))),
            _ if kind.has_stray_slip => "has a slip, which only goes with a velocity or a free body",
            Unknown::Velocity if along.is_nan() || along < 0.0 => "needs a slip length that is zero or more",
            _ if across.is_nan() || across < 0.0 => "needs a transfer coefficient that is zero or more",
            Unknown::Wave if is_sheet || !boundary.parts.is_empty() => {
                "cannot be a sheet or have parts in the Helmholtz equation"
            }
            _ if is_sheet && kind.robin != RobinLength::DIRICHLET => {
                "is a sheet, so it needs a value, a charge, or a velocity with no slip"
            }
            Unknown::Velocity if part > 0 && kind.is_free => {
                "cannot be a free body by itself: give the whole boundary the force"
            }
            _ if boundary.is_free() && kind.is_opening() => "is on a free body, so it needs a velocity",
            _ => continue,
        };
        return Err(boundary.refusal(part, reason));
    }
    Ok(())
}

/// Refuses loads on free bodies that are not finite, or that open fluid in the plane cannot take.
pub(super) fn check_loads<const D: usize>(conditions: &Conditions<D>, data: &[Given]) -> Result<(), Error> {
    for (boundary, condition) in conditions.boundaries.iter().zip(data) {
        if let Some((part, _)) =
            condition.each().find(|(_, given)| !given.load.iter().flatten().all(|entry| entry.abs() < 1e150))
        {
            let load = if boundary.is_free() { "a force or a torque" } else { "a charge" };
            return Err(boundary.refusal(part, format!("has {load} that is not finite, or is beyond 1e150")));
        }
    }
    let net: Vector3<f64> = data.iter().map(|given| given.load[0]).sum();
    let gross: f64 = data.iter().map(|given| given.load[0].norm()).sum();
    let is_balanced = data.iter().all(|given| given.kind.is_free) && net.norm() <= 1e-12 * gross;
    if D == 2
        && conditions.regions.is_exterior
        && conditions.pde.is_vector()
        && conditions.plane.is_none()
        && !is_balanced
    {
        return Err(Error::Unsupported(
            "exterior Stokes flow in the plane has no solution that decays (Stokes' paradox): enclose the bodies \
             in a wall, put a plane beside them, or leave them all free under forces that cancel"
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bie::condition::Condition;
    use crate::geometry::Curve;

    fn refusal(equation: Equation, condition: Condition<2>) -> Option<String> {
        let boundary = Boundary::new("wall", Curve::circle([0.0, 0.0], 1.0).unwrap(), condition);
        check_conditions(&boundary, pde_of::<2>(equation)).err().map(|error| error.to_string())
    }

    #[test]
    fn only_a_velocity_or_a_free_body_may_slip() {
        let stokes = Equation::Stokes { viscosity: 1.0 };
        assert_eq!(refusal(stokes, Condition::velocity(|_, _| [0.0; 2]).slip(1.0).slip(2.0)), None);
        for refusal in [
            refusal(Equation::Laplace, Condition::value(|_, _| 1.0).slip(-1.0)),
            refusal(stokes, Condition::pressure(|_, _| 1.0).slip(1.0)),
            refusal(stokes, Condition::pressure(|_, _| 1.0).slip(1.0).slip(2.0)),
        ] {
            assert!(refusal.unwrap().contains("has a slip"));
        }
    }

    #[test]
    fn no_negative_transfer_is_taken() {
        for coefficient in [-1.0, f64::NEG_INFINITY, f64::NAN] {
            let refusal = refusal(Equation::Laplace, Condition::transfer(coefficient, |_, _| 1.0));
            assert!(refusal.unwrap().contains("zero or more"));
        }
    }
}
