//! A tree over the facets of a cluster, in which each branch has a few points that stand for it at a distance.

use super::cluster::Cluster;
use super::facet::{Edge, Facet};
use super::polygon::{Fitter, Polygon};
use super::rules::{Branch, FACET_SLACK, GRID_SLACK, Grid, MOST_ALONG, Points, clearance};
use super::slab::{Inertia, Slab, principal_axes};
use crate::polynomial::GaussRules;
use crate::simd::Lanes;
use nalgebra::Point3;

/// A grid has as many points along its longest side as keep it valid from about so many half-lengths away.
const CLEARANCE: f64 = 2.5;

/// With fewer, the terms that a grid misses have one sign all over a body, and do not cancel.
const FEWEST_ALONG: usize = 5;

/// In the factorization a cluster's nodes stand for it wherever the root's points do, but from no closer than this.
const LEAST_CLEARANCE: f64 = 2.0;

/// Needles are cut into lengths of about so many widths, and a cluster into so many slices at most.
const TILE_ASPECT: f64 = 4.0;
const MOST_SLICES: f64 = 8.0;

/// So few facets take their own rules and have no grid, as do any whose grid would have more points.
const FEW: usize = 4;
/// A tree has about so many leaves, unless they would then hold more facets than this.
const LEAVES: usize = 64;
const LARGEST_LEAF: usize = 24;

/// Three points stand for a triangle with a constant density, from so many of its lengths away.
const COARSE_CLEARANCE: f64 = 1.25;

pub(super) struct Equivalents {
    pub(super) root: Branch,
    /// If the cluster has needles, its facets cut into shorter ones, each with the index of the whole. Otherwise none.
    pub(super) tiles: Box<[(Facet, u32)]>,
    /// The indices of those or of the facets, so that those of each branch are together.
    pub(super) order: Box<[u32]>,
    /// The distance from a facet beyond which its own rule serves, over its length.
    pub(super) facet_clearance: f64,
    /// If the cluster is flat, what serves near targets. The branches then have no points, and only find closest ones.
    pub(super) polygon: Option<Polygon>,
}

impl Equivalents {
    /// For fields of this `accuracy`, of polynomials of this `degree` on `cluster`.
    pub(super) fn new(cluster: &Cluster, degree: usize, accuracy: f64, rules: &GaussRules) -> Self {
        let is_small_triangle = matches!(cluster.facets[..], [facet] if facet.is_triangle()) && degree == 0;
        let polygon = if is_small_triangle { None } else { Polygon::new(cluster, degree, accuracy, rules) };
        let tiles = if polygon.is_none() && degree > 0 { tiles(cluster) } else { Vec::new() };
        let shorter = Vec::from_iter(tiles.iter().map(|tile| tile.0));
        let facets = if tiles.is_empty() { &cluster.facets[..] } else { &shorter };
        let mut members =
            Vec::from_iter(facets.iter().zip(0..).map(|(facet, index)| (facet.centroid(), index)));
        let grid_accuracy = GRID_SLACK * accuracy;
        let along = (FEWEST_ALONG..MOST_ALONG)
            .find(|&order| clearance(order, grid_accuracy) <= CLEARANCE)
            .unwrap_or(MOST_ALONG);
        // The rule is exact to the degree 5, and a field has fallen by one more power at its clearance.
        let facet_clearance = 0.5 * clearance(7, FACET_SLACK * accuracy);
        let leaf = (facets.len() / LEAVES).clamp(FEW, LARGEST_LEAF);
        let builder = Builder {
            facets,
            accuracy: grid_accuracy,
            along,
            facet_clearance,
            leaf,
            has_points: polygon.is_none() || facets.len() == 1,
            rules,
        };
        // At the root the polynomials vary most, and take up some of the grid's degrees.
        let mut root = builder.branch(&mut members, 0, along.max(degree + 2));
        if let ([facet], 0) = (facets, degree)
            && facet.is_triangle()
        {
            let (far, near, third) = (2.0 / 3.0, 1.0 / 6.0, 1.0 / 3.0);
            let padded = |[a, b, c]: [f64; 3], rest: f64| [a, b, c, rest, rest, rest, rest, rest];
            let rule =
                [padded([far, near, near], near), padded([near, far, near], near), padded([third; 3], 0.0)];
            (root.points, root.clearance) = (
                [Points::on_triangle(facet, rule)].into(),
                root.clearance.max(COARSE_CLEARANCE * facet.length()),
            );
        }
        if polygon.is_some() && !matches!(facets, [facet] if facet.is_triangle() && degree <= 2) {
            let fitter = Fitter { axes: cluster.slab.axes, degree, accuracy, rules };
            let Branch { slab, clearance, points, .. } =
                fitter.branch(facets, [degree.max(4), along.max(degree + 2)]);
            root = Branch { slab, clearance, points, ..root };
        }
        root.clearance = root.clearance.max(LEAST_CLEARANCE * root.slab.half_length());
        Self {
            root,
            tiles: tiles.into(),
            order: members.iter().map(|member| member.1).collect(),
            facet_clearance,
            polygon,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.root.bytes()
            + size_of_val(&*self.order)
            + size_of_val(&*self.tiles)
            + self.polygon.as_ref().map_or(0, Polygon::bytes)
    }

    /// The tile with this `index` among those of the cluster's `facets`, and the index of the facet that it is of.
    pub(super) fn tile<'a>(&'a self, facets: &'a [Facet], index: u32) -> (&'a Facet, usize) {
        self.tiles.get(index as usize).map_or_else(
            || (&facets[index as usize], index as usize),
            |(tile, whole)| (tile, *whole as usize),
        )
    }

