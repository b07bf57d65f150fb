//! Rules for a cluster that is close to some targets.
//!
//! All targets go down its tree together, and each takes a branch's points as soon as it is far enough from them. At a leaf
//! the rest take each facet's own rule, or a polar one. A flat cluster has a [polygon](super::polygon) in place of the tree.

use super::basis::write_monomials;
use super::equivalents::Equivalents;
use super::panel::ClusterPanel;
use super::polar::Polar;
use super::polygon::Polygon;
use super::rules::{Branch, Points};
use crate::bie::kernels::RulePack;
use crate::bie::panels::contract::{Rule, Target, VisitRule};
use crate::geometry::Affine;
use crate::polynomial::GaussRules;
use crate::simd::{Lanes, Vectors, dispatch, keep_lanes_whole};
use crate::summation::TargetOffset;
use nalgebra::{Matrix3, Point3, Vector3};

/// A polar rule errs to one side, but less than its bound, so it is made for so many times the accuracy.
const POLAR_SLACK: f64 = 10.0;

/// Within this share of a body's width, the error of a gradient counts for more than that of the value.
const SHALLOW: f64 = 0.1;

/// A cluster with a shorter mean normal at some node is folded, and has no one direction for its pressure.
const UNFOLDED: f64 = 0.7;

/// The map that puts the clusters of a body in place: a rigid motion, or for a derivative a slight deformation too.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Placement {
    pub(super) map: Affine<3>,
    inverse: Matrix3<f64>,
    /// What it does to an area vector.
    pub(super) cofactors: Matrix3<f64>,
}

impl Placement {
    pub(super) fn new(map: Affine<3>) -> Self {
        let [x, y, z] = [0, 1, 2].map(|axis| map.linear.column(axis).into_owned());
        let cofactors = Matrix3::from_columns(&[y.cross(&z), z.cross(&x), x.cross(&y)]);
        Self { map, inverse: cofactors.transpose() / x.dot(&y.cross(&z)), cofactors }
    }

    pub(super) fn undo(&self, point: &Point3<f64>) -> Point3<f64> {
        (self.inverse * (point.coords - self.map.offset)).into()
    }

    /// The factor by which it enlarges an area with this `normal`.
    pub(super) fn stretch(&self, normal: &Vector3<f64>) -> f64 {
        Some((self.cofactors * normal).norm() / normal.norm())
            .filter(|stretch| stretch.is_finite())
            .unwrap_or(1.0)
    }

    /// A bound on the factor by which it enlarges any length.
    pub(super) fn growth(&self) -> f64 {
        1.0 + (self.map.linear.tr_mul(&self.map.linear) - Matrix3::identity()).norm()
    }
}

#[inline(always)]
fn times(matrix: &Matrix3<f64>, Vectors([x, y, z]): Vectors) -> Vectors {
    let row = |row: usize| x * matrix[(row, 0)] + y * matrix[(row, 1)] + z * matrix[(row, 2)];
    Vectors([row(0), row(1), row(2)])
}

/// A target, with its position in the cluster's own frame and the facet that it lies on, if any.
#[derive(Clone, Copy)]
struct Near {
    target: TargetOffset<3>,
    position: Point3<f64>,
    facet: Option<usize>,
    is_on_body: bool,
}

pub(super) struct ClusterQuadrature<'a> {
    panel: &'a ClusterPanel,
    placement: &'a Placement,
    /// The coefficients of the normal's polynomial, if the rules have [creases](Rule::creases).
    normal: Vec<Vector3<f64>>,
    polar: Polar<'a>,
    width: f64,
    rule: Rule<3>,
    /// Memory that is used again from one rule to the next.
    packs: Vec<Points>,
    served: Vec<TargetOffset<3>>,
    visit: &'a mut VisitRule<'a, 3>,
}

