//! The connected parts of the domain in which the permittivity is of one order.
//!
//! Permittivities are sorted into *bands*. Each bounded subdomain has one contour that holds it, so a point lies in the
//! smallest contour of its band that holds it, or else in the unbounded subdomain.

use super::contour::{Contour, contours};
use super::media::Media;
use crate::bie::condition::Subdomain;
use crate::geometry::Domain;
use nalgebra::Point;
use std::collections::BTreeSet;

/// The greatest contrast within a band. One formula serves that at the cost of about a digit, and with half the unknowns
/// on its interfaces.
const CONTRAST: f64 = 16.0;

/// The material at a point.
#[derive(Clone, Copy)]
pub(crate) struct Medium {
    pub(crate) subdomain: Subdomain,
    /// In the unit of its band.
    pub(crate) permittivity: f64,
}

#[derive(Clone)]
pub(crate) struct Subdomains<const D: usize> {
    /// The least permittivity of each band, ascending.
    floors: Vec<f64>,
    /// The band of each subdomain, and its contour, from the smallest up. The last has none if it is all that remains.
    list: Vec<(u8, Option<Contour<D>>)>,
}

impl<const D: usize> Subdomains<D> {
    /// `domain` has the interfaces of `media`.
    pub(super) fn new(media: &Media<D>, domain: &Domain<D>, is_exterior: bool) -> Self {
        let mut floors = Vec::from_iter(media.permittivities().chain([1.0]));
        floors.sort_by(f64::total_cmp);
        floors.dedup_by(|next, floor| *next <= CONTRAST * *floor);
        let mut subdomains = Self { floors, list: Vec::new() };
        if subdomains.floors.len() > 1 {
            let found = contours(media, domain, &|permittivity| subdomains.band(permittivity));
            subdomains.list = found.into_iter().map(|(band, contour)| (band, Some(contour))).collect();
        }
        if is_exterior || subdomains.list.is_empty() {
            subdomains.list.push((subdomains.band(1.0), None));
        }
        subdomains
    }

    fn band(&self, permittivity: f64) -> u8 {
        self.floors.partition_point(|&floor| floor <= permittivity).saturating_sub(1) as u8
    }

    /// Those that occur, ascending.
    pub(crate) fn bands(&self) -> Vec<u8> {
        Vec::from_iter(BTreeSet::from_iter(self.list.iter().map(|(band, _)| *band)))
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
        self.list[index].1.as_ref().is_none_or(Contour::ends_on_plane)
    }

    /// The unit of permittivity in `band`. That of the space outside all materials is 1.
    pub(crate) fn unit(&self, band: u8) -> f64 {
        if band == self.band(1.0) { 1.0 } else { self.floors[usize::from(band)] }
    }

    /// What is at a `point` of the domain that has this `permittivity`.
    pub(super) fn medium(&self, point: &Point<f64, D>, permittivity: f64) -> Medium {
        let band = self.band(permittivity);
        let mut own = (0..self.list.len()).filter(|&index| self.list[index].0 == band);
        // What no smaller contour holds lies in the largest, which need not be asked.
        let largest = own.next_back().unwrap_or(0);
        let holds = |&index: &usize| self.list[index].1.as_ref().is_some_and(|contour| contour.holds(point));
        let subdomain = self.get(own.find(holds).unwrap_or(largest));
        Medium { subdomain, permittivity: permittivity / self.unit(subdomain.band) }
    }
}
