//! The order that a panel needs, before there is a density to look at.
//!
//! A function that is analytic within the Bernstein ellipse `ρ` about a panel has Legendre coefficients that fall
//! as `ρ^-p`. So each known singularity asks for an order, and a panel that would need more than the highest is
//! halved. That grades panels towards a corner, and lowers their order on the way, as the singular part shrinks.
//! The factors here only have to be about right: the error is measured afterwards.

use super::gauss_panels::CurvePanel;
use super::wall::{SHORTEST, Wall};
use crate::bie::error::Error;
use crate::bie::panels::isolated::Isolated;
use crate::polynomial::MAX_ORDER;
use nalgebra::{Complex, Point2};
use std::collections::VecDeque;

pub(super) const LOWEST_ORDER: usize = 4;

/// At a singular end, order gains so little that a panel is halved beyond this one.
const HIGHEST_AT_A_TIP: f64 = 8.0;

/// Singularities are looked for within this many lengths of a panel's middle. Beyond, `ρ` exceeds four times that.
pub(super) const RANGE: f64 = 4.0;

/// The share of a singular term that lies in the slowly decaying Legendre coefficients.
const SINGULAR_SHARE: f64 = 0.5;

/// What one wall's panels must achieve.
#[derive(Clone, Copy)]
pub(super) struct CurveDemand<'a> {
    pub(super) body: &'a Isolated<2>,
    pub(super) wall: &'a Wall,
    /// The error that the density may have, relative to the field.
    pub(super) tolerance: f64,
    /// How many times larger than the field the density is expected to be.
    pub(super) gain: f64,
}

/// A point at which the density has a term `strength (r / width)^exponent`, relative to its own size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Singularity {
    pub(super) position: Point2<f64>,
    pub(super) exponent: f64,
    pub(super) strength: f64,
    pub(super) width: f64,
}

/// The Bernstein ellipse `ρ` through the point `z`, where the panel runs from -1 to 1.
pub(super) fn bernstein(z: Complex<f64>) -> f64 {
    let semi_axis = (0.5 * ((z - 1.0).norm_sqr().sqrt() + (z + 1.0).norm_sqr().sqrt())).max(1.0);
    semi_axis + (semi_axis * semi_axis - 1.0).sqrt()
}

/// A panel on its way to being chosen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Draft {
    pub(super) panel: CurvePanel,
    pub(super) length: f64,
    influence: f64,
    /// `ln ρ`: the slowest decay of Legendre coefficients among the singularities that have been allowed for so far.
    decay: f64,
    /// Its distance from the nearest other wall, over the size of the smaller of the two, once that is known.
    pub(super) gap: f64,
}

impl Draft {
    pub(super) fn new(wall: &Wall, panel: CurvePanel) -> Self {
        let length = wall.length(&panel.span);
        Self {
            panel,
            length,
            influence: wall.influence(&panel.span, length),
            decay: f64::INFINITY,
            gap: f64::INFINITY,
        }
    }

    /// Where it starts and ends.
    pub(super) fn ends(&self, wall: &Wall) -> [Point2<f64>; 2] {
        [0.0, 1.0].map(|end| wall.point_at(self.panel.span.at(end)).position)
    }
}

impl<'a> CurveDemand<'a> {
    pub(super) fn new(body: &'a Isolated<2>, wall: &'a Wall) -> Self {
        // The user's data is evaluated at rounded points.
        let rounding = 32.0 * f64::EPSILON * (1.0 + body.frame.remoteness()) / wall.width.min(1.0);
        let gain = if body.kind.fixes_flow { 1.0 + wall.slenderness / 8.0 } else { 1.0 };
        Self { body, wall, tolerance: body.tolerance.max(rounding), gain }
    }

    /// The highest order. Longer panels save a few nodes, and cost more in the entries near them.
    pub(super) fn highest_order(&self) -> usize {
        ((8.0 - (self.tolerance / self.gain).log10()).ceil() as usize).clamp(8, MAX_ORDER)
    }

