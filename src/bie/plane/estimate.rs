//! The error of a solution, from how well it meets the boundary conditions between the nodes.
//!
//! The layers solve the differential equation exactly, whatever the density. So the error is itself a
//! solution, whose boundary data is the mismatch, and inside the domain it is about the mean of that.

use super::Curves;
use super::near::{is_smooth, kernel_block};
use super::quadrature::{Foot, Target};
use crate::bie::model::Value;
use crate::bie::rows::{affordable_rows, draw, row_sums};
use crate::bie::{Condition, Error};
use crate::kernel::{Kernel, Node};
use nalgebra::Vector2;

/// On random problems the mean mismatch is often a little below the error, and seldom far above it.
const CAUTION: f64 = 2.0;

/// A point between two nodes, which stands for `length` of its boundary.
struct Check {
    boundary: usize,
    element: usize,
    length: f64,
    target: Target,
    node: Node<2>,
}

impl Curves {
    pub(super) fn estimate_errors(
        &self,
        density: &[Value],
        conditions: &[Condition<2>],
    ) -> Result<Vec<f64>, Error> {
        let (components, parallelism) = (self.setting.pde.components(2), self.setting.options.parallelism);
        let checks = self.checks(density, affordable_rows(density.len()) / 4);
        let rows: Vec<_> =
            checks.iter().flat_map(|check| check.node.clone().components(components)).collect();
        let parts: Vec<_> = self.parts.iter().chain([&self.far_constant]).cloned().collect();
        let sums = row_sums(&self.operator, &Vec::from_iter(&rows), &parts, density, parallelism);
        let mismatches = parallelism.map(checks.iter().zip(sums.chunks(components)), |(check, sums)| {
            let Node { position, normal, .. } = &check.node;
            let data = self.setting.data(check.boundary, &conditions[check.boundary], position, normal)?;
            let local = self.local_terms(density, check);
            let squares =
                sums.iter().enumerate().map(|(axis, sum)| (sum + local[axis] - data[axis]).norm_sqr());
            Ok::<_, Error>(squares.sum::<f64>().sqrt())
        });

        // A small boundary matters more than in proportion to its length.
        let importance =
            |boundary: usize| self.grids[boundary].leverage() / self.grids[boundary].length.sqrt();
        let mut errors = vec![0.0; self.grids.len()];
        for (check, mismatch) in checks.iter().zip(mismatches) {
            errors[check.boundary] += CAUTION * mismatch? * check.length * importance(check.boundary);
        }
        let mut size = 0.0;
        for (boundary, grid) in self.grids.iter().enumerate() {
            size +=
                self.root_mean_square(boundary, &conditions[boundary])? * grid.length * importance(boundary);
        }
        Ok(errors.into_iter().map(|error| if error > 0.0 { error / size.max(error) } else { 0.0 }).collect())
    }

    /// The size of the data on `boundary`, from a few hundred of its nodes.
    fn root_mean_square(&self, boundary: usize, condition: &Condition<2>) -> Result<f64, Error> {
        let grid = &self.grids[boundary];
        let (mut squares, mut length) = (0.0, 0.0);
        for node in
            (0..grid.point_count()).step_by((grid.point_count() / 256) | 1).map(|point| grid.node(point))
        {
            let weight = node.root_weight.powi(2);
            squares +=
                weight * self.setting.data(boundary, condition, &node.position, &node.normal)?.norm_squared();
            length += weight;
        }
        Ok((squares / length).sqrt())
    }

    /// About `count` checks, half of them where the density is roughest and half anywhere.
    fn checks(&self, density: &[Value], count: usize) -> Vec<Check> {
        let (mut elements, mut roughness, mut extent) = (Vec::new(), Vec::new(), Vec::new());
        for (boundary, grid) in self.grids.iter().enumerate() {
            for element in 0..grid.element_count() {
                let share = grid.length_of(element) / grid.length.sqrt();
                elements.push((boundary, element));
                roughness.push(
                    share * grid.leverage() * grid.density_tail(self.share(density, boundary), element),
                );
                extent.push(share);
            }
        }
        let [all_roughness, all_extent] =
            [&roughness, &extent].map(|terms| terms.iter().sum::<f64>().max(f64::MIN_POSITIVE));
        let odds: Vec<f64> =
            roughness.iter().zip(extent).map(|(r, e)| r / all_roughness + e / all_extent).collect();

        let check = |(index, fraction, weight): (usize, f64, f64)| {
            let (boundary, element) = elements[index];
            let (grid, points) = (&self.grids[boundary], self.grids[boundary].points_of(element));
            let point = points.start + (fraction * points.len() as f64) as usize;
            let (piece, at_node, step) = grid.location(point);
            // The error of interpolation peaks between nodes. A Gauss point is 0.38 weights or more from its end.
            let is_last = !grid.spans().is_empty() && point + 1 == points.end;
            let parameter = at_node + step * if is_last { 0.3 } else { 0.5 };
            let spot = grid.wall.spot(piece, parameter);
            let foot = Some(Foot { boundary, piece, parameter, offset: Vector2::zeros() });
            // It is on no body, so the unknown that takes up a net flux does not hide that from it.
            let node = Node::new(grid.role(), spot.position, spot.normal, 1.0);
            let target = Target { position: spot.position, foot };
            Check { boundary, element, length: weight * grid.length_of(element), target, node }
        };
        draw(&odds, count).map(check).collect()
    }

    /// The jump at a check, and what the plain rule lacks there.
    fn local_terms(&self, density: &[Value], check: &Check) -> [Value; 2] {
        let Foot { piece, parameter, .. } = check.target.foot.expect("a check is on its boundary");
        let own = self.grids[check.boundary].interpolate(
            self.share(density, check.boundary),
            check.element,
            piece,
            parameter,
        );
        let jump: f64 = self.operator.diagonal_shift(&check.node);
        let mut sum = own.map(|value| value * jump);
        for boundary in self.boundaries_near(&check.target.position) {
            let (grid, target) = (&self.grids[boundary], check.target.seen_by(boundary));
            let elements = grid.elements_to_correct(&target, is_smooth(&self.operator));
            grid.correct(self.share(density, boundary), &elements, &target, &mut |sample, [a, b]| {
                let block = kernel_block(&self.operator, &check.node, grid, &sample);
                sum = [sum[0] + block[0] * a + block[1] * b, sum[1] + block[2] * a + block[3] * b];
            });
        }
        sum
    }
}
