//! Free bodies and floating conductors, as a border of any system.
//!
//! The columns of `R` are a body's rigid motions at its nodes, and so `Rᵀ σ` has the moments of its density, which are
//! in proportion to its load. With the stroke `g`, the density and the motion `m` solve
//!
//! ```text
//! [  A   -R ] [ σ ]   [  g        ]
//! [ -Rᵀ   0 ] [ m ] = [ -moments  ]
//! ```
//!
//! Once `m` is known the problem is *settled*: `σ` solves the inner system for the velocity `g + R m`.
//!
//! A floating conductor has one motion, its value, and its charge for a load. In Green's formula that value is a double
//! layer, which around a whole hole in one material has no field. Other floating conductors are among the system's own levels.

use super::contract::System;
use crate::bie::condition::{Given, Screw};
use crate::bie::error::Error;
use crate::bie::estimate::{Assessment, Attempt, Inverse};
use crate::bie::kernels::axis_of;
use crate::bie::matrix::{Border, Matrix, Node, NodeList, pole_strength};
use crate::bie::operator::{Apart, Data, Sampled};
use crate::bie::quantities::{Field, Load, Trace, spatial};
use crate::bie::setting::Setting;
use nalgebra::{Point, Vector3};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

/// `system`, bordered by the motions of any free bodies of `setting`.
pub(crate) fn with_free_bodies<const D: usize>(
    system: Arc<dyn System<D>>,
    setting: &Arc<Setting<D>>,
) -> Result<Arc<dyn System<D>>, Error> {
    let (owners, starts, mut parts) = (system.owners(), system.starts(), system.node_lists().to_vec());
    let (mut bodies, mut apart, inner_length) = (Vec::new(), system.apart().to_vec(), starts[parts.len()]);
    let is_free = |&boundary: &usize| {
        setting.conditions.kind(boundary).is_free && !setting.conditions.floats_widely(boundary)
    };
    for boundary in (0..setting.conditions.listed).filter(is_free) {
        let [first, end] =
            [boundary, boundary + 1].map(|boundary| owners.partition_point(|(owner, _)| *owner < boundary));
        let Some((motions, radius)) = motion_nodes(setting, boundary, &parts[first..end]) else {
            continue;
        };
        let mut entries = Vec::new();
        for motion in &motions {
            for node in parts[first..end].iter().flat_map(|part| part.nodes.iter()) {
                entries.push(
                    [(node, motion), (motion, node)]
                        .map(|(row, column)| system.matrix().special_entry(row, column).re),
                );
            }
        }
        let start = inner_length + bodies.len() * motions.len();
        bodies.push(FreeBody {
            boundary,
            parts: first..end,
            unknowns: start..start + motions.len(),
            radius,
            entries,
        });
        parts.push(NodeList::new(motions.len(), motions, &setting.resources.ledger)?);
        let Some(&Apart { mover, .. }) = apart.get(first) else { continue };
        let mut part = parts[parts.len() - 1].clone();
        if let Some(at_rest) = mover.and_then(|mover| setting.at_rest(mover)) {
            let own = Vec::from_iter(apart[first..end].iter().map(|apart| apart.part.clone()));
            let motions = motion_nodes(at_rest, 0, &own).into_iter().flat_map(|(motions, _)| motions);
            part = NodeList::new(part.nodes.len(), motions, &setting.resources.ledger)?;
        }
        apart.push(Apart { mover, part });
    }
    if bodies.is_empty() {
        return Ok(system);
    }
    Ok(Arc::new(Bordered { setting: setting.clone(), inner: system, starts, parts, apart, bodies }))
}

/// A node for each motion of `boundary`, whose nodes are in `parts`, and the radius of the ball that holds it.
fn motion_nodes<const D: usize>(
    setting: &Setting<D>,
    boundary: usize,
    parts: &[NodeList<D>],
) -> Option<(Vec<Node<D>>, f64)> {
    let (center, number) = (setting.regions.shapes[boundary].centroid(), setting.regions.number_of(boundary));
    let nodes = || parts.iter().flat_map(|part| part.nodes.iter());
    let layer = || nodes().filter(|node| node.coefficients().is_some() && node.boundary == number);
    let modes = setting.pde.modes;
    let radius = 1.001 * layer().map(|node| (node.position - center).norm()).fold(0.0, f64::max);
    let measure = layer().map(|node| node.root_weight.powi(2)).sum::<f64>() / setting.pde.components() as f64;
    let node = |mode: usize| {
        let lever = if mode < D { 1.0 } else { radius };
        let node = Node::bordering(Border::Motion, number, center, radius, measure * lever * lever);
        Node { component: mode as u8, boundary: number, ..node }
    };
    layer().next().map(|_| ((0..modes).map(node).collect(), radius))
}

struct FreeBody {
    boundary: usize,
    /// Its parts of the inner system.
    parts: Range<usize>,
    /// Where its motion is in a vector.
    unknowns: Range<usize>,
    radius: f64,
    /// For each motion and then each node of those parts, the entries in the motion's column and in its row.
    entries: Vec<[f64; 2]>,
}

