//! Rules for a panel that is close to some targets.
//!
//! The panel is halved until each block is far from a target, and then takes a product of Gauss rules. All targets go
//! down together, so each block's rule is made once.
//!
//! Around a target on the panel, a block is carved out on which the map is nearly linear. It is four triangles with
//! their apex at the target, in whose radial coordinate the kernel times the area is smooth (Duffy's transformation).
//! Along a base the kernel is about `1 / √(x² + h²)`, which `x = h sinh θ` makes constant, however thin the triangle.

use super::hull::{Hull, Rectangle, WHOLE, ellipse};
use super::panel::SurfacePanel;
use crate::bie::kernels::RulePack;
use crate::bie::panels::contract::{Rule, Target, VisitRule};
use crate::geometry::Chart;
use crate::geometry::SIDES;
use crate::polynomial::{FINEST_ORDER, GaussRules};
use crate::simd::{Lanes, Vectors, dispatch};
use crate::summation::TargetOffset;
use nalgebra::Vector3;

/// A block's share of the accuracy. A close target has some ten around it, and a dipole multiplies the error by the degree.
const BLOCK_SHARE: f64 = 5e-3;

/// Halving stops at blocks this narrow. A target so close to one is on it but for rounding.
const NARROWEST: f64 = 1e-12;

/// A block that is so small in space is left out for the targets on it, which its points could not be told from. Patches that were
/// cut may overlap by their slack.
const SMALLEST: f64 = 1e-13;

/// The most that the tangents change across a carved block, relative to themselves. The distance then has its other
/// zeros two lengths of a ray away or more.
const BEND: f64 = 1.02;

/// The widest range of `θ` for one Gauss rule, and about how far from the real axis the integrand is analytic.
const WIDEST: f64 = 3.0;
const ANALYTIC: f64 = 1.2;

pub(super) struct SurfaceQuadrature<'a> {
    panel: &'a SurfacePanel,
    chart: &'a Chart,
    /// What turns the chart's normal out of the domain.
    orientation: f64,
    first_point: usize,
    accuracy: f64,
    /// The ellipse that gives a block's rule that accuracy.
    rho: f64,
    rules: &'a GaussRules,
    rule: Rule<3>,
    /// The coordinate along which the rule's points are in line.
    axis: Option<usize>,
    visit: &'a mut VisitRule<'a, 3>,
}

impl<'a> SurfaceQuadrature<'a> {
    pub(super) fn new(
        panel: &'a SurfacePanel,
        first_point: usize,
        chart: &'a Chart,
        orientation: f64,
        accuracy: f64,
        rules: &'a GaussRules,
        visit: &'a mut VisitRule<'a, 3>,
    ) -> Self {
        let rho = ellipse(Lanes::WIDTH, BLOCK_SHARE * accuracy);
        Self {
            panel,
            chart,
            orientation,
            first_point,
            accuracy,
            rho,
            rules,
            rule: Rule::default(),
            axis: None,
            visit,
        }
    }

    /// `own` gives the coordinates of a target that lies on the panel.
    pub(super) fn integrate(mut self, targets: &[Target<3>], own: impl Fn(&Target<3>) -> Option<[f64; 2]>) {
        let mut near_targets = Vec::with_capacity(targets.len());
        for (index, target) in targets.iter().enumerate() {
            let near_target = TargetOffset { target: index, offset: target.position.coords };
            match own(target) {
                Some(coordinates) => self.surround(coordinates, near_target),
                None => near_targets.push(near_target),
            }
        }
        self.descend(WHOLE, &mut near_targets);
    }

