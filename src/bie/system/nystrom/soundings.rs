//! Points spread through the domain, at which the sizes of a field are measured.
//!
//! Each lies on the normal of a wall, short of the middle of the room there. So they find a thin channel as surely
//! as a wide basin, and every body has some, however small it is.

use super::assembly::Assembly;
use super::mismatch::norm;
use super::network::Unit;
use super::potential::Targets;
use super::walls::Ripple;
use crate::bie::equation::separation::{contract, dot, each, scaled};
use crate::bie::equation::{Jet, Pde};
use crate::bie::panels::Target;
use crate::bie::setting::Medium;
use crate::bie::system::draw::draw;
use crate::geometry::{Component, Location};
use crate::summation::Tuple;
use nalgebra::Point;

/// Soundings are shared among the bodies, but each has this few at least.
const SOUNDINGS: usize = 96;
const FEWEST: usize = 8;
/// The depths of soundings, as shares of the room. Derivatives are measured only at the deeper ones, because
/// a ripple on the wall, which does no harm, has large derivatives next to it.
const SHALLOWEST: f64 = 0.05;
const DEEP: f64 = 0.3;

/// Derivatives are judged in this share of the domain. Their mean square would be that of the few places, such as
/// the tip of a wedge, where they are all but infinite.
const MOST: f64 = 0.8;

struct Sounding<const D: usize> {
    body: usize,
    element: usize,
    medium: Medium,
    normal: [f64; D],
    /// The length or area of the wall that it stands for.
    measure: f64,
    /// The distance from the wall to the middle of the domain there.
    room: f64,
    /// As a share of that.
    depth: f64,
}

pub(super) struct Soundings<const D: usize> {
    list: Vec<Sounding<D>>,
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

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn take_soundings(&self) -> Soundings<D> {
        let (domain, parallelism) = (&self.setting.regions.domain, self.setting.resources.parallelism);
        let of_body = |(body, component): (usize, &Component<D>)| {
            let spots = self.bodies[body].points();
            let count = if component.is_outer {
                SOUNDINGS / 2
            } else {
                (SOUNDINGS / 2 / self.bodies.len()).max(FEWEST)
            };
            let widest = component.bounds().size().min(4.0) * if component.is_outer { 0.5 } else { 0.25 };
            let sounding = |(index, (point, _, weight)): (usize, (usize, f64, f64))| {
                let (spot, element, mut room) = (&spots[point], self.element_of(body, point), widest);
                let is_back = self.bodies[body].elements()[element].condition.media[0] == 0.0;
                let normal = if is_back { -spot.normal } else { spot.normal };
                while room > 1e-13 && !self.is_clear(spot.position - normal * room, 0.95 * room) {
                    room *= 0.6;
                }
                let depth = SHALLOWEST + (1.0 - SHALLOWEST) * (0.5 + index as f64 * 0.618_033_988_75).fract();
                let target = Target { position: spot.position - normal * (depth * room), foot: None };
                let (medium, measure) = (self.setting.regions.medium(&target.position), weight * spot.weight);
                let sounding =
                    Sounding { body, element, medium, normal: normal.into(), measure, room, depth };
                (sounding, (target, medium.subdomain.band))
            };
            Vec::from_iter(
                draw(&Vec::from_iter(spots.iter().map(|spot| spot.weight)), count).enumerate().map(sounding),
            )
        };
        let (list, targets): (_, Vec<_>) =
            parallelism.map(domain.components().iter().enumerate(), of_body).into_iter().flatten().unzip();
        Soundings { list, targets: Targets::new(targets.into_iter(), parallelism) }
    }

    /// Whether the ball of this `radius` about `point` lies in the domain.
    fn is_clear(&self, point: Point<f64, D>, radius: f64) -> bool {
        let domain = &self.setting.regions.domain;
        domain.height(&point) > radius
            && domain.closest(point, radius).is_none()
            && matches!(domain.locate(point, 0.0), Location::Inside)
    }
}

impl<const D: usize> Soundings<D> {
    /// The field whose layers have these `jets` at the soundings, in the units of each subdomain.
    pub(super) fn in_media<const W: usize>(&self, jets: &[Jet<f64, D, W>]) -> Vec<Jet<f64, D, W>> {
        let divide = |(jet, at): (&Jet<f64, D, W>, &Sounding<D>)| {
            Jet::from_fn(|index| jet.at(index) / at.medium.permittivity)
        };
        jets.iter().zip(&self.list).map(divide).collect()
    }