impl<'a> ClusterQuadrature<'a> {
    /// The panel's nodes are numbered from `first_point`. In a flow its pressure follows the creases. Its body has this `width`.
    pub(super) fn new(
        (panel, placement): (&'a ClusterPanel, &'a Placement),
        (first_point, is_flow): (usize, bool),
        ([accuracy, width], rules): ([f64; 2], &'a GaussRules),
        visit: &'a mut VisitRule<'a, 3>,
    ) -> Self {
        let points = (first_point..first_point + panel.basis.len()).collect();
        let mut rule = Rule {
            points,
            across: vec![Lanes::splat(1.0)],
            coefficients: Some(panel.basis.coefficients().into()),
            ..Rule::default()
        };
        let mut normal = Vec::new();
        if is_flow
            && !panel.cluster.is_flat()
            && panel.basis.nodes.iter().all(|node| node.normal.norm() > UNFOLDED)
        {
            rule.normals = panel.basis.nodes.iter().map(|node| placement.cofactors * node.normal).collect();
            normal = vec![Vector3::zeros(); panel.basis.len()];
            for (own, coefficients) in
                rule.normals.iter().zip(panel.basis.coefficients().chunks_exact(panel.basis.len()))
            {
                normal.iter_mut().zip(coefficients).for_each(|(sum, &factor)| *sum += own * factor);
            }
        }
        let polar = Polar::new(POLAR_SLACK * accuracy, panel.basis.degree, rules);
        Self { panel, placement, normal, polar, width, rule, packs: Vec::new(), served: Vec::new(), visit }
    }

    /// `facet` gives that of a target which lies on the cluster.
    pub(super) fn integrate(mut self, targets: &[Target<3>], facet: &dyn Fn(&Target<3>) -> Option<usize>) {
        let mut near = Vec::from_iter(targets.iter().enumerate().map(|(index, target)| Near {
            target: TargetOffset { target: index, offset: target.position.coords },
            position: self.placement.undo(&target.position),
            facet: facet(target),
            is_on_body: target.place().is_some(),
        }));
        let Equivalents { root, polygon, .. } = &self.panel.equivalents;
        let near = self.serve(root, &mut near);
        match polygon {
            Some(polygon) => self.on_polygon(polygon, near),
            None => self.below(root, near),
        }
    }

    /// The polar rule for a target at this `distance`. Off the body its gradient may be read, which errs by the value's error over that.
    fn polar_for(&self, near: &Near, distance: f64) -> Polar<'a> {
        let share = distance / (SHALLOW * self.width);
        if near.is_on_body || share >= 1.0 { self.polar } else { self.polar.finer(share) }
    }

    /// Gives the points of `branch` to the `targets` that are far enough from it, and returns the others.
    fn serve<'t>(&mut self, branch: &Branch, targets: &'t mut [Near]) -> &'t mut [Near] {
        let (far, near) = partition(targets, |near| branch.is_far(&near.position));
        if !far.is_empty() {
            self.served.clear();
            self.served.extend(far.iter().map(|near| near.target));
            make_rule((self.panel, self.placement, &self.normal), &branch.points, &mut self.rule);
            (self.visit)(&self.rule, &self.served);
        }
        near
    }

    /// Gives `targets` the fine rule of `polygon`, those of its halves, or a polar one.
    fn on_polygon(&mut self, polygon: &Polygon, targets: &mut [Near]) {
        let close = self.serve(&polygon.rule, targets);
        if let Some(halves) = polygon.halves.as_deref().filter(|_| !close.is_empty()) {
            return halves.iter().for_each(|half| self.on_polygon(half, close));
        }
        for near in close {
            self.packs.clear();
            let position = near.position;
            match polygon.apex(&position, near.facet.is_some()) {
                Some(apex) => self.polar_for(near, apex.0).append(
                    (&polygon.sides, polygon.normal, polygon.length()),
                    apex,
                    &mut self.packs,
                ),
                None => polygon.facets.iter().for_each(|facet| {
                    let closest = facet.closest(position);
                    self.polar_for(near, closest.0).append_facet(facet, closest, &mut self.packs);
                }),
            }
            make_rule((self.panel, self.placement, &self.normal), &self.packs, &mut self.rule);
            (self.visit)(&self.rule, &[near.target]);
        }
    }

    /// Serves the targets that are too `near` for the points of `branch`.
    fn below(&mut self, branch: &Branch, near: &mut [Near]) {
        match branch.children.as_deref() {
            _ if near.is_empty() => {}
            Some(children) => {
                for child in children {
                    let nearer = self.serve(child, near);
                    self.below(child, nearer);
                }
            }
            None => self.by_facet(branch, near),
        }
    }

    /// Gives each facet of a `leaf` its own rule or a polar one. The targets that need no polar one share a rule.
    fn by_facet(&mut self, leaf: &Branch, targets: &[Near]) {
        let ClusterPanel { cluster, equivalents, .. } = self.panel;
        let (mut own, mut facets) = (Vec::new(), Vec::with_capacity(leaf.facets.len()));
        for &index in &equivalents.order[leaf.facets.clone()] {
            let ((facet, whole), start) = (equivalents.tile(&cluster.facets, index), own.len());
            Points::on_facet(facet, self.polar.rules, |pack| own.push(pack));
            let (center, clearance) = (facet.centroid(), equivalents.facet_clearance * facet.length());
            let radius = facet.corners.iter().fold(0.0, |most, corner| (corner - center).norm().max(most));
            facets.push((facet, whole, start..own.len(), center, [clearance, (clearance + radius).powi(2)]));
        }
        self.served.clear();
        for near in targets {
            let mut far_from = 0;
            self.packs.clear();
            for (facet, whole, packs, center, [clearance, surely_far]) in &facets {
                let closest = match near.facet == Some(*whole) && equivalents.tiles.is_empty() {
                    true => Some((0.0, near.position)),
                    false if (near.position - center).norm_squared() > *surely_far => None,
                    false => Some(facet.closest(near.position)).filter(|(distance, _)| distance < clearance),
                };
                if let Some(closest) = closest {
                    self.packs.extend_from_slice(&own[far_from..packs.start]);
                    self.polar_for(near, closest.0).append_facet(facet, closest, &mut self.packs);
                    far_from = packs.end;
                }
            }
            if far_from == 0 {
                self.served.push(near.target);
                continue;
            }
            self.packs.extend_from_slice(&own[far_from..]);
            make_rule((self.panel, self.placement, &self.normal), &self.packs, &mut self.rule);
            (self.visit)(&self.rule, &[near.target]);
        }
        if !self.served.is_empty() {
            make_rule((self.panel, self.placement, &self.normal), &own, &mut self.rule);
            (self.visit)(&self.rule, &self.served);
        }
    }
}

