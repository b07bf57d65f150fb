//! The orders that a panel needs, before anything is solved and after.
//!
//! The first choice looks at what the density is made of: the normal, the data, and the reciprocal of any gap. It only
//! has to be close, since the measured error decides in the end.

use super::gauss_panels::{Sample, mean_square, sides};
use super::panel::{End, HIGHEST_ORDER, LOWEST_ORDER, Panel};
use super::shell::Shell;
use crate::bie::condition::{Given, Kind, Padded, Row};
use crate::bie::equation::Family;
use crate::bie::error::Error;
use crate::bie::setting::Setting;
use crate::polynomial::{Gauss, GaussRules};
use nalgebra::{Point3, Vector3};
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

/// Neighbours are looked for within so many lengths of a panel.
const FARTHEST: f64 = 16.0;

/// Data jumps across a crease if it differs by this share of its size, this share of the body's width to either side.
const JUMP: f64 = 0.1;
const STEP: f64 = 2e-3;

/// A panel with nodes so many times farther apart than it is wide is as close to its neighbours as across a thin gap.
const SLIVER: f64 = 8.0;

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
    /// Its distinct data, each with the size of its field.
    pub(super) loading: &'a [(Given, f64)],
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

    /// The orders that the body's own shape, and its data, ask of `panel`.
    pub(super) fn own_orders(&self, panel: &Panel) -> Result<[f64; 2], Error> {
        let (view, setting) = (self.view(panel, GRID), self.setting);
        let allowed = self.tolerance / view.influence;
        let normals = Vec::from_iter(view.samples.iter().map(|sample| <[f64; 3]>::from(sample.station.spot.normal)));
        // Within a wall the traction is mostly the pressure times the normal. Elsewhere the normal only hints at the density.
        let holds_pressure = self.shell.is_outer && self.kind().family == Family::Flow;
        let mut orders = view.orders(&normals, if holds_pressure { knob("PRESS", 4.0) * allowed / self.shell.slenderness } else { 0.5 * allowed.sqrt() });
        orders = greater(orders, self.data_orders(&view)?);
        for ((order, span), side) in orders.iter_mut().zip(&panel.spans).zip(view.sides) {
            // A wave's Legendre terms fall off from the degree of half its phase on.
            let phase = 0.5 * setting.character.wavenumber * side * if span.is_graded() { 1.5 } else { 1.0 };
            *order = order.max(phase + phase.cbrt() * (0.4 * (-allowed.ln()).max(0.0)).powf(2.0 / 3.0));
            *order = order.max(-knob("ENOUGH", 0.8) * allowed.ln() / span.ellipse().ln());
            // The mismatch at a jump never falls, so the strip that has it must be narrow.
            if span.ends().contains(&End::Jump) && side > knob("STRIP", 20.0) * self.tolerance * self.shell.width {
                *order = f64::INFINITY;
            }
            // What an edge leaves falls about as the fifth power of the order.
            if span.is_graded() {
                *order = order.max((knob("EDGE", 8.0) / allowed).powf(0.2));
            } else if span.ends().contains(&End::Nook) {
                *order = order.max((knob("NOOK", 6.0) / allowed).powf(0.2));
            }
        }
        let gap = self.opposite(panel, -1.0, view.sides[0].max(view.sides[1]).min(self.shell.width));
        let passage = if self.shell.is_outer { self.shell.width } else { f64::INFINITY };
        Ok(greater(orders, self.gap_orders(panel, &view, gap.min(passage))))
    }

    fn data(&self, given: &Given, position: &Point3<f64>, normal: &Vector3<f64>) -> Result<Padded, Error> {
        self.setting.data(self.setting.boundary_of(self.body), given, position, normal)
    }

    fn data_orders(&self, view: &View) -> Result<[f64; 2], Error> {
        self.loading.iter().try_fold([0.0; 2], |orders, (given, scale)| {
            let data = |Sample { station, .. }: &Sample| self.data(given, &station.spot.position, &station.spot.normal);
            let values = view.samples.iter().map(data).collect::<Result<Vec<_>, _>>()?;
            Ok(greater(orders, view.orders(&values, knob("DATA", 1.0) * self.tolerance / view.influence * scale)))
        })
    }

    /// A whole patch, which knows the creases across which the given values jump.
    pub(super) fn with_jumps(&self, mut panel: Panel) -> Panel {
        let (patch, outward) = (&self.shell.atlas.patches[panel.patch], if self.shell.is_outer { 1.0 } else { -1.0 });
        for (axis, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let rim = panel.spans[axis].rims[end];
            let (is_crease, sense) = (rim != End::Smooth && self.kind().row == Row::Value, if rim == End::Nook { 1.0 } else { -1.0 });
            let Some(beyond) = patch.beyond[axis][end].filter(|_| is_crease).map(|normal| normal * outward) else { continue };
            let jumps_at = |along: f64| {
                let mut at = [along; 2];
                at[axis] = end as f64;
                let (point, normal) = (patch.chart.point(at), patch.chart.normal(at) * self.shell.orientation());
                // A step from the crease along each wall.
                let data = |given: &Given, own: Vector3<f64>, other: Vector3<f64>| {
                    let step = (own * own.dot(&other) - other).normalize() * (sense * STEP * self.shell.width);
                    self.data(given, &(point + step), &own).map_or(Vector3::zeros(), Vector3::from)
                };
                self.loading.iter().any(|(given, scale)| (data(given, normal, beyond) - data(given, beyond, normal)).norm() > JUMP * scale)
            };
            if [0.2, 0.5, 0.8].into_iter().any(jumps_at) {
                panel.spans[axis].rims[end] = End::Jump;
            }
        }
        panel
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
        if spacing > knob("SLIVER", SLIVER) * view.sides[0].min(view.sides[1]) {
            return true;
        }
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
        let clearance = domain.distance_to_others(self.body, middle, FARTHEST * length);
        if clearance > length {
            return self.orders_at(&coarse, clearance - 0.25 * length);
        }
        let view = self.view(panel, GRID);
        let gap = |sample: &Sample| domain.distance_to_others(self.body, sample.station.spot.position, f64::INFINITY);
        let nearness = Vec::from_iter(view.samples.iter().map(|sample| [gap(sample).recip()]));
        let nearest = nearness.iter().fold(0.0, |most: f64, [near]| most.max(*near));
        let mean = nearness.iter().map(|[near]| near * near).sum::<f64>() / nearness.len() as f64;
        let orders = view.orders(&nearness, (knob("GAP", 0.3) * self.tolerance.sqrt()).min(knob("GAPC", 2.0) * self.tolerance / view.influence) * mean.sqrt());
        let enough = self.orders_at(&view, nearest.recip());
        greater([0, 1].map(|axis| orders[axis].min(enough[axis])), self.gap_orders(panel, &view, nearest.recip()))
    }

    /// The orders for a source at this `distance`. Nothing that a neighbour causes varies much faster.
    fn orders_at(&self, view: &View, distance: f64) -> [f64; 2] {
        let allowed = (self.tolerance / view.influence).min(self.tolerance.sqrt());
        view.sides.map(|side| -knob("ENOUGH", 0.8) * allowed.ln() / (2.0 * distance / side).asinh())
    }

    /// The orders that resolve the width of a `gap` beside `panel`, at the ends where that is needed: at a crease,
    /// whose disturbance fades over that width, and in a flow at every end.
    fn gap_orders(&self, panel: &Panel, view: &View, gap: f64) -> [f64; 2] {
        [0, 1].map(|axis| {
            let (span, gaps) = (panel.spans[axis], view.sides[axis] / gap);
            let for_leaks = if self.kind().family == Family::Flow { (knob("LEAK", LEAK_FACTOR) * gaps).sqrt() } else { 0.0 };
            let resolution = match span.ends() {
                _ if span.is_graded() => gaps.powf(0.25),
                [End::Smooth, End::Smooth] => 0.0,
                _ => gaps.sqrt(),
            };
            for_leaks.max(-knob("FADE", 0.8) * self.tolerance.ln() * resolution * f64::from(gaps > 2.0))
        })
    }

    /// What replaces `panel`, whose error along each parameter is `excess` times too large.
    pub(super) fn refined(&self, panel: Panel, excess: [f64; 2]) -> Vec<Panel> {
        if excess[0].max(excess[1]) <= 1.0 {
            return vec![panel];
        }
        let (mut panels, view) = (vec![panel], self.view(&panel, GRID));
        let has_jump = self.is_data_rough(&view);
        let is_rough = [0, 1].map(|axis| has_jump[axis] || panel.spans[axis].ends().contains(&End::Jump));
        for axis in (0..2).filter(|&axis| excess[axis] > knob("BOTH", 1.0)) {
            let (span, shortfall) = (panel.spans[axis], (knob("MARGIN", 1.0) * excess[axis]).ln());
            let order = span.order as f64;
            let wanted = if span.is_graded() { order * (shortfall / knob("GPOW", 3.5)).exp() } else { order + shortfall / knob("DECAY", 1.0) };
            let is_split = (is_rough[axis] || wanted > 1.2 * HIGHEST_ORDER as f64 || span.order == HIGHEST_ORDER) && view.sides[axis] > SHORTEST;
            let order = match is_split {
                true if is_rough[axis] => ROUGH_ORDER,
                true => (knob("CHILD", 0.7) * wanted).min(order.max(0.8 * HIGHEST_ORDER as f64)),
                false => wanted.max(order + 1.0),
            };
            panels.iter_mut().for_each(|panel| panel.spans[axis].order = (order.round() as usize).min(HIGHEST_ORDER));
            if is_split {
                panels = panels.into_iter().flat_map(|panel| panel.split(axis)).collect();
            }
        }
        panels.into_iter().map(|part| Panel { is_weak: part.is_weak || self.is_thin(&part, false), ..part }).collect()
    }

    /// Whether the data has a jump or a kink along each parameter.
    fn is_data_rough(&self, view: &View) -> [bool; 2] {
        let strict = Self { tolerance: self.tolerance * view.influence, ..*self };
        strict.data_orders(view).map_or([false; 2], |orders| orders.map(f64::is_infinite))
    }
}
