//! Points spread through the domain, at which the sizes of a field are measured.
//!
//! Each lies on the normal of a wall, short of the middle of the room there. So they find a thin channel as surely
//! as a wide basin, and every body has some, however small it is.

use super::draw::draw;
use super::ripples::Ripple;
use crate::bie::kernels::{Pde, Reading, TraceKind};
use crate::bie::operator::{Operator, Readings, Targets, Unit};
use crate::bie::panels::Target;
use crate::bie::setting::Medium;
use crate::geometry::Location;
use nalgebra::{Point, SVector};

/// So many points are shared among the bodies, but each has a few at least.
const POINTS: usize = 96;
const FEWEST: usize = 8;
/// The depths of the points, as shares of the room. Derivatives are measured only at the deeper ones, because
/// a ripple on the wall, which does no harm, has large derivatives next to it.
const SHALLOWEST: f64 = 0.05;
const DEEP: f64 = 0.3;

/// Derivatives are judged in this share of the domain. Their mean square would be that of the few places, such as
/// the tip of a wedge, where they are all but infinite.
const MOST: f64 = 0.8;

#[derive(Clone)]
struct InteriorPoint<const D: usize> {
    position: Point<f64, D>,
    body: usize,
    element: usize,
    medium: Medium,
    normal: SVector<f64, D>,
    /// The length or area of the wall that it stands for.
    measure: f64,
    /// The distance from the wall to the middle of the domain there.
    room: f64,
    /// As a share of that.
    depth: f64,
    /// Whether derivatives are measured there.
    is_deep: bool,
}

pub(super) struct InteriorPoints<const D: usize> {
    list: Vec<InteriorPoint<D>>,
    pub(super) targets: Targets<D>,
}

/// How large a field is. A free constant is left out.
pub(super) struct Sizes {
    /// The root mean square of the value or the velocity.
    pub(super) value: f64,
    /// What the gradient or the pressure stays below in [most](MOST) of the domain.
    pub(super) derivative: f64,
    /// Likewise for the shear stress.
    pub(super) shear: f64,
}

impl Sizes {
    /// About the energy of the field in a unit of volume, leaving out the places where it is strongest, or else a `floor`.
    pub(super) fn least_energy(&self, pde: &Pde, floor: f64) -> f64 {
        floor.max(if pde.is_vector() { self.shear } else { self.derivative }.powi(2))
    }
}

impl<const D: usize> InteriorPoints<D> {
    pub(super) fn new(Operator { setting, mesh, .. }: &Operator<D>) -> Self {
        let domain = &setting.regions.domain;
        let is_clear = |point: Point<f64, D>, radius: f64| {
            domain.height(&point) > radius
                && domain.closest(point, radius).is_none()
                && matches!(domain.locate(point, 0.0), Location::Inside)
        };
        let of_body = |body: usize| {
            let (component, nodes, mut found) =
                (&domain.components()[body], mesh.bodies[body].points(), Vec::new());
            let count =
                if component.is_outer { POINTS / 2 } else { (POINTS / 2 / mesh.bodies.len()).max(FEWEST) };
            let widest = component.bounds().size().min(4.0) * if component.is_outer { 0.5 } else { 0.25 };
            for (point, _, weight) in draw(&Vec::from_iter(nodes.iter().map(|node| node.weight)), count) {
                let (element, mut room) = (mesh.element_of(body, point), widest);
                let node = mesh.bodies[body].boundary_point(element, point).point;
                // With the domain on both sides, the points take them in turn.
                let [before, behind] = mesh.condition(body, element).media.map(|medium| medium > 0.0);
                let normal =
                    if !before || (behind && found.len() % 2 == 1) { -node.normal } else { node.normal };
                while room > 1e-13 && !is_clear(node.position - normal * room, 0.95 * room) {
                    room *= 0.6;
                }
                let depth =
                    SHALLOWEST + (1.0 - SHALLOWEST) * (0.5 + found.len() as f64 * 0.618_033_988_75).fract();
                let position = node.position - normal * (depth * room);
                let (medium, measure) = (setting.regions.medium(&position), weight * node.weight);
                // Within a facet of a mesh, derivatives follow its creases, at which they are singular.
                let is_deep = depth > DEEP
                    && depth * room > mesh.bodies[body].crease_spacing(element).min(0.9 * DEEP * widest);
                found.push(InteriorPoint {
                    body,
                    element,
                    position,
                    medium,
                    normal,
                    measure,
                    room,
                    depth,
                    is_deep,
                });
            }
            found
        };
        let list = mesh.parallelism.map(0..mesh.bodies.len(), of_body).concat();
        let targets =
            list.iter().map(|at| (Target { position: at.position, foot: None }, at.medium.subdomain.band));
        Self { targets: Targets::new(targets.collect(), mesh.parallelism), list }
    }

    /// About the area or the volume of the domain, or of the surroundings of exterior bodies.
    pub(super) fn extent(&self) -> f64 {
        self.list.iter().map(|at| at.measure * at.room).sum()
    }

