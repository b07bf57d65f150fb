//! A density as point sources, and their field by the plain rule.

use super::Curves;
use crate::bie::Field;
use crate::bie::model::Value;
use crate::kernel::{Helmholtz, Laplace, Node, Pde, Role, Stokes};
use crate::summation::Cloud;
use nalgebra::{Point2, Vector2};

/// Up to this many targets are summed directly, which saves sorting the sources.
const FEW_TARGETS: usize = 16;

/// A point source of any of the equations, as [`Laplace`], [`Stokes`] and [`Helmholtz`] lay it out.
pub(super) type Strength = [f64; 6];

/// The field of any of the equations, likewise.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Output(pub(super) [f64; 7]);

impl Output {
    pub(super) fn add(&mut self, other: &Self, factor: f64) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, term)| *sum += factor * term);
    }

    pub(super) fn field(&self, pde: Pde) -> Field<2> {
        let [a, b, c, d, e, f, _] = self.0;
        match pde {
            Pde::Laplace => Field::Potential { value: a, gradient: Vector2::new(b, c) },
            Pde::Stokes => Field::Flow { velocity: Vector2::new(a, b), pressure: c },
            Pde::Helmholtz(_) => Field::Wave {
                value: Value::new(a, b),
                gradient: Vector2::new(Value::new(c, d), Value::new(e, f)),
            },
        }
    }

    /// The normal derivative, as one or two numbers, or the traction of a fluid on a wall with this `normal`.
    pub(super) fn across(&self, pde: Pde, normal: &Vector2<f64>) -> [f64; 2] {
        let along = |x: usize, y: usize| self.0[x] * normal.x + self.0[y] * normal.y;
        match pde {
            Pde::Laplace => [along(1, 2), 0.0],
            Pde::Stokes => [-along(3, 4), -along(5, 6)],
            Pde::Helmholtz(_) => [along(2, 4), along(3, 5)],
        }
    }

    /// What the row of a layer node asks, without its weight.
    pub(super) fn row(&self, pde: Pde, node: &Node<2>) -> Value {
        match (pde, node.role) {
            (Pde::Helmholtz(_), _) => Value::new(self.0[0], self.0[1]),
            (_, Role::Flux) => self.across(pde, &node.normal)[0].into(),
            _ => self.0[usize::from(node.component)].into(),
        }
    }
}

/// The source of a piece of a layer, where `density` includes the weight.
pub(super) fn layer_strength(pde: Pde, role: Role, normal: &Vector2<f64>, [a, b]: [Value; 2]) -> Strength {
    let (x, y) = (normal.x, normal.y);
    match (pde, role) {
        (Pde::Helmholtz(wavenumber), _) => {
            let charge = Helmholtz { wavenumber }.coupling() * a;
            [charge.re, charge.im, x * a.re, x * a.im, y * a.re, y * a.im]
        }
        (Pde::Stokes, _) => {
            let shear = 0.5 * (x * b.re + y * a.re);
            [0.0, 0.0, x * a.re, shear, shear, y * b.re]
        }
        (Pde::Laplace, Role::Double) => [0.0, x * a.re, y * a.re, 0.0, 0.0, 0.0],
        (Pde::Laplace, _) => [a.re, 0.0, 0.0, 0.0, 0.0, 0.0],
    }
}

fn resized<const FROM: usize, const TO: usize>(values: &[f64; FROM]) -> [f64; TO] {
    std::array::from_fn(|index| values.get(index).copied().unwrap_or(0.0))
}

/// The field at `offset` from one source.
#[inline]
pub(super) fn point_field(pde: Pde, offset: Vector2<f64>, strength: &Strength) -> Output {
    Output(match pde {
        Pde::Laplace => {
            resized::<3, 7>(&Laplace::point_field::<_, 2, 3, 3>(offset.into(), &resized(strength)))
        }
        Pde::Stokes => Stokes::point_field(offset.into(), strength),
        Pde::Helmholtz(wavenumber) => {
            resized::<6, 7>(&Helmholtz { wavenumber }.point_field(offset.into(), strength))
        }
    })
}

