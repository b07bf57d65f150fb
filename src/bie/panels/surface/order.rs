//! The orders that a panel needs, before anything is solved and after.
//!
//! The first choice looks at what the density is made of: the normal, the data, and the reciprocal of any gap. It only
//! has to be close, since the measured error decides in the end.

use super::gauss_panels::{Sample, mean_square, sides};
use super::panel::{End, HIGHEST_ORDER, LOWEST_ORDER, Panel};
use super::shell::Shell;
use crate::bie::condition::{Given, Kind};
use crate::bie::equation::Family;
use crate::bie::error::Error;
use crate::bie::setting::Setting;
use crate::polynomial::{Gauss, GaussRules};
use std::collections::VecDeque;

/// The order of the grid on which a panel is looked at.
const GRID: usize = HIGHEST_ORDER + 2;

/// A panel with this share of its body's area counts in full, and a smaller one in proportion.
const FULL_SHARE: f64 = 1.0 / 24.0;

/// A function whose terms fall by less than this across the grid is rough. Low orders serve it as well as high ones.
const ROUGH: f64 = 0.03;
const ROUGH_ORDER: f64 = 4.0;

/// The outermost node of order `p` is about `1.4 / p²` of a panel from its end. A step in the pressure between two
/// panels is a leak, which shows only within a gap's width of it, so this many of those must fit in the gap.
const LEAK_FACTOR: f64 = 8.0;

/// No shorter span is split, in the frame.
const SHORTEST: f64 = 1e-7;

/// Refinement aims this many times below the limit, so that one round is enough.
const MARGIN: f64 = 4.0;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

/// What one body asks of its panels.
#[derive(Clone, Copy)]
pub(super) struct Demand<'a> {
    pub(super) setting: &'a Setting<3>,
    pub(super) body: usize,
    pub(super) shell: &'a Shell,
    pub(super) rules: &'a GaussRules,
    pub(super) tolerance: f64,
}

/// A panel as it is looked at.
struct View<'a> {
    grid: [&'a Gauss; 2],
    samples: Vec<Sample>,
    sides: [f64; 2],
    /// How much an error on it counts, up to 1.
    influence: f64,
}

impl View<'_> {
    /// The orders that leave out terms of no more than `allowed`, in the mean square, of a function with these
    /// `values` at the samples.
    fn orders<const N: usize>(&self, values: &[[f64; N]], allowed: f64) -> [f64; 2] {
        [0, 1].map(|axis| {
            let mut tails = [0.0; GRID + 1];
            for degree in (LOWEST_ORDER..GRID).rev() {
                let term = |real: usize| mean_square(self.grid, axis, degree, |sample| values[sample][real]);
                tails[degree] = tails[degree + 1] + (0..N).map(term).sum::<f64>();
            }
            let order = (LOWEST_ORDER..GRID).find(|&order| tails[order] <= allowed * allowed).unwrap_or(GRID) as f64;
            let is_rough = tails[HIGHEST_ORDER] > ROUGH * ROUGH * tails[LOWEST_ORDER];
            if is_rough && order > ROUGH_ORDER { f64::INFINITY } else { order }
        })
    }
}

pub(super) fn greater(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].max(b[1])]
}