    /// The mean over the domain of a function `of` a point's index.
    fn mean(&self, of: &dyn Fn(usize, &InteriorPoint<D>) -> f64) -> f64 {
        self.list.iter().enumerate().map(|(index, at)| at.measure * at.room * of(index, at)).sum::<f64>()
            / self.extent()
    }

    /// The least value of such a function that this `share` of the deeper points, by their weight, does not exceed.
    fn quantile(&self, share: f64, of: &dyn Fn(usize, &InteriorPoint<D>) -> f64) -> f64 {
        let deep = self.list.iter().enumerate().filter(|(_, at)| at.is_deep);
        quantile(deep.map(|(index, at)| (of(index, at), at.measure * at.room)).collect(), share)
    }

    /// How much the value varies over the domain: the root mean square of the layers' field, from their `jets` in these
    /// `units`, and of the deviation of the `levels` from their mean.
    pub(super) fn spread(&self, jets: &Readings, units: &[Unit], levels: &[f64]) -> f64 {
        let level = self.mean(&|_, at| levels[at.medium.subdomain.index] - levels[0]) + levels[0];
        let square = self.mean(&|index, at| {
            let (subdomain, value) =
                (at.medium.subdomain.index, jets.trace(index, TraceKind::Dirichlet, &at.normal));
            (units[subdomain].value * value.norm() / at.medium.permittivity).powi(2)
                + (levels[subdomain] - level).powi(2)
        });
        square.sqrt()
    }

    /// The sizes, in the units of each subdomain, of the field whose layers have these `jets`, with any `ripples` on the walls.
    pub(super) fn sizes(
        &self,
        Operator { setting, .. }: &Operator<D>,
        jets: &Readings,
        ripples: &[Vec<Ripple>],
    ) -> Sizes {
        let (pde, mut fields) =
            (&setting.pde, Readings::zeros(&*setting.kernels, Reading::Field, self.list.len()));
        for (index, at) in self.list.iter().enumerate() {
            setting.kernels.add_reading(Reading::Field, &jets.jet(index), fields.at_mut(index));
            fields.at_mut(index).iter_mut().for_each(|real| *real /= at.medium.permittivity);
        }
        if setting.conditions.has_free_constant() {
            let constant = self.quantile(0.5, &|index, _| fields.at(index)[pde.free_entry]);
            (0..self.list.len()).for_each(|index| fields.at_mut(index)[pde.free_entry] -= constant);
        }
        let square = |reals: &[f64]| reals.iter().map(|real| real * real).sum::<f64>();
        let derivative = self.quantile(MOST, &|index, at| {
            let ripple = ripples.get(at.body).and_then(|ripples| ripples.get(at.element));
            square(&fields.at(index)[pde.reals..])
                + ripple.map_or(0.0, |ripple| ripple.derivative(at.depth * at.room).powi(2))
        });
        let shear = self.quantile(MOST, &|index, at| {
            let flux = jets.trace(index, TraceKind::Neumann, &at.normal) / at.medium.permittivity;
            if pde.is_vector() { (flux.norm_squared() - flux.dot(&at.normal).powi(2)).max(0.0) } else { 0.0 }
        });
        let value = self.mean(&|index, _| square(&fields.at(index)[..pde.reals]));
        Sizes { value: value.sqrt(), derivative: derivative.sqrt(), shear: shear.sqrt() }
    }

    /// For each body, about the integral of the magnitude of its flux, less any uniform flux or pressure.
    pub(super) fn gross_fluxes(&self, operator: &Operator<D>, jets: &Readings) -> Vec<f64> {
        let (pde, mut first, mut totals) = (operator.pde(), 0, Vec::new());
        for points in self.list.chunk_by(|a, b| a.body == b.body) {
            let own = || (first..).zip(points);
            let flux = |(index, at): (usize, &InteriorPoint<D>)| {
                jets.trace(index, TraceKind::Neumann, &at.normal)
                    * (operator.levels.units[at.medium.subdomain.index].flux
                        * operator.setting.regions.background(&at.position))
            };
            let uniform = own().map(|own| flux(own).dot(&pde.conserved(&own.1.normal))).sum::<f64>()
                / points.len() as f64;
            totals.push(
                own()
                    .map(|own| own.1.measure * (flux(own) - pde.conserved(&own.1.normal) * uniform).norm())
                    .sum(),
            );
            first += points.len();
        }
        totals
    }
}

/// The least of some values, each with its weight, that this `share` of the weight does not exceed.
fn quantile(mut values: Vec<(f64, f64)>, share: f64) -> f64 {
    crate::sorting::sort_by_number(&mut values, &|(value, _)| *value);
    let mut rest = share * values.iter().map(|(_, weight)| weight).sum::<f64>();
    let is_reached = |(_, weight): &(f64, f64)| {
        rest -= weight;
        rest <= 0.0
    };
    values.into_iter().find(is_reached).map_or(0.0, |(value, _)| value)
}
