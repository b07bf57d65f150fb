//! The materials in the unit frame, and the permittivity at each point.
//!
//! In an exterior problem a substrate is the *background*, whose Green's function has images. All else is then relative to that.

use super::frame::Frame;
use crate::bie::error::Error;
use crate::bie::problem::{Extent, Material};
use crate::geometry::{Component, Fit, HalfSpace, Shape};
use nalgebra::Point;

/// A film may be left out if its thickness times the contrast is below this share of the tolerance, relative to its bodies.
const NEGLIGIBLE_FILM: f64 = 0.01;

/// One material.
pub(super) struct Fill<const D: usize> {
    pub(super) permittivity: f64,
    /// That of a substrate is its face, as far as other bodies reach.
    pub(super) shape: Shape<D>,
    pub(super) bodies: Vec<Component<D>>,
    /// What lies above a substrate.
    pub(super) above: Option<HalfSpace<D>>,
}

#[derive(Default)]
pub(crate) struct Media<const D: usize> {
    pub(super) fills: Vec<Fill<D>>,
    /// What lies above the substrate that is the background, and the permittivity of that.
    pub(super) substrate: Option<(HalfSpace<D>, f64)>,
}

impl<const D: usize> Media<D> {
    /// `materials` in this `frame`, for a problem with this `tolerance` that may be exterior.
    pub(super) fn new(
        materials: &[Material<D>],
        frame: &Frame<D>,
        (tolerance, is_exterior): (f64, bool),
    ) -> Result<Self, Error> {
        let range = materials.iter().fold([1.0f64; 2], |[least, most], own| {
            [least.min(own.permittivity), most.max(own.permittivity)]
        });
        // In the plane a film is cheap to resolve.
        let share = if D == 2 { 0.0 } else { NEGLIGIBLE_FILM * tolerance * range[0] / range[1] };
        let (mut media, origin) = (Self::default(), frame.enter(&Point::origin()));
        for &Material { ref name, ref extent, permittivity } in materials {
            let refusal = |cause| Error::material(name, format!("is no valid shape: {cause}"));
            let (shape, above) = match extent {
                Extent::Within(shape) => (frame.shape(shape), None),
                Extent::Beneath { point, up } => {
                    let above = HalfSpace::new(frame.enter(point), *up);
                    (above.sheet().map_err(refusal)?, Some(above))
                }
            };
            let mut bodies = Component::all_of(&shape, 0).map_err(refusal)?;
            for body in &mut bodies {
                let fit =
                    if above.is_some() { Fit::OF_A_PLANE } else { Fit::new(body.bounds(), &origin, false) };
                (body.is_interface, body.fit) = (true, fit.within(share));
            }
            media.substrate =
                media.substrate.or(above.filter(|_| is_exterior).map(|above| (above, permittivity)));
            media.fills.push(Fill { permittivity, shape, bodies, above });
        }
        Ok(media)
    }

    pub(crate) fn is_uniform(&self) -> bool {
        self.fills.is_empty()
    }

    /// The permittivity of the background at `point`.
    pub(super) fn background(&self, point: &Point<f64, D>) -> f64 {
        self.substrate
            .filter(|(above, _)| above.height(point) < 0.0)
            .map_or(1.0, |(_, permittivity)| permittivity)
    }

    /// That at a `point` which is on no surface, relative to the background.
    pub(super) fn permittivity(&self, point: Point<f64, D>) -> f64 {
        let holds = |fill: &&Fill<D>| match fill.above {
            Some(above) => above.height(&point) < 0.0,
            None => fill.bodies.iter().filter(|body| body.encloses(point)).count() % 2 == 1,
        };
        self.fills.iter().rfind(holds).map_or(1.0, |fill| fill.permittivity) / self.background(&point)
    }
}