    /// How much the value varies over the domain, if it has these `jets` in these `units` beside these `levels`: the root mean
    /// square of the first and of the deviation of the last.
    pub(super) fn spread<const W: usize>(
        &self,
        jets: &[Jet<f64, D, W>],
        units: &[Unit],
        levels: &[f64],
    ) -> f64 {
        let mean = |of: &dyn Fn(usize, &Jet<f64, D, W>) -> f64| {
            let terms = self
                .list
                .iter()
                .zip(jets)
                .map(|(at, jet)| at.measure * at.room * of(at.medium.subdomain.index, jet));
            terms.sum::<f64>() / self.extent()
        };
        let level = mean(&|subdomain, _| levels[subdomain] - levels[0]) + levels[0];
        mean(&|subdomain, jet| {
            (units[subdomain].value * norm(&jet.value)).powi(2) + (levels[subdomain] - level).powi(2)
        })
        .sqrt()
    }

    /// About the area or the volume of the domain, or of the surroundings of exterior bodies.
    pub(super) fn extent(&self) -> f64 {
        self.list.iter().map(|sounding| sounding.measure * sounding.room).sum()
    }

    /// The sizes of the field with these `jets` at the soundings, and with any `ripples` on the walls.
    pub(super) fn sizes<E: Pde<D, W>, const W: usize>(
        &self,
        jets: &[Jet<f64, D, W>],
        ripples: &[Vec<Ripple>],
        has_free_constant: bool,
    ) -> Sizes {
        let weighted = |only_deep: bool, of: &dyn Fn(&Sounding<D>, &Jet<f64, D, W>) -> f64| {
            let terms =
                self.list.iter().zip(jets).filter(|(sounding, _)| sounding.depth > DEEP || !only_deep);
            Vec::from_iter(terms.map(|(sounding, jet)| (of(sounding, jet), sounding.measure * sounding.room)))
        };
        let free = |_: &Sounding<D>, jet: &Jet<f64, D, W>| E::local(*jet).at(E::FREE);
        let constant = if has_free_constant { quantile(weighted(true, &free), 0.5) } else { 0.0 };
        let square = |jet: &Jet<f64, D, W>, entries: std::ops::Range<usize>| {
            let local = E::local(*jet);
            entries
                .map(|index| (local.at(index) - if index == E::FREE { constant } else { 0.0 }).powi(2))
                .sum::<f64>()
        };
        let shear = |sounding: &Sounding<D>, jet: &Jet<f64, D, W>| {
            let (flux, weight) = (contract(&sounding.normal, &jet.flux), E::conserved(&sounding.normal));
            (dot(&flux, &flux) - dot(&flux, &weight).powi(2) / dot(&weight, &weight)).max(0.0)
        };
        let derivative = |at: &Sounding<D>, jet: &Jet<f64, D, W>| {
            let ripple = ripples.get(at.body).and_then(|ripples| ripples.get(at.element));
            square(jet, W..E::Local::<f64>::LEN)
                + ripple.map_or(0.0, |ripple| ripple.derivative(at.depth * at.room).powi(2))
        };
        let squares =
            weighted(false, &|_, jet| square(jet, 0..W)).into_iter().map(|(square, weight)| square * weight);
        Sizes {
            value: (squares.sum::<f64>() / self.extent()).sqrt(),
            derivative: quantile(weighted(true, &derivative), MOST).sqrt(),
            shear: quantile(weighted(true, &shear), MOST).sqrt(),
        }
    }

    /// For each body, about the integral of the magnitude of its flux, less any uniform flux or pressure.
    pub(super) fn gross_fluxes<E: Pde<D, W>, const W: usize>(
        &self,
        mut jets: &[Jet<f64, D, W>],
        units: &[Unit],
    ) -> Vec<f64> {
        let of_body = |soundings: &[Sounding<D>]| {
            let jets = jets.split_off(..soundings.len()).unwrap_or_default();
            let terms = || {
                soundings.iter().zip(jets).map(|(at, jet)| {
                    (
                        scaled(contract(&at.normal, &jet.flux), units[at.medium.subdomain.index].flux),
                        E::conserved(&at.normal),
                        at.measure,
                    )
                })
            };
            let uniform =
                terms().map(|(flux, weight, _)| dot(&flux, &weight) / dot(&weight, &weight)).sum::<f64>()
                    / jets.len() as f64;
            terms()
                .map(|(flux, weight, measure)| {
                    measure * norm(&each::<_, W>(|real| flux[real] - uniform * weight[real]))
                })
                .sum()
        };
        self.list.chunk_by(|a, b| a.body == b.body).map(of_body).collect()
    }
}

/// The least of some values, each with its weight, that this `share` of the weight does not exceed.
fn quantile(mut values: Vec<(f64, f64)>, share: f64) -> f64 {
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = share * values.iter().map(|(_, weight)| weight).sum::<f64>();
    let is_reached = |(_, weight): &(f64, f64)| {
        rest -= weight;
        rest <= 0.0
    };
    values.into_iter().find(is_reached).map_or(0.0, |(value, _)| value)
}
