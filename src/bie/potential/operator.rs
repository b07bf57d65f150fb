//! A layer potential as the solver's matrix and sums, whatever the scalar.
//!
//! The matrix has a unit viscosity, a real factor of the double layer, and poles of its own strength. The rest is a factor
//! on each column.

use super::node::BareNode;
use crate::Parallelism;
use crate::bie::error::Error;
use crate::bie::kernels::{
    Equation, Jet, Layer, Logarithm, Pde, Reading, Strengths, Summand, TraceKind, sphere_measure, unit,
};
use crate::bie::matrix::{Border, Coefficients, Form, Matrix, Node, Role, pole_strength};
use crate::bie::quantities::Field;
use crate::bounds::Bounds;
use crate::kernel::{Kernel, Neighbourhood};
use crate::scalar::RealsMut;
use crate::summation::{Cloud, SumKernel};
use nalgebra::{Complex, Point, SVector};
use std::borrow::Cow;
use std::sync::Arc;

pub(super) struct PotentialMatrix<const D: usize> {
    matrix: Matrix<D>,
    /// The factors of the single and of the double layer, at unit viscosity.
    factors: [Complex<f64>; 2],
    /// What every row is multiplied by: the viscosity if it takes a stress, and otherwise 1.
    row_unit: f64,
    /// The row and the column of a point, over the `phase`.
    coefficients: Coefficients,
    /// That of the double layer's factor, if this is not real.
    phase: Complex<f64>,
}

impl<const D: usize> PotentialMatrix<D> {
    pub(super) fn new(equation: Equation, [single, double]: [Complex<f64>; 2], asks_flux: bool) -> Self {
        let kernels = equation.kernels(1.0, Logarithm::PLAIN, None);
        let pde = *kernels.pde();
        let (trace, row_unit) =
            if asks_flux { (TraceKind::Neumann, pde.flux_unit) } else { (TraceKind::Dirichlet, 1.0) };
        let factors = [single / pde.flux_unit, double];
        let phase = if double.im == 0.0 { Complex::ONE } else { double / double.norm() };
        let [single, double] = factors.map(|factor| factor * phase.conj() * row_unit);
        let coefficients =
            Coefficients { single, double: double.re, ..Coefficients::of_layer(Layer::Double, trace) };
        Self {
            matrix: Matrix { kernels, form: Form::new(pde, &[], 0.0) },
            factors,
            row_unit,
            coefficients,
            phase,
        }
    }

    fn pde(&self) -> &Pde {
        &self.matrix.form.pde
    }

    pub(super) fn nodes(
        &self,
        body: u32,
        points: &mut dyn Iterator<Item = (Point<f64, D>, SVector<f64, D>, f64)>,
    ) -> Result<Vec<BareNode<D>>, Error> {
        let (role, mut nodes) = (Arc::new(Role::Layer(self.coefficients)), Vec::new());
        for (index, (position, normal, weight)) in points.enumerate() {
            let normal = normal.normalize();
            if !(position.iter().chain(&normal).all(|x| x.is_finite()) && weight > 0.0 && weight.is_finite())
            {
                let needs = "a finite position, a normal that is not zero, and a positive weight";
                return Err(Error::Unsupported(format!("point {index} of body {body} needs {needs}")));
            }
            let components = Node { body, ..Node::new(role.clone(), position, normal, weight) }
                .components(self.pde().components());
            nodes.extend(components.map(|node| BareNode { node, moment: 0.0, is_proxy: false }));
        }
        Ok(nodes)
    }

    /// Each has a row of unit norm, and a column of about that on its hole.
    pub(super) fn poles(&self, nodes: &[&BareNode<D>], center: Point<f64, D>) -> Vec<BareNode<D>> {
        // About the charge, force or torque that holds a unit ball at a unit value or motion.
        let resistance = self.pde().flux_unit * sphere_measure(D) * self.pde().components().min(2) as f64;
        let pole = |mode: usize| {
            let pole =
                self.border(Border::Pole, nodes, center, &|arm| self.pde().mode(mode, arm).norm_squared())?;
            let node = Node { component: mode as u8, ..pole };
            Some(BareNode { moment: resistance * pole_strength(&node), node, is_proxy: false })
        };
        (0..self.pde().modes).filter_map(pole).collect()
    }

    pub(super) fn balance(&self, nodes: &[&BareNode<D>]) -> Option<BareNode<D>> {
        let center = Bounds::around(points(nodes).map(|node| node.position)).center();
        Some(BareNode {
            node: self.border(Border::Balance, nodes, center, &|_| 1.0)?,
            moment: 0.0,
            is_proxy: false,
        })
    }