    fn descend(&mut self, block: Rectangle, near_targets: &mut [TargetOffset<3>]) {
        let (axis, far_count, is_last) = dispatch(
            #[inline(always)]
            || {
                let hull = Hull::new(self.panel, self.chart, block, [self.rho; 2]);
                let (axis, mut far_count) = (usize::from(hull.clearances[1] > hull.clearances[0]), 0);
                for index in 0..near_targets.len() {
                    if hull.is_far(near_targets[index].offset) || block[axis][1] - block[axis][0] < NARROWEST
                    {
                        near_targets.swap(index, far_count);
                        far_count += 1;
                    }
                }
                (axis, far_count, hull.clearances[axis] < SMALLEST)
            },
        );
        let (far, near) = near_targets.split_at_mut(far_count);
        if !far.is_empty() {
            self.product_rule(block);
            (self.visit)(&self.rule, far);
        }
        if near.is_empty() || is_last {
            return;
        }
        for end in 0..2 {
            let mut half = block;
            half[axis][1 - end] = block[axis][0].midpoint(block[axis][1]);
            self.descend(half, near);
        }
    }

    /// The points and the weights of the rule that fills the lanes.
    fn lanes(&self) -> (Lanes, Lanes) {
        let gauss = self.rules.of(Lanes::WIDTH);
        (Lanes::from_fn(|lane| gauss.points[lane]), Lanes::from_fn(|lane| gauss.weights[lane]))
    }

    fn product_rule(&mut self, [[left, right], [low, high]]: Rectangle) {
        let (points, weights) = self.lanes();
        let area = (right - left) * (high - low);
        let lines = (0..Lanes::WIDTH).map(|line| {
            (Lanes::splat(left + (right - left) * points.0[line]), weights * (area * weights.0[line]))
        });
        self.make_rule(0, points * (high - low) + low, lines);
    }

    /// The rule with a pack for each of `lines`, which has its coordinates on `axis` and its weights. The other
    /// coordinates are `across` in every pack.
    #[inline(always)]
    fn make_rule(&mut self, axis: usize, across: Lanes, lines: impl Iterator<Item = (Lanes, Lanes)>) {
        let Self { panel, chart, orientation, rule, rules, first_point, .. } = self;
        let [count, other] = [axis, 1 - axis].map(|axis| panel.spans[axis].order);
        if self.axis.replace(axis) != Some(axis) {
            let point = |index: usize| if axis == 0 { index } else { index % count * other + index / count };
            rule.points = (0..count * other).map(|index| *first_point + point(index)).collect();
            rule.across.resize(other, Lanes::default());
        }
        let (along_basis, across_basis) = (&rules.of(count).interpolation, &rules.of(other).interpolation);
        rule.packs.clear();
        dispatch(
            #[inline(always)]
            || {
                across_basis.write_basis(across, &mut rule.across);
                for (along, weight) in lines {
                    let frames =
                        panel.frames(chart, if axis == 0 { [along, across] } else { [across, along] });
                    let (area, start) = (frames.area(), rule.packs.len() * count);
                    let stretch = area.norm();
                    rule.packs.push(RulePack {
                        position: frames.position.0,
                        normal: (area * (*orientation / (stretch + f64::MIN_POSITIVE))).0,
                        weight: weight * stretch,
                        single_weight: weight * frames.measure,
                    });
                    if rule.along.len() < start + count {
                        rule.along.resize(start + count, Lanes::default());
                    }
                    along_basis.write_basis(along, &mut rule.along[start..start + count]);
                }
            },
        );
    }

    /// Integrates for a target at the coordinates `at`.
    fn surround(&mut self, at: [f64; 2], near_target: TargetOffset<3>) {
        let tangents =
            self.panel.frames(self.chart, at.map(Lanes::splat)).tangents.map(|tangent| tangent.lane(0));
        let carved = self.carve(at, tangents);
        for axis in 0..2 {
            for side in carved[1 - axis] {
                self.triangle_rule(at, tangents, axis, carved[axis], side - at[1 - axis]);
                (self.visit)(&self.rule, &[near_target]);
            }
        }
        // The sides that are nearer in space get the short strips, which have less to be halved.
        let extent = |axis: usize| tangents[axis].norm() * (carved[axis][1] - carved[axis][0]);
        let thin = usize::from(extent(1) < extent(0));
        for (axis, end) in SIDES {
            let mut rest = if axis == thin { carved } else { WHOLE };
            rest[axis] = if end == 0 { [0.0, carved[axis][0]] } else { [carved[axis][1], 1.0] };
            if rest[axis][0] < rest[axis][1] {
                self.descend(rest, &mut [near_target]);
            }
        }
    }