/// The `targets` that pass a `test`, and the others.
fn partition(targets: &mut [Near], mut test: impl FnMut(&Near) -> bool) -> (&mut [Near], &mut [Near]) {
    let mut passed = 0;
    for index in 0..targets.len() {
        if test(&targets[index]) {
            targets.swap(index, passed);
            passed += 1;
        }
    }
    targets.split_at_mut(passed)
}

/// Makes `rule` of some `packs` of points, which are in the cluster's own frame.
fn make_rule(
    (panel, placement, smooth_normal): (&ClusterPanel, &Placement, &[Vector3<f64>]),
    packs: &[Points],
    rule: &mut Rule<3>,
) {
    let (cluster, count) = (&panel.cluster, panel.basis.len());
    let duals = [0, 1].map(|axis| cluster.slab.axes[axis] / cluster.slab.halves[axis]);
    let (is_moved, stretch) = (placement.map != Affine::identity(), placement.stretch(&cluster.normal));
    rule.packs.clear();
    rule.creases.clear();
    if rule.along.len() < packs.len() * count {
        rule.along.resize(packs.len() * count, Lanes::default());
    }
    dispatch(
        #[inline(always)]
        || {
            for (pack, values) in packs.iter().zip(rule.along.chunks_exact_mut(count)) {
                let offset = pack.position - cluster.slab.center.coords.into();
                write_monomials(
                    Lanes::splat(1.0),
                    [offset.dot(&duals[0].into()), offset.dot(&duals[1].into())],
                    values,
                );
                let (mut position, mut area) = (pack.position, pack.area);
                if is_moved {
                    position = times(&placement.map.linear, position) + placement.map.offset.into();
                    area = times(&placement.cofactors, area);
                }
                // A grid's weight may vanish where its area vector does not. Only their product is used.
                let weight = pack.weight * stretch + f64::MIN_POSITIVE.sqrt();
                let normal = (area * (1.0 / weight)).0;
                rule.packs.push(RulePack {
                    position: position.0,
                    normal,
                    weight,
                    single_weight: pack.weight,
                });
                if !smooth_normal.is_empty() {
                    let mut smooth = Vectors::default();
                    for (&normal, &value) in smooth_normal.iter().zip(&*values) {
                        smooth = smooth + Vectors::from(normal) * value;
                        keep_lanes_whole();
                    }
                    rule.creases.push((area - smooth * pack.weight).0);
                }
            }
        },
    );
}