    /// The `order` that moving neighbours ask of `draft`, raised to the highest if it exceeds the draft's own. Then the
    /// panels change only when one is halved. Any change costs most of a factorization, and the extra nodes cost far less.
    pub(super) fn among_movers(&self, draft: &Draft, order: f64) -> f64 {
        let own = self.digits(draft) / draft.decay;
        if order > own.max(LOWEST_ORDER as f64) { order.max(self.highest_order() as f64) } else { order }
    }

    /// The logarithm of the factor by which the density's Legendre coefficients must fall on `draft`.
    fn digits(&self, draft: &Draft) -> f64 {
        (self.gain / self.allowed(draft)).ln().max(1.0)
    }

    /// The error allowed on `draft`.
    pub(super) fn allowed(&self, draft: &Draft) -> f64 {
        self.tolerance / draft.influence
    }

    /// The order for a term of this `amplitude`, relative to the density, whose coefficients fall as `rho^-p`.
    pub(super) fn order_for(&self, draft: &Draft, amplitude: f64, rho: f64) -> f64 {
        (self.gain * amplitude / self.allowed(draft)).ln().max(0.0) / rho.ln().max(f64::MIN_POSITIVE)
    }

    /// The order for whatever lies beyond [`RANGE`].
    pub(super) fn far_order(&self, draft: &Draft) -> f64 {
        self.order_for(draft, (RANGE * draft.length / self.wall.width).min(1.0), 4.0 * RANGE)
    }

    /// The order for `singularity` on the panel with these `ends`. It marks an end at which that lies.
    pub(super) fn singular_order(
        &self,
        draft: &mut Draft,
        ends: [Point2<f64>; 2],
        singularity: &Singularity,
    ) -> f64 {
        let Singularity { position, exponent, strength, width } = *singularity;
        let complex = |vector: nalgebra::Vector2<f64>| Complex::new(vector.x, vector.y);
        let z = complex((position - ends[0]) + (position - ends[1])) / complex(ends[1] - ends[0]);
        for (is_singular, end) in draft.panel.is_singular.iter_mut().zip([-1.0, 1.0]) {
            *is_singular |= (z - end).l1_norm() < 1e-3;
        }
        let distance = draft.length * (0.5 * z.norm_sqr().sqrt()).max(1.0);
        let amplitude = SINGULAR_SHARE * strength * (distance / width).min(1.0).powf(exponent);
        // However close it is, the coefficients fall as a power of the degree.
        let algebraic = (self.gain * amplitude / self.allowed(draft)).powf(0.5 / exponent);
        let geometric = self.order_for(draft, amplitude, bernstein(z));
        if algebraic <= HIGHEST_AT_A_TIP { algebraic.min(geometric) } else { geometric }
    }

    /// Gives each of `drafts` the order that it `needs`, halving those that need too much while there are fewer
    /// than `limit`. The orders that they had count too, and fall as they are halved.
    pub(super) fn meet(
        &self,
        drafts: Vec<Draft>,
        limit: usize,
        needs: &dyn Fn(&mut Draft) -> Result<f64, Error>,
    ) -> Result<Vec<Draft>, Error> {
        let (mut done, mut pending, highest) = (Vec::new(), VecDeque::from(drafts), self.highest_order());
        while let Some(mut draft) = pending.pop_front() {
            let (needed, digits) = (needs(&mut draft)?, self.digits(&draft));
            if needed > highest as f64 && draft.length > SHORTEST && done.len() + pending.len() + 1 < limit {
                // Halving about doubles ρ, unless the singularity is close.
                for panel in draft.panel.halves() {
                    pending.push_back(Draft { decay: draft.decay + 0.5, ..Draft::new(self.wall, panel) });
                }
                continue;
            }
            let order = needed.max(digits / draft.decay).clamp(1.0, highest as f64);
            draft.panel.order = ((order - 1e-9).ceil() as usize).max(LOWEST_ORDER);
            done.push(Draft { decay: digits / order, ..draft });
        }
        let place = |draft: &Draft| (draft.panel.span.piece, draft.panel.span.start.to_bits());
        done.sort_by_key(place);
        Ok(done)
    }
}
