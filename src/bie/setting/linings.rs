//! Which boundaries take Green's formula, and what holds at each point of those.

use super::checked::Setting;
use super::media::either_side;
use super::subdomains::Medium;
use crate::bie::condition::{Kind, LocalCondition, RobinLength, padded};
use crate::bie::equation::Family;
use crate::bie::error::Error;
use crate::bie::part::{DIGITS, Selection};
use crate::bie::problem::Boundary;
use nalgebra::{Point, SVector};

/// Below this Biot number, Robin's condition acts more as a flux than as a value.
const SMALL_BIOT: f64 = 0.25;

/// Tells the part of each point of one boundary.
pub(crate) struct Classifier<'a, const D: usize> {
    setting: &'a Setting<D>,
    /// For each part, its selection and, if that is a group, whether each label is in it.
    parts: Vec<(&'a Selection, Vec<bool>)>,
    /// The steps in a unit of length to which points are rounded.
    steps: f64,
}

impl<const D: usize> Classifier<'_, D> {
    /// Counted from 1, or 0 for none. The `label` is that of a mesh's face.
    pub(crate) fn part(&self, point: Point<f64, D>, normal: SVector<f64, D>, label: u32) -> usize {
        let point = padded(self.setting.frame.leave(&point).coords.as_slice());
        let normal = padded(normal.as_slice());
        let holds = |(selection, members): &(&Selection, Vec<bool>)| match selection {
            Selection::Where(test) => test(point, normal, self.steps),
            Selection::Group(_) => members[label as usize],
        };
        self.parts.iter().position(holds).map_or(0, |index| index + 1)
    }

    /// Whether any part is a group of faces.
    pub(crate) fn has_groups(&self) -> bool {
        self.parts.iter().any(|part| matches!(part.0, Selection::Group(_)))
    }

    /// Whether any part is a test of the point.
    pub(crate) fn has_tests(&self) -> bool {
        self.parts.iter().any(|part| !matches!(part.0, Selection::Group(_)))
    }
}

impl<const D: usize> Setting<D> {
    /// Whether `boundary` takes Green's formula for the whole field, with any law on each of its pieces.
    pub(crate) fn is_direct(&self, boundary: usize) -> bool {
        // Other boundaries may then have double layers, whose flux is too singular for a row to ask for.
        let must_follow_others = self.kind(boundary).has_flux_data() && self.is_device;
        self.needs_green(boundary) || self.boundaries[boundary].shape.is_sheet() || must_follow_others
    }

    /// Whether no single layer could serve `boundary`.
    pub(super) fn needs_green(&self, boundary: usize) -> bool {
        let kind = self.kind(boundary);
        !self.boundaries[boundary].parts.is_empty()
            || kind.is_direct
            || (kind.is_free && (self.is_outer(boundary) || self.may_float))
            || !self.media.is_uniform()
    }

    /// Whether the domain is inside a body of `boundary`.
    pub(crate) fn is_outer(&self, boundary: usize) -> bool {
        self.bodies_of(boundary).any(|body| self.domain.components()[body].is_outer)
    }

