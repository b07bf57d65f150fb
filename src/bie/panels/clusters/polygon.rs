//! A cluster that lies in one plane, as a polygon. Its rules do not depend on how it is triangulated.
//!
//! It is halved until each piece is stout and has few sides. A target that is not too close to a piece takes one fine rule on
//! it, and a closer one takes a [polar rule](super::polar) over its outline.

use super::cluster::Cluster;
use super::facet::{Edge, Facet};
use super::hull::STRAIGHT;
use super::rules::{Branch, FACET_SLACK, GRID_SLACK, Grid, MOST_ALONG, Points, clearance};
use super::slab::Slab;
use crate::polynomial::GaussRules;
use nalgebra::{Point3, Vector3};
use std::collections::BTreeMap;

/// A piece is halved while it has more sides, or is so many times longer than wide. Its length is halved only so often.
const MOST_SIDES: usize = 12;
const LONGEST_ASPECT: f64 = 2.5;
const MOST_HALVINGS: usize = 6;
const FOR_ASPECT: usize = 3;

/// The cosine of the least angle between a ray of a polar rule and the way from its apex to the target.
const CLOSEST_RAY: f64 = 0.3;

/// Corners are one if they differ by less than this share of the polygon's length.
const SAME_CORNER: f64 = 1e-9;

pub(super) type Side = [Point3<f64>; 2];

pub(super) struct Polygon {
    /// Its fine rule.
    pub(super) rule: Branch,
    pub(super) halves: Option<Box<[Self; 2]>>,
    /// If it has no halves: its sides, counterclockwise about the `normal`, and its facets. Two sides may run against each other, and
    /// then cancel.
    pub(super) sides: Box<[Side]>,
    pub(super) facets: Box<[Facet]>,
    pub(super) normal: Vector3<f64>,
}

impl Polygon {
    /// For fields of this `accuracy`, of polynomials of this `degree`. `None` if `cluster` is not flat.
    pub(super) fn new(cluster: &Cluster, degree: usize, accuracy: f64, rules: &GaussRules) -> Option<Self> {
        let is_plane = cluster.is_flat() && cluster.slab.halves[2] <= STRAIGHT * 2.0 * cluster.slab.radius();
        let fitter = Fitter { axes: cluster.slab.axes, degree, accuracy, rules };
        is_plane.then(|| Self::of(&cluster.facets, cluster.normal.normalize(), fitter, 0))
    }

    /// The piece that some `facets` make, after so many `halvings`.
    fn of(facets: &[Facet], normal: Vector3<f64>, fitter: Fitter, halvings: usize) -> Self {
        let rule = fitter.branch(facets, [MOST_ALONG; 2]);
        let (Slab { center, axes, halves }, sides, mut parts) =
            (rule.slab, outline(facets, 2.0 * rule.slab.radius()), [Vec::new(), Vec::new()]);
        let axis = usize::from(halves[1] > halves[0]);
        let is_slender = halvings < FOR_ASPECT && halves[axis] > LONGEST_ASPECT * halves[1 - axis];
        if is_slender || (halvings < MOST_HALVINGS && sides.len() > MOST_SIDES) {
            facets.iter().for_each(|facet| facet.cut((&center, &axes[axis]), Edge::None, &mut parts));
        }
        if parts.iter().any(Vec::is_empty) {
            return Self { rule, halves: None, sides: sides.into(), facets: facets.into(), normal };
        }
        let halves = Box::new(parts.map(|part| Self::of(&part, normal, fitter, halvings + 1)));
        Self { rule, halves: Some(halves), sides: Box::default(), facets: Box::default(), normal }
    }

    pub(super) fn length(&self) -> f64 {
        2.0 * self.rule.slab.radius()
    }

    /// The apex of a polar rule for `target`, and their distance. It is the closest point, unless a ray from there to a side passes
    /// closer. Over a hole or a bay it is then the foot of the target, unless that is the target itself.
    ///
    /// A target that `is_on` the cluster lies in its plane, whatever the rounding of the mesh's coordinates says.
    pub(super) fn apex(&self, target: &Point3<f64>, is_on: bool) -> Option<(f64, Point3<f64>)> {
        let height = if is_on { 0.0 } else { self.normal.dot(&(target - self.sides.first()?[0])) };
        let (foot, across) = (target - self.normal * height, self.normal.cross(&self.rule.slab.axes[0]));
        let (mut winding, mut least, mut apex) = (0, f64::INFINITY, foot);
        for [from, to] in &self.sides {
            let (start, end, side) = (from - foot, to - foot, to - from);
            let arm = start - side * (start.dot(&side) / side.norm_squared()).clamp(-1.0, 0.0);
            if arm.norm_squared() < least {
                (least, apex) = (arm.norm_squared(), foot + arm);
            }
            let (rises, is_left) = (end.dot(&across) > 0.0, start.cross(&end).dot(&self.normal) > 0.0);
            if rises != (start.dot(&across) > 0.0) && rises == is_left {
                winding += if rises { 1 } else { -1 };
            }
        }
        if winding > 0 {
            return Some((height.abs(), foot));
        }
        let (way, distance) = (foot - apex, (target - apex).norm());
        let is_clear = |[from, to]: &Side| {
            let (start, end) = (from - apex, to - apex);
            let [before, after] = [start, end].map(|ray| way.cross(&ray).dot(&self.normal));
            let crosses =
                before * after < 0.0 && start.lerp(&end, before / (before - after)).dot(&way) > 0.01 * least;
            !crosses
                && [start, end]
                    .iter()
                    .all(|ray| ray.dot(&way) <= CLOSEST_RAY * distance * (ray.norm() + SAME_CORNER))
        };
        if least.sqrt() <= CLOSEST_RAY * distance || self.sides.iter().all(is_clear) {
            return Some((distance, apex));
        }
        let is_within = self.rule.slab.squared_distance(&foot)
            < (SAME_CORNER * self.length()).powi(2) + self.rule.slab.halves[2].powi(2);
        (is_within && height.abs() > 0.1 * distance).then_some((height.abs(), foot))
    }

