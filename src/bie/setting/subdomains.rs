//! The connected parts of the domain in which the permittivity is of one order.
//!
//! Permittivities are sorted into *bands*. Each bounded subdomain has one contour that holds it, so a point lies in the
//! smallest contour of its band that holds it, or else in the unbounded subdomain.

use super::partition::Partition;
use crate::bie::condition::Subdomain;
use crate::geometry::{Contour, HalfSpace};
use crate::parallel::Parallelism;
use nalgebra::Point;

/// The greatest contrast within a band. One formula serves that at the cost of about a digit, and with half the unknowns
/// on its interfaces.
const CONTRAST: f64 = 16.0;

/// The material at a point.
#[derive(Clone, Copy)]
pub(crate) struct Medium {
    pub(crate) subdomain: Subdomain,
    /// Over that of the background, and in the unit of its band.
    pub(crate) permittivity: f64,
}

/// How permittivities are sorted.
#[derive(Clone)]
pub(super) struct Bands {
    /// The permittivity that separates each band from the next, ascending.
    limits: Vec<f64>,
    /// The least permittivity of each, or 1 in the band that has that.
    units: Vec<f64>,
}

impl Bands {
    pub(super) fn of(permittivities: impl Iterator<Item = f64>) -> Self {
        let mut sorted = Vec::from_iter(permittivities.chain([1.0]));
        sorted.sort_by(f64::total_cmp);
        let (mut floor, mut bands) = (sorted[0], Self { limits: Vec::new(), units: vec![sorted[0]] });
        for pair in sorted.windows(2) {
            if pair[1] > CONTRAST * floor {
                floor = pair[1];
                bands.limits.push(pair[0].sqrt() * pair[1].sqrt());
                bands.units.push(floor);
            }
        }
        let outside = usize::from(bands.band(1.0));
        bands.units[outside] = 1.0;
        bands
    }

    fn band(&self, permittivity: f64) -> u8 {
        self.limits.partition_point(|&limit| limit < permittivity) as u8
    }
}

#[derive(Clone)]
pub(crate) struct Subdomains<const D: usize> {
    pub(super) bands: Bands,
    /// The band of each subdomain, and its contour, from the smallest up. The last has none if it is all that remains.
    list: Vec<(u8, Option<Contour<D>>)>,
}

impl<const D: usize> Subdomains<D> {
    /// Those between the faces of a `partition`, above any `plane`.
    pub(super) fn new(
        (bands, partition): (Bands, &Partition<D>),
        (plane, is_exterior): (Option<&HalfSpace<D>>, bool),
        parallelism: Parallelism,
    ) -> Self {
        let mut list = Vec::new();
        if !bands.limits.is_empty() {
            let label = |permittivity: f64| {
                if permittivity > 0.0 { f64::from(bands.band(permittivity)) + 1.0 } else { 0.0 }
            };
            let labels = |face: usize| {
                Some(partition.labels(face)?.map(label)).filter(|[outside, inside]| outside != inside)
            };
            let found = partition.tiling.contours(&labels, plane, parallelism);
            list.extend(found.into_iter().map(|contour| (contour.label as u8 - 1, Some(contour))));
        }
        if is_exterior || list.is_empty() {
            list.push((bands.band(1.0), None));
        }
        Self { bands, list }
    }

    /// The bands that occur, ascending.
    pub(crate) fn bands(&self) -> Vec<u8> {
        let all = 0..=self.bands.limits.len() as u8;
        all.filter(|&band| self.list.iter().any(|(own, _)| *own == band)).collect()
    }

    pub(crate) fn count(&self) -> usize {
        self.list.len()
    }

    pub(crate) fn get(&self, index: usize) -> Subdomain {
        Subdomain { index, band: self.list[index].0 }
    }

    /// In an exterior problem, the one that reaches to infinity.
    pub(crate) fn outermost(&self) -> Subdomain {
        self.get(self.list.len() - 1)
    }

    /// Whether an infinite plane bounds the one with this `index`, if there is such a plane.
    pub(crate) fn meets_plane(&self, index: usize) -> bool {
        self.list[index].1.as_ref().is_none_or(|contour| contour.ends_on_plane)
    }

    /// The unit of permittivity in `band`. That of the space outside all materials is 1.
    pub(crate) fn unit(&self, band: u8) -> f64 {
        self.bands.units[usize::from(band)]
    }

    /// What is at a `point` of the domain that has this `permittivity`.
    pub(super) fn medium(&self, point: &Point<f64, D>, permittivity: f64) -> Medium {
        let band = self.bands.band(permittivity);
        let mut own = (0..self.list.len()).filter(|&index| self.list[index].0 == band);
        // What no smaller contour holds lies in the largest, which need not be asked.
        let largest = own.next_back().unwrap_or(0);
        let holds = |&index: &usize| self.list[index].1.as_ref().is_some_and(|contour| contour.holds(*point));
        let subdomain = self.get(own.find(holds).unwrap_or(largest));
        Medium { subdomain, permittivity: permittivity / self.unit(subdomain.band) }
    }
}