    pub(crate) fn classifier(&self, boundary: usize) -> Result<Classifier<'_, D>, Error> {
        let own = &self.boundaries[boundary];
        let members = |part: usize, selection: &Selection| match selection {
            Selection::Group(name) => own
                .shape
                .groups()
                .members(name)
                .map_err(|cause| own.refusal(part, format!("selects nothing, since {cause}"))),
            Selection::Where(_) => Ok(Vec::new()),
        };
        let parts = (1..)
            .zip(&own.parts)
            .map(|(number, part)| Ok((&part.selection, members(number, &part.selection)?)));
        let reach = self.frame.leave(&Point::origin()).coords.amax().max(self.frame.length);
        let steps = 10f64.powi(DIGITS - reach.log10().floor() as i32);
        Ok(Classifier { setting: self, parts: parts.collect::<Result<_, Error>>()?, steps })
    }

    /// What holds at a `point` of this `part` of `body`, unless that is on an interface with no jump in permittivity.
    pub(crate) fn lining(
        &self,
        (body, part): (usize, usize),
        point: Point<f64, D>,
        normal: SVector<f64, D>,
    ) -> Option<LocalCondition> {
        let component = &self.domain.components()[body];
        let boundary = &self.boundaries[component.boundary];
        let sides = self.media.sides(&self.domain, body, point, normal)?;
        let medium = |side: usize| self.subdomains.medium(&either_side(point, normal)[side], sides[side]);
        let before = medium(0);
        let behind = if sides[1] > 0.0 { medium(1) } else { Medium { permittivity: 0.0, ..before } };
        let own = part.checked_sub(1).and_then(|index| boundary.parts[index].condition.as_ref());
        let kind = own.unwrap_or(&boundary.condition).given.kind;
        let unit = self.subdomains.unit(before.subdomain.band) / self.frame.length;
        Some(LocalCondition {
            part,
            robin: RobinLength(kind.robin.0.map(|length| length * unit)),
            media: [before.permittivity, behind.permittivity],
            subdomains: [before.subdomain, behind.subdomain],
            is_weakly_held: self.is_weakly_held(component.boundary, kind, sides[0]),
        })
    }

    /// What is at a `point` of the domain.
    pub(crate) fn medium(&self, point: &Point<f64, D>) -> Medium {
        self.subdomains.medium(point, self.media.permittivity(*point))
    }

    /// Whether a condition of this `kind` on `boundary` is Robin's, with a small Biot number beside this `permittivity`.
    fn is_weakly_held(&self, boundary: usize, kind: Kind, permittivity: f64) -> bool {
        let length = kind.robin.0[0] * permittivity;
        length.is_finite() && SMALL_BIOT * length > self.boundaries[boundary].shape.bounds().size()
    }

    /// Materials can make the potential float, and so can walls that all hold it weakly.
    pub(super) fn find_may_float(&self) -> bool {
        let is_weak = |boundary: usize, kind: Kind| self.is_weakly_held(boundary, kind, 1.0);
        let has_weak = |boundary: usize| {
            self.boundaries[boundary].given().each().any(|(_, given)| is_weak(boundary, given.kind))
        };
        let holds = |boundary: usize| {
            let kind = self.kind(boundary);
            self.boundaries[boundary].parts.is_empty() && !kind.fixes_flow && !is_weak(boundary, kind)
        };
        let is_held_far_away = self.is_exterior && !self.has_constant_at_infinity();
        !self.media.is_uniform()
            || (!is_held_far_away && (0..self.listed).any(has_weak) && !(0..self.listed).any(holds))
    }

    /// The part of `boundary` with which its `part` floats or moves as one, if it does. That is 0 for the whole.
    pub(crate) fn floats_with(&self, boundary: usize, part: usize) -> Option<usize> {
        let own =
            part.checked_sub(1).and_then(|index| self.boundaries[boundary].parts[index].condition.as_ref());
        match own.filter(|_| self.character.family != Family::Flow) {
            Some(own) => own.given.kind.is_free.then_some(part),
            None => self.kind(boundary).is_free.then_some(0),
        }
    }

    /// Whether the unknown value of a floating conductor on `boundary` enters the rows of other boundaries.
    pub(crate) fn floats_widely(&self, boundary: usize) -> bool {
        let floats = (0..=self.boundaries[boundary].parts.len())
            .any(|part| self.floats_with(boundary, part).is_some());
        floats
            && self.character.family == Family::Potential
            && (!self.boundaries[boundary].parts.is_empty() || self.is_outer(boundary) || self.may_float)
    }

    /// Whether `body` is a hole that lets fluid through at a given stress.
    pub(crate) fn is_open_hole(&self, body: usize) -> bool {
        let component = &self.domain.components()[body];
        let Boundary { condition, parts, .. } = &self.boundaries[component.boundary];
        let mut conditions = parts.iter().flat_map(|part| &part.condition).chain([condition]);
        !component.is_outer && conditions.any(|condition| condition.given.kind.is_opening())
    }
}
