//! The orders that a body's own shape and data ask of a panel, before anything is solved.
//!
//! They only have to be close, since the measured error decides in the end.

use super::demand::{DIGITS, GRID, SampledPanel, SurfaceDemand, greater};
use super::gauss_panels::GridPoint;
use super::panel::{SpanEnd, SurfacePanel};
use crate::bie::condition::{Given, Padded, RobinLength};
use crate::bie::error::Error;
use crate::geometry::SIDES;
use nalgebra::{Point3, Vector3};

/// The error at the order `p`, beside a convex edge or a concave crease, is about so much over `p⁵`.
const EDGE: f64 = 8.0;
const CONCAVE: f64 = 6.0;

/// Data is sampled at `STEP` of the body's width on either side of a crease, and jumps if it differs by `JUMP` of its size.
const JUMP: f64 = 0.1;
const STEP: f64 = 2e-3;
/// The width of the strip along a jump, in tolerances of the body's width.
const STRIP: f64 = 5.0;

impl SurfaceDemand<'_> {
    /// The orders that the body's own shape, and its data, ask of `panel`.
    pub(super) fn own_orders(&self, panel: &SurfacePanel) -> Result<[f64; 2], Error> {
        let view = self.view(panel, GRID);
        let allowed = self.tolerance / view.influence;
        let normals =
            Vec::from_iter(view.samples.iter().map(|sample| <[f64; 3]>::from(sample.on_wall.point.normal)));
        // Within a wall the traction is mostly the pressure times the normal. Elsewhere the normal only hints at the density.
        let holds_pressure = self.shell.proportions.is_outer && self.is_flow();
        let mut orders = view.orders(
            &normals,
            if holds_pressure {
                4.0 * allowed / self.shell.proportions.slenderness
            } else {
                0.5 * allowed.sqrt()
            },
        );
        orders = greater(orders, self.data_orders(&view)?);
        for ((order, span), side) in orders.iter_mut().zip(&panel.spans).zip(view.sides) {
            // A wave's Legendre terms fall off from the degree of half its phase on.
            let phase = 0.5 * self.body.pde.wavenumber * side * if span.is_graded() { 1.5 } else { 1.0 };
            *order = order.max(phase + phase.cbrt() * (0.4 * (-allowed.ln()).max(0.0)).powf(2.0 / 3.0));
            *order = order.max(-DIGITS * allowed.ln() / span.ellipse().ln());
            // The mismatch at a jump never falls, so the strip that has it must be narrow.
            if span.ends().contains(&SpanEnd::Jump)
                && side > STRIP * self.tolerance * self.shell.proportions.width
            {
                *order = f64::INFINITY;
            }
            // The error beside an edge falls about as the fifth power of the order.
            if span.is_graded() {
                *order = order.max((EDGE / allowed).powf(0.2));
            } else if span.ends().contains(&SpanEnd::Concave) {
                *order = order.max((CONCAVE / allowed).powf(0.2));
            }
        }
        let gap =
            self.opposite(panel, -1.0, view.sides[0].max(view.sides[1]).min(self.shell.proportions.width));
        let passage =
            if self.shell.proportions.is_outer { self.shell.proportions.width } else { f64::INFINITY };
        Ok(greater(orders, self.gap_orders(panel, &view, [gap.min(passage); 2])))
    }

    /// The data `given` at a point, in the units of the field.
    pub(super) fn data(
        &self,
        given: &Given,
        position: &Point3<f64>,
        normal: &Vector3<f64>,
    ) -> Result<Padded, Error> {
        let data = self.body.data(given, position, normal)?;
        Ok(if given.kind.has_flux_data() {
            data.map(|real| real * self.shell.proportions.width)
        } else {
            data
        })
    }

    pub(super) fn data_orders(&self, view: &SampledPanel) -> Result<[f64; 2], Error> {
        let mut orders = [0.0; 2];
        for (given, scale) in self.loading {
            let mut values = Vec::with_capacity(view.samples.len());
            for GridPoint { on_wall, .. } in &view.samples {
                values.push(self.data(
                    given.on(view.part),
                    &on_wall.point.position,
                    &on_wall.point.normal,
                )?);
            }
            orders = greater(orders, view.orders(&values, self.tolerance / view.influence * scale));
        }
        Ok(orders)
    }

    /// `panel`, which is a whole patch, with [`SpanEnd::Jump`] at each crease or edge of a part where the given values
    /// jump.
    pub(super) fn with_jumps(&self, mut panel: SurfacePanel) -> SurfacePanel {
        let patch = &self.shell.atlas.patches[panel.patch];
        for (axis, end) in SIDES {
            let (patch_end, own) = (panel.spans[axis].patch_ends[end], self.shell.part(&panel));
            let other = self.shell.beyond.get(panel.patch).map_or(0, |beyond| beyond[axis][end].part);
            let crease = patch.beyond[axis][end]
                .filter(|_| patch_end != SpanEnd::Smooth && !self.shell.shape.is_sheet());
            if crease.is_none() && own == other {
                continue;
            }
            let jumps_at = |along: f64| {
                let mut at = [along; 2];
                at[axis] = end as f64;
                let (point, normal) =
                    (patch.chart.point(at), patch.chart.normal(at) * self.shell.orientation());
                let (beyond, sense) = (
                    crease.map_or(normal, |normal| normal * self.shell.outward()),
                    if patch_end == SpanEnd::Concave { 1.0 } else { -1.0 },
                );
                // A step from the crease along each wall.
                let data = |given: &Given, own: Vector3<f64>, other: Vector3<f64>| {
                    let step = (own * own.dot(&other) - other).try_normalize(1e-6).unwrap_or_default();
                    let point = point + step * (sense * STEP * self.shell.proportions.width);
                    self.data(given, &point, &own).map_or(Vector3::zeros(), Vector3::from)
                };
                self.loading.iter().any(|(given, scale)| {
                    let (own, other) = (given.on(own), given.on(other));
                    [own, other].iter().all(|given| given.kind.robin == RobinLength::DIRICHLET)
                        && (data(own, normal, beyond) - data(other, beyond, normal)).norm() > JUMP * scale
                })
            };
            if [0.2, 0.5, 0.8].into_iter().any(jumps_at) {
                panel.spans[axis].patch_ends[end] = SpanEnd::Jump;
            }
        }
        // The face beyond a jump is divided towards its corners, and the strips on both sides must match.
        if let Some(axis) = (0..2).find(|&axis| panel.spans[axis].patch_ends.contains(&SpanEnd::Jump)) {
            let patch_ends = panel.spans[1 - axis].patch_ends.iter_mut();
            patch_ends
                .filter(|patch_end| **patch_end != SpanEnd::Smooth)
                .for_each(|patch_end| *patch_end = SpanEnd::Jump);
        }
        panel
    }
}
