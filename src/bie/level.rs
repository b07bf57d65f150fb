//! The constant that all given values, or all velocities, share.
//!
//! Errors are proportional to the data, but loads only to its differences. Between walls at 300 and 301 degrees,
//! the few digits that surfaces have would all go to the 300. A constant solves an interior problem exactly, so
//! it is taken off the data and added to the field. Curves have digits to spare, and are left alone.

use super::frame::Frame;
use super::problem::Given;
use super::{Condition, Field};
use crate::geometry::Domain;
use nalgebra::SVector;

/// The points of each body at which the data is looked at.
const SAMPLES: u32 = 6;

/// The share of the constant that stays, so that data which is constant but for rounding does not become noise.
const KEPT: f64 = 1e-9;

/// Sets the level of `conditions`, which has one for each boundary of `domain`.
pub(super) fn set_levels<const D: usize>(
    domain: &Domain<D>,
    frame: &Frame<D>,
    conditions: &mut [&mut Condition<D>],
) {
    let applies = D == 3 && domain.components().iter().any(|component| component.is_outer);
    let level = if applies { common_level(domain, frame, conditions) } else { SVector::zeros() };
    for condition in conditions.iter_mut().filter(|condition| has_level(condition)) {
        condition.level = level;
    }
}

/// What adds the level of `conditions` to a field that was solved for without it.
pub(super) fn restorer<const D: usize>(conditions: &[Condition<D>]) -> impl Fn(Field<D>) -> Field<D> {
    let level = conditions.iter().find(|condition| has_level(condition)).map(|condition| condition.level);
    move |field| match (field, level) {
        (Field::Potential { value, gradient }, Some(level)) => {
            Field::Potential { value: value + level[0], gradient }
        }
        (Field::Flow { velocity, pressure }, Some(level)) => {
            Field::Flow { velocity: velocity + level, pressure }
        }
        (field, _) => field,
    }
}

fn has_level<const D: usize>(condition: &Condition<D>) -> bool {
    matches!(condition.given, Given::Value | Given::Velocity)
}

/// In each component, about the data that is nearest to zero, or zero if the data varies by more than that.
fn common_level<const D: usize>(
    domain: &Domain<D>,
    frame: &Frame<D>,
    conditions: &[&mut Condition<D>],
) -> SVector<f64, D> {
    let steps = SVector::<f64, D>::from_fn(|axis, _| [2f64, 3.0, 5.0][axis].sqrt());
    let (mut ranges, mut level) = ([(f64::INFINITY, f64::NEG_INFINITY); D], SVector::<f64, D>::zeros());
    for (index, component) in domain.components().iter().enumerate() {
        let (condition, bounds) = (&conditions[component.boundary], component.bounds());
        let walls = (1..=SAMPLES).filter(|_| has_level(condition)).filter_map(|sample| {
            let fractions = (steps * f64::from(sample)).map(f64::fract);
            domain.closest_on(index, bounds.min + bounds.sides().component_mul(&fractions), f64::INFINITY)
        });
        for wall in walls {
            let data = (condition.data)(&frame.leave(&wall.point), &wall.normal);
            for (axis, (least, greatest)) in ranges.iter_mut().enumerate() {
                (*least, *greatest) = (least.min(data[axis].re), greatest.max(data[axis].re));
                let nearest = least.max(0.0) + greatest.min(0.0);
                level[axis] = if nearest.abs() > *greatest - *least { nearest } else { 0.0 };
            }
            // More samples only widen the ranges, so a level that is gone stays so.
            if level.iter().all(|&entry| entry == 0.0) {
                return level;
            }
        }
    }
    level * (1.0 - KEPT)
}