    /// The point of `facets` that is closest to `point`, if it is within `at_most`: its distance, its facet and itself.
    pub(super) fn closest(
        &self,
        facets: &[Facet],
        point: Point3<f64>,
        at_most: f64,
    ) -> Option<(f64, usize, Point3<f64>)> {
        let (mut pending, mut best, mut least) = (vec![&self.root], None, at_most);
        while let Some(branch) = pending.pop() {
            if branch.slab.squared_distance(&point) > least * least {
                continue;
            }
            if let Some([first, second]) = branch.children.as_deref() {
                let is_first_nearer =
                    first.slab.squared_distance(&point) < second.slab.squared_distance(&point);
                pending.extend(if is_first_nearer { [second, first] } else { [first, second] });
                continue;
            }
            for &index in &self.order[branch.facets.clone()] {
                let (tile, facet) = self.tile(facets, index);
                let (distance, foot) = tile.closest(point);
                if distance <= least {
                    (best, least) = (Some((distance, facet, foot)), distance);
                }
            }
        }
        best
    }
}

/// The facets of `cluster` in slices across its length, if much of it is needles. A target is near only a short way of those.
fn tiles(cluster: &Cluster) -> Vec<(Facet, u32)> {
    let Slab { center, axes, halves } = cluster.slab;
    let (axis, count) = (cluster.longer_axis(), cluster.facets.len() as f64);
    let extent = |facet: &Facet| facet.span(&center, &axes[axis]).into_iter().fold(0.0, |from, to| to - from);
    let length = cluster.facets.iter().map(extent).sum::<f64>() / count;
    let tile = TILE_ASPECT * cluster.area() / (count * length);
    let slices = (2.0 * halves[axis] / tile).min(MOST_SLICES).floor();
    if length * slices < 3.0 * halves[axis] || cluster.facets.len() < 2 {
        return Vec::new();
    }
    let mut tiles = Vec::new();
    for (&facet, index) in cluster.facets.iter().zip(0..) {
        let mut rest = vec![facet];
        for slice in 1..slices as usize {
            let (origin, mut sides) = (
                center + axes[axis] * (halves[axis] * (2.0 * slice as f64 / slices - 1.0)),
                [Vec::new(), Vec::new()],
            );
            rest.iter().for_each(|piece| piece.cut((&origin, &axes[axis]), Edge::None, &mut sides));
            tiles.extend(sides[0].iter().map(|&tile| (tile, index)));
            rest = std::mem::take(&mut sides[1]);
        }
        tiles.extend(rest.into_iter().map(|tile| (tile, index)));
    }
    tiles
}

struct Builder<'a> {
    facets: &'a [Facet],
    accuracy: f64,
    /// The points of a grid along its longest side.
    along: usize,
    facet_clearance: f64,
    leaf: usize,
    has_points: bool,
    rules: &'a GaussRules,
}

impl Builder<'_> {
    /// The branch of some `members`, each a centroid and an index, which begin at `start` in the order. Its grid has at
    /// least so many points `along` it.
    fn branch(&self, members: &mut [(Point3<f64>, u32)], start: usize, along: usize) -> Branch {
        let facets = Vec::from_iter(members.iter().map(|member| self.facets[member.1 as usize]));
        let slab = Slab::around(&facets, principal_axes(Inertia::of(&facets).covariance));
        let mut branch = Branch {
            slab,
            clearance: 0.0,
            points: Box::default(),
            facets: start..start + facets.len(),
            children: None,
        };
        branch.clearance = slab.half_length() * clearance(self.along, self.accuracy);
        let orders = self.orders(&branch, along);
        let is_few = facets.len() <= FEW.max(orders.iter().product::<usize>() / Lanes::WIDTH);
        let mut grid = (self.has_points && !is_few).then(|| Grid::new(slab, orders, self.rules));
        if self.has_points && is_few {
            let mut points = Vec::new();
            facets.iter().for_each(|facet| Points::on_facet(facet, self.rules, |pack| points.push(pack)));
            let longest = facets.iter().map(Facet::length).fold(0.0, f64::max);
            (branch.points, branch.clearance) = (points.into(), self.facet_clearance * longest);
        }
        if facets.len() <= self.leaf {
            grid.iter_mut().for_each(|grid| {
                facets.iter().for_each(|facet| Points::on_facet(facet, self.rules, |pack| grid.add(&pack)))
            });
        } else {
            drop(facets);
            let middle = members.len() / 2;
            let coordinate = |member: &(Point3<f64>, u32)| slab.axes[0].dot(&member.0.coords);
            members.select_nth_unstable_by(middle, |a, b| {
                coordinate(a).total_cmp(&coordinate(b)).then(a.1.cmp(&b.1))
            });
            let (first, second) = members.split_at_mut(middle);
            let children =
                [self.branch(first, start, self.along), self.branch(second, start + middle, self.along)];
            grid.iter_mut().for_each(|grid| {
                children.iter().for_each(|child| child.points.iter().for_each(|pack| grid.add(pack)))
            });
            branch.children = Some(Box::new(children));
        }
        Branch { points: grid.map_or(branch.points, |grid| grid.points()), ..branch }
    }

    /// The points of the grid of `branch` along each side.
    fn orders(&self, branch: &Branch, along: usize) -> [usize; 3] {
        let order = |axis: usize| {
            let suffices = |order: &usize| {
                branch.slab.halves[axis] * clearance(*order, self.accuracy) <= branch.clearance
            };
            // The density varies across the cluster, however narrow that is.
            let least = [along, along.min(self.along.max(4)) - 1, 1][axis];
            (least..along).find(suffices).unwrap_or(along)
        };
        [order(0), order(1), order(2)]
    }
}