impl Curves {
    /// Visits every point source of `density`, in an order that does not depend on it.
    fn visit_sources(&self, density: &[Value], mut visit: impl FnMut(&Point2<f64>, Strength)) {
        let pde = self.setting.pde;
        for (boundary, grid) in self.grids.iter().enumerate() {
            let (vector, points) = (self.share(density, boundary), grid.point_count());
            for point in 0..points {
                let node = grid.node(point);
                let weighted = grid.density(vector, point).map(|value| value * node.root_weight.powi(2));
                visit(&node.position, layer_strength(pde, node.role, &node.normal, weighted));
            }
            for (node, value) in grid.nodes.iter().zip(vector).skip(points * grid.components) {
                let (mut strength, size) = ([0.0; 6], node.strength() * value.re);
                match node.role {
                    Role::Force => strength[usize::from(node.component)] = size,
                    Role::Torque => (strength[3], strength[4]) = (-size, size),
                    _ => continue,
                }
                visit(&node.position, strength);
            }
        }
    }

    pub(super) fn sources(&self, density: &[Value]) -> (Vec<Point2<f64>>, Vec<Strength>) {
        let (mut positions, mut strengths) = (Vec::new(), Vec::new());
        self.visit_sources(density, |position, strength| {
            positions.push(*position);
            strengths.push(strength);
        });
        (positions, strengths)
    }

    /// The field of `density` by the plain rule, without the sources that coincide with a target.
    /// A flow's stress is left out unless it `wants_stress`.
    pub(super) fn plain_fields(
        &self,
        density: &[Value],
        targets: &[Point2<f64>],
        tolerance: f64,
        wants_stress: bool,
    ) -> Vec<Output> {
        let mut outputs = if targets.len() <= FEW_TARGETS {
            let mut outputs = vec![Output::default(); targets.len()];
            self.visit_sources(density, |position, strength| {
                for (output, target) in
                    outputs.iter_mut().zip(targets).filter(|(_, target)| *target != position)
                {
                    output.add(&point_field(self.setting.pde, target - position, &strength), 1.0);
                }
            });
            outputs
        } else {
            self.fast_fields(density, targets, tolerance, wants_stress)
        };
        if let (Some(node), Some(value)) = (self.far_constant.first(), density.last()) {
            outputs.iter_mut().for_each(|output| output.0[0] += node.strength() * value.re);
        }
        outputs
    }

    fn fast_fields(
        &self,
        density: &[Value],
        targets: &[Point2<f64>],
        tolerance: f64,
        wants_stress: bool,
    ) -> Vec<Output> {
        fn outputs<const O: usize>(fields: Vec<[f64; O]>) -> Vec<Output> {
            fields.iter().map(|field| Output(resized(field))).collect()
        }
        let parallelism = self.setting.options.parallelism;
        let (positions, strengths) = self.sources(density);
        let (sources, targets) =
            parallelism.join(|| Cloud::new(&positions, parallelism), || Cloud::new(targets, parallelism));
        match self.setting.pde {
            Pde::Laplace => {
                let strengths: Vec<[f64; 3]> = strengths.iter().map(resized).collect();
                outputs::<3>(sources.sum(&Laplace, &strengths, &targets, tolerance, parallelism))
            }
            Pde::Stokes if wants_stress => {
                outputs::<7>(sources.sum(&Stokes, &strengths, &targets, tolerance, parallelism))
            }
            Pde::Stokes => outputs::<3>(sources.sum(&Stokes, &strengths, &targets, tolerance, parallelism)),
            Pde::Helmholtz(wavenumber) => outputs::<6>(sources.sum(
                &Helmholtz { wavenumber },
                &strengths,
                &targets,
                tolerance,
                parallelism,
            )),
        }
    }
}