impl Demand<'_> {
    fn kind(&self) -> Kind {
        self.setting.kind(self.setting.boundary_of(self.body))
    }

    fn view(&self, panel: &Panel, order: usize) -> View<'_> {
        let grid = [self.rules.of(order); 2];
        let samples = self.shell.grid((0, panel), grid);
        let area: f64 = samples.iter().map(|sample| sample.station.spot.weight).sum();
        View { sides: sides(&samples, grid), grid, samples, influence: (area / (FULL_SHARE * self.shell.area)).min(1.0) }
    }

    /// `panels`, split until each has the orders that it `needs`, or until they have `most` points. That is told
    /// whether a panel is a new one, whose orders start afresh.
    pub(super) fn meet(
        &self,
        panels: impl Iterator<Item = Panel>,
        most: usize,
        needs: impl Fn(&Panel, bool) -> Result<[f64; 2], Error>,
    ) -> Result<Vec<Panel>, Error> {
        let (mut pending, mut done, mut points) = (VecDeque::from_iter(panels.map(|panel| (panel, false))), Vec::new(), 0);
        while let Some((mut panel, is_new)) = pending.pop_front() {
            let (orders, sides) = (needs(&panel, is_new)?, self.view(&panel, LOWEST_ORDER).sides);
            let has_room = points + pending.len() * (ROUGH_ORDER * ROUGH_ORDER) as usize <= most;
            let is_short = |axis: &usize| orders[*axis] > HIGHEST_ORDER as f64;
            let axis = (0..2).filter(is_short).max_by(|&a, &b| sides[a].total_cmp(&sides[b]));
            if let Some(axis) = axis.filter(|&axis| has_room && sides[axis] > SHORTEST) {
                panel.spans.iter_mut().for_each(|span| span.order = LOWEST_ORDER);
                pending.extend(panel.split(axis).map(|part| (part, true)));
                continue;
            }
            for (span, order) in panel.spans.iter_mut().zip(orders) {
                span.order = span.order.max(if order > HIGHEST_ORDER as f64 { ROUGH_ORDER } else { order.ceil() } as usize);
            }
            points += panel.point_count();
            done.push(panel);
        }
        done.sort_by_key(|panel| panel.patch);
        Ok(done)
    }

    /// The orders that the body's own shape, and its data, ask of `panel`. Each datum comes with the size of its field.
    pub(super) fn own_orders(&self, panel: &Panel, loading: &[(Given, f64)]) -> Result<[f64; 2], Error> {
        let (view, setting) = (self.view(panel, GRID), self.setting);
        let allowed = self.tolerance / view.influence;
        let normals = Vec::from_iter(view.samples.iter().map(|sample| <[f64; 3]>::from(sample.station.spot.normal)));
        let mut orders = view.orders(&normals, knob("NORMAL", 0.5) * allowed.powf(knob("NPOW", 0.5)));
        for (given, scale) in loading {
            let data = |Sample { station, .. }: &Sample| {
                setting.data(setting.boundary_of(self.body), given, &station.spot.position, &station.spot.normal)
            };
            let values = view.samples.iter().map(data).collect::<Result<Vec<_>, _>>()?;
            orders = greater(orders, view.orders(&values, knob("DATA", 1.0) * allowed * scale));
        }
        for ((order, span), side) in orders.iter_mut().zip(&panel.spans).zip(view.sides) {
            // A wave's Legendre terms fall off from the degree of half its phase on.
            let phase = 0.5 * setting.character.wavenumber * side;
            *order = order.max(phase + phase.cbrt() * (0.5 * (-allowed.ln()).max(0.0)).powf(2.0 / 3.0));
            // What an edge leaves falls about as the fifth power of the order.
            if span.is_graded() {
                *order = order.max((knob("EDGE", 2.5) / allowed).powf(0.2));
            } else if span.ends.contains(&End::Nook) {
                *order = order.max((knob("NOOK", 6.0) / allowed).powf(0.2));
            }
        }
        let gap = self.opposite(panel, -1.0, view.sides[0].max(view.sides[1]).min(self.shell.width));
        let passage = if self.shell.is_outer { self.shell.width } else { f64::INFINITY };
        Ok(greater(orders, self.gap_orders(panel, &view, gap.min(passage))))
    }

    /// The distance from the middle of `panel` to a part of its own body that faces it, if that is within about
    /// `reach`. It is sought through the solid if `side` is 1, and through the domain if it is -1.
    fn opposite(&self, panel: &Panel, side: f64, reach: f64) -> f64 {
        let middle = self.view(panel, 1).samples[0].station.spot;
        // A ball finds a wall that is more than a tenth of its radius away.
        let radii = std::iter::successors(Some(0.5 * reach), |radius| Some(radius / 8.0)).take(5);
        let walls = radii.filter_map(|radius| self.setting.domain.facing(self.body, middle.position, middle.normal * side, radius));
        let facing = walls.filter(|wall| wall.normal.dot(&middle.normal) < -0.5);
        facing.map(|wall| (wall.point - middle.position).norm()).next().unwrap_or(f64::INFINITY)
    }

    /// Whether its own body, or if `among_others` another, is so close to `panel` that its rows must be weak.
    pub(super) fn is_thin(&self, panel: &Panel, among_others: bool) -> bool {
        let view = self.view(panel, LOWEST_ORDER);
        let spacing = (view.sides[0] / panel.spans[0].order as f64).max(view.sides[1] / panel.spans[1].order as f64);
        let limit = knob("THIN", 0.5) * spacing;
        let is_near = |sample: &Sample| self.setting.domain.distance_to_others(self.body, sample.station.spot.position, limit) < limit;
        match among_others {
            true => view.samples.iter().any(is_near),
            false => [-1.0, 1.0].into_iter().any(|side| self.opposite(panel, side, limit) < limit),
        }
    }

    /// The orders that other bodies ask of `panel`.
    pub(super) fn neighbours_orders(&self, panel: &Panel) -> [f64; 2] {
        let (domain, coarse) = (&self.setting.domain, self.view(panel, 1));
        let (middle, length) = (coarse.samples[0].station.spot.position, coarse.sides[0].max(coarse.sides[1]));
        if domain.distance_to_others(self.body, middle, 3.0 * length) >= 3.0 * length {
            return [0.0; 2];
        }
        let view = self.view(panel, GRID);
        let gap = |sample: &Sample| domain.distance_to_others(self.body, sample.station.spot.position, f64::INFINITY);
        let nearness = Vec::from_iter(view.samples.iter().map(|sample| [gap(sample).recip()]));
        let nearest = nearness.iter().fold(0.0, |most: f64, [near]| most.max(*near));
        let mean = nearness.iter().map(|[near]| near * near).sum::<f64>() / nearness.len() as f64;
        let orders = view.orders(&nearness, (knob("GAP", 0.3) * self.tolerance.sqrt()).min(knob("GAPC", 2.0) * self.tolerance / view.influence) * mean.sqrt());
        // Nothing varies much faster than over the gap, whatever kinks the distance has.
        let enough = view.sides.map(|side| -knob("ENOUGH", 0.8) * (self.tolerance / view.influence).min(self.tolerance.sqrt()).ln() / (2.0 / (side * nearest)).asinh());
        greater([0, 1].map(|axis| orders[axis].min(enough[axis])), self.gap_orders(panel, &view, nearest.recip()))
    }

    /// The orders that resolve the width of a `gap` beside `panel`, at the ends where that is needed: at a crease,
    /// whose disturbance fades over that width, and in a flow at every end.
    fn gap_orders(&self, panel: &Panel, view: &View, gap: f64) -> [f64; 2] {
        [0, 1].map(|axis| {
            let (span, gaps) = (panel.spans[axis], view.sides[axis] / gap);
            let for_leaks = if self.kind().family == Family::Flow { (knob("LEAK", LEAK_FACTOR) * gaps).sqrt() } else { 0.0 };
            let resolution = match span.ends {
                _ if span.is_graded() => gaps.powf(0.25),
                [End::Smooth, End::Smooth] => 0.0,
                _ => gaps.sqrt(),
            };
            for_leaks.max(-knob("FADE", 0.8) * self.tolerance.ln() * resolution * f64::from(gaps > 2.0))
        })
    }

    /// What replaces `panel`, whose error along each parameter is `excess` times too large.
    pub(super) fn refined(&self, panel: Panel, excess: [f64; 2]) -> Vec<Panel> {
        let (mut panels, sides) = (vec![panel], self.view(&panel, LOWEST_ORDER).sides);
        for axis in (0..2).filter(|&axis| excess[axis] > knob("BOTH", 0.5) && excess[0].max(excess[1]) > 1.0) {
            let (span, shortfall) = (panel.spans[axis], (knob("MARGIN", MARGIN) * excess[axis]).ln());
            let order = span.order as f64;
            let wanted = if span.is_graded() { order * (shortfall / knob("GPOW", 3.5)).exp() } else { order + shortfall / knob("DECAY", 1.0) };
            let is_split = wanted > HIGHEST_ORDER as f64 + 0.5 && sides[axis] > SHORTEST;
            let order = if is_split { knob("CHILD", 0.6) * wanted } else { wanted.max(order + 1.0) };
            panels.iter_mut().for_each(|panel| panel.spans[axis].order = (order.round() as usize).min(HIGHEST_ORDER));
            if is_split {
                panels = panels.into_iter().flat_map(|panel| panel.split(axis)).collect();
            }
        }
        panels
    }
}
