//! Fluxes, forces and torques, which the strengths of the holes give exactly.
//!
//! A double layer puts no net flux, force or torque on any closed curve around its own. So a hole's load is
//! that of the point sources inside it, and the outer boundary balances all the holes.

use super::Curves;
use super::grid::Grid;
use crate::bie::Load;
use crate::bie::model::Value;
use crate::kernel::{Node, Pde, Role};
use nalgebra::{Point2, Vector2, Vector3};

/// The nodes of `grid` that have `role`, each with the integral or the strength that `vector` gives it.
fn amounts<'a>(grid: &'a Grid, vector: &'a [Value], role: Role) -> impl Iterator<Item = (&'a Node<2>, f64)> {
    let first = if role.is_layer() { 0 } else { grid.point_count() * grid.components };
    let nodes = grid.nodes[first..].iter().zip(&vector[first..]).filter(move |(node, _)| node.role == role);
    nodes.map(|(node, value)| (node, node.strength() * value.re))
}

impl Curves {
    pub(super) fn find_loads(&self, density: &[Value], right_hand_side: &[Value]) -> Vec<Load<2>> {
        match self.setting.pde {
            Pde::Laplace => self.fluxes(density, right_hand_side),
            Pde::Stokes => self.forces(density),
            Pde::Helmholtz(wavenumber) => self.wave_fluxes(wavenumber, density),
        }
    }

    fn outer(&self) -> Option<usize> {
        self.grids.iter().position(|grid| grid.wall.is_outer)
    }

    fn fluxes(&self, density: &[Value], right_hand_side: &[Value]) -> Vec<Load<2>> {
        let flux = |(boundary, grid): (usize, &std::sync::Arc<Grid>)| {
            let (vector, role) = if grid.role() == Role::Flux {
                (right_hand_side, Role::Flux)
            } else {
                (density, Role::Force)
            };
            amounts(grid, self.share(vector, boundary), role).fold(0.0, |sum, (_, amount)| sum + amount)
        };
        let mut fluxes: Vec<f64> = self.grids.iter().enumerate().map(flux).collect();
        if let Some(outer) = self.outer().filter(|&outer| self.grids[outer].role() != Role::Flux) {
            fluxes[outer] -= fluxes.iter().sum::<f64>();
        }
        fluxes.into_iter().map(Load::Flux).collect()
    }

    fn forces(&self, density: &[Value]) -> Vec<Load<2>> {
        // What the fluid exerts on a hole, with the torque about `center`.
        let on_hole = |boundary: usize, center: Point2<f64>| {
            let (grid, vector) = (&self.grids[boundary], self.share(density, boundary));
            let mut load = (
                Vector2::zeros(),
                -amounts(grid, vector, Role::Torque).map(|(_, torque)| torque).sum::<f64>(),
            );
            for (node, amount) in amounts(grid, vector, Role::Force) {
                let force = Vector2::ith(usize::from(node.component), -amount);
                load = (load.0 + force, load.1 + (node.position - center).perp(&force));
            }
            load
        };
        let outer = self.outer();
        let load = |boundary: usize| {
            let center = self.setting.shapes[boundary].centroid();
            let (force, torque) = if outer == Some(boundary) {
                let holes = (0..self.grids.len()).map(|hole| on_hole(hole, center));
                holes.fold((Vector2::zeros(), 0.0), |(force, torque), hole| (force - hole.0, torque - hole.1))
            } else {
                on_hole(boundary, center)
            };
            Load::Force { force, torque: Vector3::new(0.0, 0.0, torque) }
        };
        (0..self.grids.len()).map(load).collect()
    }
}