    /// A `border` of the body with these `nodes`, whose row has this `square` at each arm from `center`.
    fn border(
        &self,
        border: Border,
        nodes: &[&BareNode<D>],
        center: Point<f64, D>,
        square: &dyn Fn(&SVector<f64, D>) -> f64,
    ) -> Option<Node<D>> {
        let reach = 1.001 * points(nodes).map(|node| (node.position - center).norm()).fold(0.0, f64::max);
        let measure: f64 =
            points(nodes).map(|node| square(&(node.position - center)) * node.root_weight.powi(2)).sum();
        Some(Node::bordering(
            border,
            points(nodes).next()?.body,
            center,
            reach,
            measure / self.pde().components() as f64,
        ))
    }

    /// A double layer of about the size of the real columns. For a wave, a single layer keeps it from resonating.
    pub(super) fn proxies(mut self, around: &Neighbourhood<D>) -> Vec<BareNode<D>> {
        let double = self.coefficients.double.abs() + self.coefficients.single.norm() * around.proxy_radius;
        let single = Complex::I * double * self.pde().wavenumber;
        self.matrix.form.proxies = vec![Coefficients { single, double, ..self.coefficients }];
        let mut proxies = Vec::new();
        Kernel::<f64, D>::proxies(&self.matrix, around, &mut proxies);
        // The values on a circle do not always show the net charge or force, so that is a row of their size.
        if D == 2 && !self.pde().is_complex() && self.coefficients.trace == TraceKind::Dirichlet {
            let (role, length) =
                (Arc::new(Role::Border(Border::Constant)), sphere_measure(D) * around.proxy_radius);
            proxies.extend(
                Node::new(role, around.center, SVector::zeros(), length).components(self.pde().components()),
            );
        }
        proxies.into_iter().map(|node| BareNode { node, moment: 0.0, is_proxy: true }).collect()
    }

    /// Fills the blocks as [`Matrix::fill_reals`] does, and returns the places of the nodes that coincide.
    pub(super) fn fill(
        &self,
        [own, others]: [&[&BareNode<D>]; 2],
        (mut incoming, mut outgoing): (RealsMut, Option<RealsMut>),
    ) -> Vec<(usize, usize)> {
        let nodes = [own, others].map(|side| Vec::from_iter(side.iter().map(|bare| self.adopted(bare))));
        let [rows, columns] = nodes.each_ref().map(|side| Vec::from_iter(side.iter().map(Cow::as_ref)));
        self.matrix.fill_reals(
            [&rows, &columns],
            incoming.tail(0),
            outgoing.as_mut().map(|reals| reals.tail(0)),
        );
        self.scale_columns(&mut incoming, [own, others], [1, own.len()]);
        if let Some(outgoing) = &mut outgoing {
            self.scale_columns(outgoing, [others, own], [own.len(), 1]);
        }
        let (bounds, mut places) = (Bounds::around(rows.iter().map(|node| node.position)), Vec::new());
        for (column, other) in others.iter().enumerate() {
            if bounds.squared_distance(other.node.position) == 0.0 {
                places.extend(
                    (0..own.len()).filter(|&row| own[row].coincides_with(other)).map(|row| (row, column)),
                );
            }
        }
        places
    }