struct Bordered<const D: usize> {
    setting: Arc<Setting<D>>,
    inner: Arc<dyn System<D>>,
    /// Of the inner system.
    starts: Vec<usize>,
    /// The inner system's, and then one for each of `bodies`.
    parts: Vec<NodeList<D>>,
    apart: Vec<Apart<D>>,
    bodies: Vec<FreeBody>,
}

/// Where in a screw the rigid motion `mode` is.
fn slot<const D: usize>(mode: u8) -> (usize, usize) {
    if usize::from(mode) < D { (0, mode.into()) } else { (1, axis_of::<D>(mode.into())) }
}

impl<const D: usize> Bordered<D> {
    fn inner_length(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// Each body with the nodes of its motion.
    fn each_body(&self) -> impl Iterator<Item = (&FreeBody, &[Node<D>])> {
        self.bodies.iter().zip(self.parts[self.starts.len() - 1..].iter().map(|part| &part.nodes[..]))
    }

    /// The nodes of some `parts` of the inner system, each with its index in a vector.
    fn nodes_of(&self, parts: Range<usize>) -> impl Iterator<Item = (usize, &Node<D>)> {
        (self.starts[parts.start]..).zip(self.parts[parts].iter().flat_map(|part| part.nodes.iter()))
    }

    /// The velocity and the spin that `vector` holds for a body, in the frame.
    fn motion((body, motions): (&FreeBody, &[Node<D>]), vector: &[f64]) -> Screw {
        let mut screw = [Vector3::zeros(); 2];
        for (node, unknown) in motions.iter().zip(&vector[body.unknowns.clone()]) {
            let (part, axis) = slot::<D>(node.component);
            screw[part][axis] = node.root_weight * unknown;
        }
        screw
    }

    /// The moments about `center` that the density on `body` has when it exerts `load`, all in the frame.
    fn moments(&self, body: &FreeBody, center: Vector3<f64>, [force, torque]: Screw) -> Screw {
        let poles = Vec::from_iter(
            self.nodes_of(body.parts.clone()).filter(|(_, node)| node.border() == Some(Border::Pole)),
        );
        let (Some((_, first)), Some((_, last))) = (poles.first(), poles.last()) else {
            // The row of the motion has the moments of the unknown in an equation of the second kind, and else of the flux.
            let own = self.nodes_of(body.parts.clone()).find_map(|(_, node)| node.coefficients());
            let share = own.filter(|own| own.diagonal != 0.0).map_or(1.0, |own| own.single.re);
            return [force / share, torque / share];
        };
        // A double layer has no load, but its moments about the pole set the strengths of that.
        let gain = |pole: &Node<D>| pole_strength(pole) * pole.root_weight;
        let (arm, net) = (spatial(&first.position.coords) - center, force / gain(first));
        [net, (torque - arm.cross(&force)) / gain(last) + arm.cross(&net)]
    }

    /// A free body's load is given, and the `error` of an attempt lies in its motion. That counts as the load that it would cause.
    fn count_motions(
        &self,
        Attempt { density, data, .. }: &Attempt,
        error: &[f64],
        assessment: &mut Assessment<D>,
    ) {
        let scale = data.scale().max(f64::MIN_POSITIVE);
        for (body, motions) in self.each_body() {
            let Some(load) = assessment.load_errors.get_mut(body.boundary) else { break };
            let [error, size] = [error, density].map(|vector| {
                let [velocity, spin] = Self::motion((body, motions), vector);
                velocity.norm().max(spin.norm() * body.radius) / scale * load.natural_size
            });
            (load.error, load.size) = (load.error.max(error), load.size.max(size));
        }
    }

    /// Adds to `product` what the border gives for `vector`.
    fn add_border(&self, vector: &[f64], product: &mut [f64]) {
        for FreeBody { parts, unknowns, entries, .. } in &self.bodies {
            let nodes = self.starts[parts.start]..self.starts[parts.end];
            for (unknown, entries) in unknowns.clone().zip(entries.chunks_exact(nodes.len())) {
                let mut row = 0.0;
                for (index, [in_column, in_row]) in nodes.clone().zip(entries) {
                    product[index] += in_column * vector[unknown];
                    row += in_row * vector[index];
                }
                product[unknown] += row;
            }
        }
    }
}

impl<const D: usize> System<D> for Bordered<D> {
    fn matrix(&self) -> &Matrix<D> {
        self.inner.matrix()
    }

    fn node_lists(&self) -> &[NodeList<D>] {
        &self.parts
    }

    fn apart(&self) -> &[Apart<D>] {
        &self.apart
    }

    fn owners(&self) -> Vec<(usize, Arc<dyn Send + Sync>)> {
        self.inner.owners()
    }

    fn has_checks(&self) -> bool {
        self.inner.has_checks()
    }

    fn plan_bytes(&self) -> usize {
        self.inner.plan_bytes()
    }

    fn sample(&self, part: usize, given: &Given) -> Result<Sampled, Error> {
        self.inner.sample(part, given)
    }

    fn in_units(&self, data: Data) -> Result<Data, Error> {
        self.inner.in_units(data)
    }

