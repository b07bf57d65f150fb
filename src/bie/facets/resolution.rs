//! How finely a body is divided.

use crate::bie::kernels::Unknown;
use crate::bie::setting::Setting;
use crate::geometry::Component;
use std::f64::consts::TAU;

/// The tolerance at which the sizes below hold as they stand.
const USUAL_TOLERANCE: f64 = 1e-3;

/// The area of a square of the greatest length allowed, over that of the average panel that halving leaves.
const SLACK: f64 = 2.0;

/// The limits that a body's panels keep to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Resolution {
    /// The greatest length.
    pub(super) length: f64,
    /// The width below which bends and edges are not followed.
    pub(super) narrowest: f64,
    /// The greatest standard deviation of the normal.
    pub(super) bend: f64,
    /// The greatest length, over the distance to another body.
    pub(super) per_gap: f64,
    /// If given, that holds only where the distance varies by more than this share of itself.
    pub(super) gap_variation: Option<f64>,
    /// The count at which panels are no longer divided for bends, edges or gaps.
    pub(super) budget: usize,
}

impl Resolution {
    /// The fewest panels that could cover `area`.
    pub(super) fn least_count(&self, area: f64) -> usize {
        (area / (self.length * self.length)) as usize
    }
}

/// What a setting asks of one body, before its size is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Fineness {
    unknown: Unknown,
    wavenumber: f64,
    /// How many times finer than usual the panels are.
    pub(super) fineness: f64,
    /// About how many panels a featureless body gets.
    pub(super) count: f64,
    pub(super) budget: usize,
}

impl Fineness {
    pub(super) fn new(setting: &Setting<3>, component: &Component<3>) -> Self {
        // Few steps, since crossing one divides every body anew.
        let usual = match setting.regions.total_bodies {
            _ if component.is_outer => 1500.0,
            0..=4 => 1000.0,
            5..=16 => 400.0,
            17..=64 => 150.0,
            _ => 60.0,
        };
        let usual = usual * if component.shape().is_scattered() { 2.0 } else { 1.0 };
        let fineness = fineness(setting);
        let count = usual * fineness * fineness;
        let (count, budget) = match setting.conditions.boundaries[component.boundary].nodes {
            Some(nodes) => {
                let share = (nodes as f64
                    / setting.regions.shapes[component.boundary].component_count() as f64)
                    .max(1.0);
                (0.8 * share, 0.9 * share)
            }
            None => (count, 4.0 * count),
        };
        let (unknown, wavenumber) = (setting.pde.unknown, setting.pde.wavenumber);
        Self { unknown, wavenumber, fineness, count, budget: budget as usize }
    }

    /// The limits for a body of this `area`. The fluid in a wall moves through passages about `passage` wide.
    /// At the usual tolerance, bends and edges narrower than `negligible` are not followed.
    pub(super) fn resolution(&self, area: f64, passage: Option<f64>, negligible: f64) -> Resolution {
        let length_for = |count: f64| (SLACK * area / count).sqrt();
        let needed = match (self.unknown, passage) {
            (Unknown::Wave, _) => TAU / self.wavenumber / (8.0 * self.fineness),
            (Unknown::Velocity, Some(passage)) => {
                (0.22 * passage / self.fineness).max(length_for(self.budget as f64))
            }
            _ => f64::INFINITY,
        };
        let length = length_for(self.count).min(needed);
        Resolution {
            length,
            narrowest: (length / 6.0).max(negligible) / self.fineness,
            bend: 0.15 / self.fineness,
            per_gap: 0.5 / self.fineness,
            // A jump in pressure between panels drives a flow of its own, even in a gap of constant width.
            gap_variation: (self.unknown != Unknown::Velocity).then_some(0.1 / self.fineness),
            budget: self.budget,
        }
    }
}

/// Errors fall about as the cube of the panels' size. The upper limit keeps a solve to minutes.
fn fineness(setting: &Setting<3>) -> f64 {
    let finest = if setting.pde.has_levels() { 3.5 } else { 2.2 };
    (USUAL_TOLERANCE / setting.options.tolerance).cbrt().clamp(0.6, finest)
}
