//! The orders that one body's panels need, and how they are split until they have them.

use super::gauss_panels::{GridPoint, mean_square, sides};
use super::panel::{HIGHEST_ORDER, LOWEST_ORDER, SurfacePanel};
use super::shell::Shell;
use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::panels::isolated::Isolated;
use crate::polynomial::{Gauss, GaussRules};
use std::collections::VecDeque;

/// The order of the grid on which a panel is sampled to choose its orders.
pub(super) const GRID: usize = HIGHEST_ORDER + 2;

/// A panel with this share of its body's area counts in full, and a smaller one in proportion.
const FULL_SHARE: f64 = 1.0 / 24.0;

/// A function whose terms fall by less than this across the grid is rough. Low orders serve it as well as high ones.
const ROUGH: f64 = 0.03;
pub(super) const ROUGH_ORDER: f64 = 4.0;

/// No shorter span is split, in the frame.
pub(super) const SHORTEST: f64 = 1e-7;

/// The share of the tolerance's digits to which a singularity off a panel is resolved at first. It is seldom as strong
/// as the whole field.
pub(super) const DIGITS: f64 = 0.8;

/// The orders that a panel needs, given whether it comes from a split and so has lost its own.
type NeededOrders<'a> = dyn Fn(&SurfacePanel, bool) -> Result<[f64; 2], Error> + 'a;

/// The accuracy that one body's panels must reach, and the data that they must resolve.
#[derive(Clone, Copy)]
pub(super) struct SurfaceDemand<'a> {
    pub(super) body: &'a Isolated<3>,
    pub(super) shell: &'a Shell,
    pub(super) rules: &'a GaussRules,
    pub(super) tolerance: f64,
    /// Its distinct data, each with the size of its field.
    pub(super) loading: &'a [(Given, f64)],
}

/// A panel, sampled on a product of Gauss rules.
pub(super) struct SampledPanel<'a> {
    grid: [&'a Gauss; 2],
    pub(super) samples: Vec<GridPoint>,
    pub(super) sides: [f64; 2],
    /// How much an error on it counts, up to 1.
    pub(super) influence: f64,
    pub(super) part: usize,
}

impl SampledPanel<'_> {
    /// The orders that leave out terms of no more than `allowed`, in the mean square, of a function with these
    /// `values` at the samples.
    pub(super) fn orders<const N: usize>(&self, values: &[[f64; N]], allowed: f64) -> [f64; 2] {
        [0, 1].map(|axis| {
            let mut tails = [0.0; GRID + 1];
            for degree in (LOWEST_ORDER..GRID).rev() {
                let term = |real: usize| mean_square(self.grid, axis, degree, |sample| values[sample][real]);
                tails[degree] = tails[degree + 1] + (0..N).map(term).sum::<f64>();
            }
            let order =
                (LOWEST_ORDER..GRID).find(|&order| tails[order] <= allowed * allowed).unwrap_or(GRID) as f64;
            let is_rough = tails[HIGHEST_ORDER] > ROUGH * ROUGH * tails[LOWEST_ORDER];
            if is_rough && order > ROUGH_ORDER { f64::INFINITY } else { order }
        })
    }
}

pub(super) fn greater(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].max(b[1])]
}

impl<'a> SurfaceDemand<'a> {
    pub(super) fn new(
        body: &'a Isolated<3>,
        shell: &'a Shell,
        loading: &'a [(Given, f64)],
        rules: &'a GaussRules,
    ) -> Self {
        Self { body, shell, rules, tolerance: body.tolerance.max(1e-11), loading }
    }

    pub(super) fn is_flow(&self) -> bool {
        self.body.pde.is_vector()
    }

    pub(super) fn view(&self, panel: &SurfacePanel, order: usize) -> SampledPanel<'_> {
        let grid = [self.rules.of(order); 2];
        let samples = self.shell.grid(0, panel, grid);
        let area: f64 = samples.iter().map(|sample| sample.on_wall.point.weight).sum();
        SampledPanel {
            sides: sides(&samples, grid),
            part: self.shell.part(panel),
            grid,
            samples,
            influence: (area / (FULL_SHARE * self.shell.proportions.area)).min(1.0),
        }
    }

    /// `panels`, split until each has the orders that it `needs`, or until they have `most` points.
    pub(super) fn meet(
        &self,
        panels: &[SurfacePanel],
        most: usize,
        needs: &NeededOrders,
    ) -> Result<Vec<SurfacePanel>, Error> {
        let (mut pending, mut done, mut points) =
            (VecDeque::from_iter(panels.iter().map(|&panel| (panel, false))), Vec::new(), 0);
        while let Some((mut panel, is_new)) = pending.pop_front() {
            let (orders, sides) = (needs(&panel, is_new)?, self.view(&panel, LOWEST_ORDER).sides);
            let has_room = points + pending.len() * (ROUGH_ORDER * ROUGH_ORDER) as usize <= most;
            let needs_split = |axis: &usize| orders[*axis] > HIGHEST_ORDER as f64;
            let axis = (0..2).filter(needs_split).max_by(|&a, &b| sides[a].total_cmp(&sides[b]));
            if let Some(axis) = axis.filter(|&axis| has_room && sides[axis] > SHORTEST) {
                (panel.spans[0].order, panel.spans[1].order) = (LOWEST_ORDER, LOWEST_ORDER);
                for part in panel.split(axis) {
                    pending.push_back((part, true));
                }
                continue;
            }
            for (span, order) in panel.spans.iter_mut().zip(orders) {
                span.order =
                    span.order
                        .max(if order > HIGHEST_ORDER as f64 { ROUGH_ORDER } else { order.ceil() } as usize);
            }
            points += panel.point_count();
            done.push(panel);
        }
        done.sort_by_key(|panel| panel.patch);
        Ok(done)
    }
}
