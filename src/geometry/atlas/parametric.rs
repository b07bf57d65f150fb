//! Fitting a user's surface by Chebyshev series.

use super::Atlas;
use super::chart::{Chart, MAX_TERMS, Series};
use crate::geometry::point::is_finite;
use crate::geometry::{Bounds, ShapeError};
use nalgebra::{Point3, Vector3};
use std::cell::Cell;
use std::f64::consts::{PI, TAU};

/// The most charts along a parameter.
const MOST_CHARTS: usize = 64;

/// Relative to the surface's size: terms that are dropped, and gaps that count as closed.
const NEGLIGIBLE: f64 = 1e-12;
const SEAM: f64 = 1e-10;

/// The points along each parameter at which the surface is first looked at.
const SAMPLES: u32 = 12;

impl Atlas {
    /// The surface that `position` traces, relative to an origin near it, and that origin.
    pub(in crate::geometry) fn parametric(
        position: &dyn Fn(f64, f64) -> Point3<f64>,
    ) -> Result<(Self, Vector3<f64>), ShapeError> {
        let fault = Cell::new(None);
        let position = |u: f64, v: f64| {
            let point = position(u, v);
            fault.set(fault.get().or((!is_finite(&point)).then_some([u, v])));
            point
        };
        let check = || match fault.get() {
            Some([u, v]) => Err(ShapeError::NotFinite(format!("the surface at u = {u:.6}, v = {v:.6}"))),
            None => Ok(()),
        };
        let steps = || (0..SAMPLES).map(|step| (f64::from(step) + 0.382) / f64::from(SAMPLES));
        let bounds = Bounds::around(steps().flat_map(|u| steps().map(move |v| position(u * TAU, v * PI))));
        check()?;
        bounds.check_size()?;

        let gap = |ends: &dyn Fn(f64) -> [Point3<f64>; 2]| {
            steps().map(ends).map(|[first, last]| (last - first).norm()).fold(0.0, f64::max)
        };
        let width_at = |v: f64| gap(&|u| [position(0.0, v), position(u * TAU, v)]);
        let seam = SEAM * bounds.size() + bounds.rounding();
        let is_ring = width_at(0.0) > seam;
        let (range, ends) = if is_ring {
            (TAU, gap(&|u| [position(u * TAU, 0.0), position(u * TAU, TAU)]))
        } else {
            (PI, width_at(PI))
        };
        let widest = ends.max(gap(&|v| [position(0.0, v * range), position(TAU, v * range)]));
        check()?;
        if widest > seam {
            return Err(ShapeError::OpenSurface { gap: widest });
        }

        let (origin, negligible) = (bounds.local_origin(), NEGLIGIBLE * bounds.size() + bounds.rounding());
        let mut counts = [4, if is_ring { 4 } else { 2 }];
        loop {
            let mut rough = [None; 2];
            let mut atlas = Self::grid(counts, is_ring, |column, row| {
                let at = |u: f64, v: f64| {
                    [
                        (column as f64 + u) * TAU / counts[0] as f64,
                        (row as f64 + v) * range / counts[1] as f64,
                    ]
                };
                let has_apex = [row == 0, row + 1 == counts[1]].map(|is_end| is_end && !is_ring);
                let series = Series::fit(MAX_TERMS, has_apex, &|u, v| {
                    let [u, v] = at(u, v);
                    position(u, v).coords - origin
                });
                let terms = series.significant_terms(negligible);
                for axis in (0..2).filter(|&axis| terms[axis] > MAX_TERMS - 2) {
                    rough[axis] = Some(at(0.5, 0.5));
                }
                Chart::Series(series.truncated(terms))
            });
            check()?;
            if rough == [None; 2] {
                atlas.orientation = atlas.volume_and_centroid().0.signum();
                return Ok((atlas, origin));
            }
            for (count, parameters) in counts.iter_mut().zip(rough) {
                match parameters {
                    Some(parameters) if *count >= MOST_CHARTS => {
                        return Err(ShapeError::RoughSurface { parameters });
                    }
                    Some(_) => *count *= 2,
                    None => {}
                }
            }
        }
    }
}