    /// The node as this potential has it, though another may have made it. A proxy keeps its column.
    fn adopted<'a>(&self, BareNode { node, is_proxy, .. }: &'a BareNode<D>) -> Cow<'a, Node<D>> {
        let Some(&made) = node.coefficients() else { return Cow::Borrowed(node) };
        let wanted = if *is_proxy {
            Coefficients { trace: self.coefficients.trace, ..made }
        } else {
            self.coefficients
        };
        if made == wanted {
            Cow::Borrowed(node)
        } else {
            Cow::Owned(Node { role: Arc::new(Role::Layer(wanted)), ..node.clone() })
        }
    }

    /// Applies the factor of each of `sources` in the rows that read its field. `steps` lead to the next row and column.
    fn scale_columns(
        &self,
        block: &mut RealsMut,
        [targets, sources]: [&[&BareNode<D>]; 2],
        steps: [usize; 2],
    ) {
        for (column, source) in sources.iter().enumerate() {
            let factor = match source.node.border() {
                None => self.phase,
                Some(Border::Balance) => Complex::ONE,
                Some(Border::Pole) if source.moment != 0.0 => {
                    (source.moment / pole_strength(&source.node) * self.row_unit / self.pde().flux_unit)
                        .into()
                }
                // The proxy for the net charge is only a row.
                Some(_) => Complex::ZERO,
            };
            if factor == Complex::ONE {
                continue;
            }
            let reals = self.pde().reals_per_unknown();
            for row in (0..targets.len()).filter(|&row| targets[row].is_point() || targets[row].is_proxy) {
                let first = (row * steps[0] + column * steps[1]) * reals;
                let entry = factor
                    * Complex::new(block.at(first), if reals == 2 { block.at(first + 1) } else { 0.0 });
                (0..reals).for_each(|real| block.update(first + real, |_| [entry.re, entry.im][real]));
            }
        }
    }

    /// See [`Potential::fields`](super::Potential::fields).
    pub(super) fn fields(
        &self,
        (nodes, amounts): (&[&BareNode<D>], &[Complex<f64>]),
        targets: &[Point<f64, D>],
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Result<Vec<Field<D>>, Error> {
        Error::unless_fraction("tolerance", tolerance)?;
        let points = targets.iter().chain(nodes.iter().map(|bare| &bare.node.position));
        if let Some(&value) = points.flat_map(Point::iter).find(|x| x.is_nan() || x.abs() > 1e60) {
            return Err(Error::Range {
                name: "coordinate of a point",
                range: "finite and below 1e60",
                value,
            });
        }
        let (kernels, pde, has_double) =
            (&*self.matrix.kernels, self.pde(), self.factors[1] != Complex::ZERO);
        let strengths = if has_double { Strengths::Layers } else { Strengths::Single };
        let mut layers = Sources::new(Summand(kernels, strengths, Reading::Field));
        let mut poles = Sources::new(Summand(kernels, Strengths::Poles, Reading::Jet));
        for (BareNode { node, moment, is_proxy }, amount) in nodes.iter().zip(amounts) {
            let (component, moment) = (usize::from(node.component), amount * (moment / pde.flux_unit));
            let along = |amount: Complex<f64>| pde.times(unit::<D>(component), amount);
            match node.border() {
                None if !is_proxy => {
                    let [single, double] =
                        self.factors.map(|factor| along(factor * amount * node.root_weight));
                    let source = layers.at(node.position);
                    pde.add_in(source, 0, single);
                    (0..D)
                        .filter(|_| has_double)
                        .for_each(|axis| pde.add_in(source, 1 + axis, double * node.normal[axis]));
                }
                Some(Border::Pole) if pde.is_vector() => poles.at(node.position)[component] += moment.re,
                Some(Border::Pole) if component == 0 => {
                    pde.add_in(layers.at(node.position), 0, along(moment))
                }
                _ => {}
            }
        }
        let (targets, length) = (Cloud::new(targets, parallelism), kernels.length(Reading::Field));
        let mut fields = layers.sum(&targets, tolerance, parallelism);
        if !poles.points.is_empty() {
            let jets = poles.sum(&targets, tolerance, parallelism);
            for (field, jet) in
                fields.chunks_exact_mut(length).zip(jets.chunks_exact(kernels.length(Reading::Jet)))
            {
                let part = |index: usize| pde.value_in::<D>(jet, index).into();
                kernels.add_reading(
                    Reading::Field,
                    &Jet { value: part(0), flux: std::array::from_fn(|axis| part(1 + axis)) },
                    field,
                );
            }
        }
        let named = |field: &mut [f64]| {
            // What follows the value is a pressure, which goes with the viscosity, or a gradient.
            field[pde.reals..].iter_mut().for_each(|real| *real *= pde.flux_unit);
            kernels.field(field)
        };
        Ok(fields.chunks_exact_mut(length).map(named).collect())
    }
}

fn points<'a, const D: usize>(nodes: &[&'a BareNode<D>]) -> impl Iterator<Item = &'a Node<D>> {
    nodes.iter().filter(|bare| bare.is_point()).map(|bare| &bare.node)
}

/// The sources of one sum. The components of one point make one source.
struct Sources<'a, const D: usize> {
    summand: Summand<'a, D>,
    points: Vec<Point<f64, D>>,
    strengths: Vec<f64>,
}

impl<'a, const D: usize> Sources<'a, D> {
    fn new(summand: Summand<'a, D>) -> Self {
        Self { summand, points: Vec::new(), strengths: Vec::new() }
    }

    /// The strength at `point`, which is a new source unless it is the last one.
    fn at(&mut self, point: Point<f64, D>) -> &mut [f64] {
        let [length, _] = self.summand.lengths();
        if self.points.last() != Some(&point) {
            self.points.push(point);
            self.strengths.resize(self.points.len() * length, 0.0);
        }
        &mut self.strengths[(self.points.len() - 1) * length..]
    }

    fn sum(&self, targets: &Cloud<D>, tolerance: f64, parallelism: Parallelism) -> Vec<f64> {
        Cloud::new(&self.points, parallelism).sum(
            &self.summand,
            &self.strengths,
            targets,
            tolerance,
            parallelism,
        )
    }
}