    fn floating_level(&self, density: &[f64], data: &Data, part: (usize, usize)) -> Option<f64> {
        self.inner.floating_level(&density[..self.inner_length()], data, part)
    }

    fn right_hand_side(&self, data: &Data) -> Option<Vec<f64>> {
        let mut rows = self.inner.right_hand_side(data).unwrap_or_else(|| data.given(&self.starts));
        let (length, unit) = (self.setting.regions.frame.length, self.setting.conditions.load_unit());
        for (body, motions) in self.each_body() {
            let [force, torque] = data.column.conditions[body.boundary].load;
            let moments = self.moments(
                body,
                spatial(&motions[0].position.coords),
                [force / unit, torque / (unit * length)],
            );
            rows.extend(motions.iter().map(|node| {
                let (part, axis) = slot::<D>(node.component);
                -node.root_weight * moments[part][axis]
            }));
        }
        Some(rows)
    }

    /// A cloud sinks far faster than the load on any one body would suggest.
    fn size(&self, density: &[f64], data: &Data) -> f64 {
        let (mut motions, mut rows) = (density.to_vec(), vec![0.0; density.len()]);
        motions[..self.inner_length()].fill(0.0);
        self.add_border(&motions, &mut rows);
        data.norm().hypot(rows.iter().map(|row| row * row).sum::<f64>().sqrt())
    }

    fn residual_share(&self) -> f64 {
        self.inner.residual_share()
    }

    fn is_its_matrix(&self) -> bool {
        self.inner.is_its_matrix()
    }

    fn products(
        &self,
        rows: Option<&[usize]>,
        densities: &[&[f64]],
        tolerance: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let inner = Vec::from_iter(densities.iter().map(|density| &density[..self.inner_length()]));
        let mut products = self.inner.products(rows, &inner, tolerance)?;
        for (product, density) in products.iter_mut().zip(densities) {
            product.resize(density.len(), 0.0);
            self.add_border(density, product);
        }
        Ok(products)
    }

    fn settled(&self, density: &[f64], data: &Data) -> Result<Data, Error> {
        let data = &self.inner.settled(&density[..self.inner_length()], data)?;
        let (mut column, frame) = (data.column.clone(), &self.setting.regions.frame);
        if column.ambient.is_some() {
            column.least_size = data.scale();
        }
        for (body, motions) in self.each_body() {
            let ([velocity, spin], center) =
                (Self::motion((body, motions), density), frame.leave(&motions[0].position));
            let motion = [velocity + Vector3::from(column.level), spin / frame.length];
            column.conditions[body.boundary].change_each(|_, given| {
                (given.motion, given.level) = (Some((spatial(&center.coords), motion)), column.level);
            });
        }
        let parts = self.setting.resources.parallelism.map(data.parts.iter().enumerate(), |(index, part)| {
            let given = &column.conditions[part.boundary];
            if given.motion.is_some() {
                self.inner.sample(index, given).map(Arc::new)
            } else {
                Ok(part.clone())
            }
        });
        let mut settled = Data::new(column, parts.into_iter().collect::<Result<_, _>>()?);
        settled.levels.clone_from(&data.levels);
        Ok(settled)
    }

    fn loads(&self, density: &[f64], data: &Data) -> Vec<Load<D>> {
        self.inner.loads(&density[..self.inner_length()], data)
    }

    fn part_loads(&self, density: &[f64], data: &Data, datum: f64) -> Vec<(Load<D>, f64)> {
        self.inner.part_loads(&density[..self.inner_length()], data, datum)
    }

    fn pressure_loads(&self, data: &Data, datum: f64) -> Vec<Load<D>> {
        self.inner.pressure_loads(data, datum)
    }

    fn assess(&self, attempts: &[Attempt], inverse: &Inverse) -> Result<Vec<Assessment<D>>, Error> {
        let errors = RefCell::new(Vec::from_iter(attempts.iter().map(|own| vec![0.0; own.density.len()])));
        let with_motions = |indices: &[usize], vectors: &mut [Vec<f64>]| {
            vectors.iter_mut().for_each(|vector| vector.resize(attempts[0].density.len(), 0.0));
            inverse(indices, vectors)?;
            for (&index, vector) in indices.iter().zip(vectors) {
                errors.borrow_mut()[index].clone_from(vector);
                vector.truncate(self.inner_length());
            }
            Ok(())
        };
        let inner =
            attempts.iter().map(|own| Attempt { density: &own.density[..self.inner_length()], ..*own });
        let mut assessments = self.inner.assess(&Vec::from_iter(inner), &with_motions)?;
        for ((assessment, attempt), error) in assessments.iter_mut().zip(attempts).zip(errors.into_inner()) {
            self.count_motions(attempt, &error, assessment);
        }
        Ok(assessments)
    }

    fn fields(&self, density: &[f64], data: &Data, points: &[Point<f64, D>]) -> Vec<Field<D>> {
        self.inner.fields(&density[..self.inner_length()], data, points)
    }

    fn traces(&self, density: &[f64], data: &Data, datum: f64) -> Vec<Trace<D>> {
        self.inner.traces(&density[..self.inner_length()], data, datum)
    }
}
