//! The points between the nodes at which a solution is checked.

use crate::bie::condition::LocalCondition;
use crate::bie::kernels::{Pde, TraceKind, Value};
use crate::bie::operator::{Discretization, Operator, PointSet, Targets, interpolated, project};
use crate::bie::panels::{BoundaryPoint, Target};
use crate::memory::{Charge, Exhausted};
use nalgebra::SVector;
use std::ops::Range;

/// A point between the nodes of an element.
#[derive(Clone, Copy)]
pub(crate) struct Check<const D: usize> {
    pub(crate) body: usize,
    pub(crate) element: usize,
    pub(crate) at: BoundaryPoint<D>,
}

impl<const D: usize> Check<D> {
    /// Its weight in the integral of a function, and the normal to take with it. A cluster's checks are no quadrature rule,
    /// so there the function is projected first.
    pub(super) fn for_integrals(&self, mesh: &Discretization<D>) -> (f64, SVector<f64, D>) {
        let (panels, mut weight, mut area) = (&*mesh.bodies[self.body], 0.0, SVector::zeros());
        if panels.is_nodal() {
            return (self.at.point.weight, self.at.point.normal);
        }
        project(panels, (self.element, &self.at), &mut |point, share| {
            let share = share * panels.points()[point].weight / panels.scale(point);
            (weight, area) = (weight + share, area + panels.points()[point].normal * share);
        });
        (weight, area / weight)
    }

    /// The function whose values at the nodes of its body, times their scales, are `rows`.
    pub(super) fn interpolate_rows(&self, operator: &Operator<D>, rows: &[f64]) -> Value<D> {
        let panels = &*operator.mesh.bodies[self.body];
        interpolated(panels, (self.element, &self.at), |point| {
            operator.pde().value_in(rows, point) / panels.scale(point)
        })
    }
}

/// Checks in the order of their bodies and elements.
pub(crate) struct Checks<const D: usize> {
    pub(crate) list: Vec<Check<D>>,
    pub(super) targets: Targets<D>,
    _charge: Charge,
}

impl<const D: usize> Checks<D> {
    /// Those in a `list`, which may be a whole `set` of points.
    pub(super) fn new(
        operator: &Operator<D>,
        set: Option<PointSet>,
        list: Vec<Check<D>>,
    ) -> Result<Self, Exhausted> {
        let (mesh, _charge) =
            (&operator.mesh, operator.setting.resources.ledger.charge(size_of_val(&*list) * 5 / 2)?);
        let target = |check: &Check<D>| {
            (Target::on(check.body, &check.at), mesh.condition(check.body, check.element).subdomain().band)
        };
        let cloud = mesh.sorted(&Vec::from_iter(list.iter().map(|check| check.at.point.position)), set);
        Ok(Self { targets: Targets::in_cloud(list.iter().map(target).collect(), cloud), list, _charge })
    }

    /// Those of every element.
    pub(super) fn everywhere(operator: &Operator<D>) -> Result<Self, Exhausted> {
        let mut list = Vec::new();
        for (body, panels) in operator.mesh.bodies.iter().enumerate() {
            for element in 0..panels.elements().len() {
                list.extend(panels.checks(element).into_iter().map(|at| Check { body, element, at }));
            }
        }
        Self::new(operator, Some(PointSet::Checks), list)
    }

    /// Where those of `body` are in the list.
    pub(crate) fn of_body(&self, body: usize) -> Range<usize> {
        let first = |body| self.list.partition_point(|check| check.body < body);
        first(body)..first(body + 1)
    }

    /// The Galerkin projection onto the nodes, as a right-hand side, of the function with these `values` at the checks.
    pub(super) fn projected(&self, operator: &Operator<D>, values: &[Value<D>]) -> Vec<f64> {
        let mut vector = operator.unknowns.zeros();
        for (Check { body, element, at }, value) in self.list.iter().zip(values) {
            let rows = &mut vector[operator.unknowns.starts[*body]..];
            project(&*operator.mesh.bodies[*body], (*element, at), &mut |point, share| {
                operator.pde().add_in(rows, point, value * share)
            });
        }
        vector
    }
}

/// The factor that turns the mismatch on an `element` of `body` into the units of the field. A flux is multiplied by a
/// length, of at most `extent`. A value is divided by the permittivity, which the layers include.
pub(super) fn leverage<const D: usize>(
    mesh: &Discretization<D>,
    (body, element): (usize, usize),
    extent: f64,
) -> f64 {
    match mesh.trace(body) {
        TraceKind::Neumann => mesh.bodies[body].width().min(extent),
        TraceKind::Dirichlet => mesh.condition(body, element).least_medium().recip(),
    }
}

/// Likewise for its data.
pub(crate) fn data_leverage<const D: usize>(
    mesh: &Discretization<D>,
    (body, element): (usize, usize),
    extent: f64,
) -> f64 {
    let condition = mesh.condition(body, element);
    if condition.has_flux_data() {
        mesh.bodies[body].width().min(extent) / condition.least_medium()
    } else {
        1.0
    }
}

/// The flux out of the domain that `data` prescribes at a point with this `normal`, or zero if this `condition` leaves
/// it open.
pub(crate) fn outflow<const D: usize>(
    pde: &Pde,
    condition: &LocalCondition,
    normal: &SVector<f64, D>,
    data: &Value<D>,
) -> f64 {
    let is_prescribed = condition.robin.has_flux_data() != pde.is_vector();
    if is_prescribed { condition.wetted() * pde.conserved(normal).dot(data) } else { 0.0 }
}