    /// The largest block around `at` across which the `tangents` there change little.
    fn carve(&self, at: [f64; 2], [first, second]: [Vector3<f64>; 2]) -> Rectangle {
        let area = first.cross(&second);
        let duals = [second.cross(&area), area.cross(&first)].map(|dual| dual / area.norm_squared());
        let mut block = WHOLE;
        loop {
            // The middle of each side, twice over.
            let coordinates = [0, 1].map(|axis| {
                Lanes::from_fn(|lane| if lane / 2 % 2 == axis { block[axis][lane % 2] } else { at[axis] })
            });
            let tangents = self.panel.frames(self.chart, coordinates).tangents;
            let changes = [tangents[0] - Vectors::from(first), tangents[1] - Vectors::from(second)];
            let mut is_done = true;
            for (axis, end) in SIDES {
                let bend = bend(changes.map(|change| change.lane(2 * axis + end)), duals);
                if bend > BEND {
                    block[axis][end] =
                        at[axis] + (block[axis][end] - at[axis]) * (0.95 * BEND / bend).clamp(0.3, 0.9);
                    is_done = false;
                }
            }
            if is_done {
                return block;
            }
        }
    }

    /// The rule for the triangle with its apex `at` a target, and its base along `axis` over `range`, `height` away.
    fn triangle_rule(
        &mut self,
        at: [f64; 2],
        tangents: [Vector3<f64>; 2],
        axis: usize,
        range: [f64; 2],
        height: f64,
    ) {
        let (along, across) = (tangents[axis], tangents[1 - axis] * height);
        let (foot, distance) =
            (-along.dot(&across) / along.norm_squared(), along.cross(&across).norm() / along.norm_squared());
        let [from, to] = range.map(|end| ((end - at[axis] - foot) / distance).asinh());
        let pieces = ((to - from) / WIDEST).ceil().max(1.0);
        let width = (to - from) / pieces;
        let order = -self.accuracy.ln() / (2.0 * (2.0 * ANALYTIC / width).asinh())
            + self.panel.spans[axis].order as f64 / 3.0;
        let (gauss, (radii, weights)) =
            (self.rules.of((order.ceil() as usize).clamp(3, FINEST_ORDER)), self.lanes());
        let areas = radii * weights * (height.abs() * distance * width);
        let angles = (0..pieces as usize)
            .flat_map(|piece| gauss.points.iter().map(move |point| from + width * (piece as f64 + point)));
        let lines = angles.zip(gauss.weights.iter().cycle()).map(|(angle, weight)| {
            let rising = 0.5 * libm::exp(angle);
            let falling = 0.25 / rising;
            (radii * (foot + distance * (rising - falling)) + at[axis], areas * (weight * (rising + falling)))
        });
        self.make_rule(axis, radii * height + at[1 - axis], lines);
    }
}

/// The norm of the `changes` of the tangents, for each unit of length on the surface.
fn bend(changes: [Vector3<f64>; 2], duals: [Vector3<f64>; 2]) -> f64 {
    let gram = |[a, b]: [Vector3<f64>; 2]| nalgebra::Matrix2::new(a.dot(&a), a.dot(&b), a.dot(&b), b.dot(&b));
    let product = gram(changes) * gram(duals);
    let half_trace = 0.5 * product.trace();
    (half_trace + (half_trace * half_trace - product.determinant()).max(0.0).sqrt()).sqrt()
}