    pub(super) fn bytes(&self) -> usize {
        let halves = self.halves.as_deref().map_or(0, |[first, second]| first.bytes() + second.bytes());
        size_of_val(&*self.sides) + size_of_val(&*self.facets) + self.rule.bytes() + halves
    }
}

/// The sides of `facets`, less those that two share, and joined where they run straight on. Any that stay by rounding do no harm.
fn outline(facets: &[Facet], length: f64) -> Vec<Side> {
    let (origin, mut open) = (facets[0].corners[0], BTreeMap::new());
    let name = |corner: Point3<f64>| -> [i64; 3] {
        ((corner - origin) / (SAME_CORNER * length)).map(|x| x.round() as i64).into()
    };
    for side in facets.iter().flat_map(Facet::sides) {
        let [from, to] = side.map(name);
        if from != to && open.remove(&[to, from]).is_none() {
            open.insert([from, to], side);
        }
    }
    let mut sides = Vec::<Side>::new();
    while let Some((_, mut side)) = open.pop_first() {
        let (start, mut is_open) = (sides.len(), true);
        while is_open {
            while let [.., [before, _]] = sides[start..]
                && is_straight([before, side[0], side[1]], length)
            {
                side[0] = before;
                sides.pop();
            }
            sides.push(side);
            let end = name(side[1]);
            let next = open.range([end, [i64::MIN; 3]]..=[end, [i64::MAX; 3]]).next().map(|(ends, _)| *ends);
            match next.and_then(|ends| open.remove(&ends)) {
                Some(next) => side = next,
                None => is_open = false,
            }
        }
    }
    sides.retain(|&[from, to]| name(from) != name(to));
    sides
}

/// Whether three `points` lie on a line, in any order.
fn is_straight([first, second, third]: [Point3<f64>; 3], length: f64) -> bool {
    (second - first).cross(&(third - first)).norm() <= SAME_CORNER * length * length
}

/// Makes the rules of flat pieces of one cluster.
#[derive(Clone, Copy)]
pub(super) struct Fitter<'a> {
    pub(super) axes: [Vector3<f64>; 3],
    pub(super) degree: usize,
    pub(super) accuracy: f64,
    pub(super) rules: &'a GaussRules,
}

impl Fitter<'_> {
    /// One rule for `facets`, with so many points along them: of Gauss if they are one, and otherwise of a grid.
    pub(super) fn branch(self, facets: &[Facet], [of_gauss, of_grid]: [usize; 2]) -> Branch {
        let (slab, mut points) = (Slab::around(facets, self.axes), Vec::new());
        let mut branch =
            Branch { slab, clearance: 0.0, points: Box::default(), facets: 0..0, children: None };
        if let [facet] = facets {
            // A rule of `n` points is exact to the degree `2n - 1`.
            let reach =
                |half: f64, order: usize| half * clearance(2 * order - 1, FACET_SLACK * self.accuracy);
            let half = |corner: usize| {
                0.5 * [corner, corner + 2]
                    .map(|own| facet.side(own))
                    .iter()
                    .fold(0.0, |most, [a, b]| (b - a).norm().max(most))
            };
            branch.clearance = reach(half(0).max(half(1)), of_gauss);
            let order = |corner: usize| {
                (self.degree / 2 + 2..of_gauss).find(|&order| reach(half(corner), order) <= branch.clearance)
            };
            Points::by_gauss(
                facet,
                [0, 1].map(|corner| self.rules.of(order(corner).unwrap_or(of_gauss))),
                &mut |pack| points.push(pack),
            );
            return Branch { points: points.into(), ..branch };
        }
        let reach = |half: f64, order: usize| half * clearance(order, GRID_SLACK * self.accuracy);
        branch.clearance = reach(slab.half_length(), of_grid);
        let order = |axis: usize| {
            (self.degree.max(2) + 1..of_grid)
                .find(|&order| reach(slab.halves[axis], order) <= branch.clearance)
        };
        let mut grid =
            Grid::new(slab, [order(0).unwrap_or(of_grid), order(1).unwrap_or(of_grid), 1], self.rules);
        for facet in facets {
            let order = (of_grid as f64 * (0.5 * facet.length() / slab.half_length()).sqrt()).ceil() as usize;
            Points::by_gauss(facet, [self.rules.of(order.clamp(2, of_grid)); 2], &mut |pack| grid.add(&pack));
        }
        Branch { points: grid.points(), ..branch }
    }
}
