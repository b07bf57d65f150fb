//! Rules for a span that is close to some targets.
//!
//! The span is halved until each part is about as far from a target as it is long, and then takes a Gauss rule.
//! All targets go down together, so each part's rule is made once. A target on the span cuts it in two, and each
//! side takes a rule for a logarithm at its end.

use super::wall::{Span, Wall};
use crate::bie::panels::contract::{Place, QuadraturePoint, Rule, Target, VisitRule, gather};
use crate::polynomial::{Gauss, LOGARITHMIC_RULE, MAX_ORDER};
use crate::simd::{Lanes, dispatch};
use crate::summation::TargetOffset;
use nalgebra::Vector2;

/// A part's rule serves targets this many of its lengths from its middle. It then converges like `3.3^-32`.
const SEPARATION: f64 = 0.9;
/// Halving stops here at the latest, at the rounding error of the parameter.
const NARROWEST: f64 = 1e-15;

/// The density on one span.
pub(super) trait Basis {
    /// Writes each point's share at `fractions` of the way along. Mark it `#[inline(always)]`.
    fn at(&self, fractions: Lanes, shares: &mut [Lanes]);
}

pub(super) struct CurveQuadrature<'a, B> {
    pub(super) wall: &'a Wall,
    pub(super) span: Span,
    pub(super) basis: B,
    /// Of the highest order.
    pub(super) gauss: &'a Gauss,
    /// With its points set, in one line.
    pub(super) rule: Rule<2>,
    pub(super) visit: &'a mut VisitRule<'a, 2>,
}

impl<B: Basis> CurveQuadrature<'_, B> {
    pub(super) fn integrate(mut self, targets: &[Target<2>]) {
        let (start, width) = (self.span.at(0.0), self.span.width());
        let (origin, mut near_targets) =
            (self.wall.point_at(start).position, Vec::with_capacity(targets.len()));
        for (index, target) in targets.iter().enumerate() {
            let on_span = target
                .place()
                .filter(|place| place.piece == start.piece)
                .map(|place| place.parameter - start.parameter);
            if let Some(step) = on_span.filter(|&step| 0.0 < step && step < width) {
                let side =
                    |length: f64| LOGARITHMIC_RULE.map(|(x, weight)| (x * length, weight * length.abs()));
                self.make_rule(step, [side(-step), side(width - step)].as_flattened());
                (self.visit)(&self.rule, &[TargetOffset { target: index, offset: Vector2::zeros() }]);
                continue;
            }
            let offset = match target.foot {
                Some(foot) => self.wall.offset(start, foot.place) + foot.offset,
                None => target.position - origin,
            };
            near_targets.push(TargetOffset { target: index, offset });
        }
        self.descend(0.0, width, &mut near_targets);
    }

    /// Integrates over `width` of the parameter from the step `from` on.
    fn descend(&mut self, from: f64, width: f64, near_targets: &mut [TargetOffset<2>]) {
        let (piece, half) = (self.wall.curve.piece(self.span.piece), 0.5 * width);
        let middle = piece.chord(self.span.start, from + half);
        let length = piece.at(self.span.start + from + half).velocity.norm() * width;
        let mut far_count = 0;
        for index in 0..near_targets.len() {
            if (near_targets[index].offset - middle).norm_squared() >= (SEPARATION * length).powi(2)
                || width < NARROWEST * self.span.width()
            {
                near_targets.swap(index, far_count);
                far_count += 1;
            }
        }
        let (far, near) = near_targets.split_at_mut(far_count);
        if !far.is_empty() {
            let Gauss { points, weights, .. } = self.gauss;
            self.make_rule(
                0.0,
                &std::array::from_fn::<_, MAX_ORDER, _>(|k| (from + width * points[k], width * weights[k])),
            );
            (self.visit)(&self.rule, far);
        }
        if !near.is_empty() {
            self.descend(from, half, near);
            self.descend(from + half, half, near);
        }
    }

    /// The rule about the step `origin`, with these steps from there and weights in the parameter.
    fn make_rule(&mut self, origin: f64, nodes: &[(f64, f64)]) {
        let Self { wall, span, basis, rule, .. } = self;
        let (piece, anchor, line) = (wall.curve.piece(span.piece), span.start + origin, rule.points.len());
        let point_at = |step: f64| wall.point_at(Place::on_curve(span.piece, anchor + step));
        let side = piece.is_straight().then(|| (point_at(0.0), piece.chord(0.0, 1.0)));
        let sample = |(step, weight): (f64, f64)| {
            let (point, offset) = match side {
                Some((point, vector)) => (point, vector * step),
                None => (point_at(step), piece.chord(anchor, step)),
            };
            QuadraturePoint { position: offset.into(), weight: weight * point.weight, ..point }
        };
        let groups = nodes.as_chunks::<{ Lanes::WIDTH }>().0;
        rule.packs.clear();
        rule.packs.extend(groups.iter().map(|nodes| gather(&nodes.map(sample))));
        rule.along.resize(line * groups.len(), Lanes::default());
        rule.across.resize(1, 1.0.into());
        let inverse_width = span.width().recip();
        dispatch(
            #[inline(always)]
            || {
                for (shares, nodes) in rule.along.chunks_exact_mut(line).zip(groups) {
                    basis.at((Lanes::from_fn(|lane| nodes[lane].0) + origin) * inverse_width, shares);
                }
            },
        );
    }
}
