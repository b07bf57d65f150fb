//! The permittivity at each point, and the interfaces at which it changes.

use super::frame::Frame;
use crate::bie::error::Error;
use crate::bie::problem::Material;
use crate::geometry::{Component, Domain, Location, Shape, View, place, recast};
use nalgebra::{Point, SVector};

/// Curves that are closer than this, in the frame, coincide.
pub(crate) const COINCIDENT: f64 = 1e-10;

/// A shorter stretch of a curve is left to its neighbour.
pub(crate) const SHORTEST_STRETCH: f64 = 1e-9;

/// The piece and the parameter of a place on a curve.
type Cut = (usize, f64);

/// The materials, in the frame.
#[derive(Clone, Default)]
pub(crate) struct Media<const D: usize> {
    /// Each with its bodies.
    materials: Vec<(Material<D>, Vec<Component<D>>)>,
    /// The index of the first boundary that is an interface, and the material of each from there on.
    first_interface: usize,
    owners: Vec<usize>,
}

impl<const D: usize> Media<D> {
    pub(super) fn new(materials: &[Material<D>], frame: &Frame<D>) -> Result<Self, Error> {
        let mut media = Self::default();
        for material in materials {
            let shape = frame.shape(&material.shape);
            let bodies = Component::all_of(&shape, 0)
                .map_err(|cause| Error::material(&material.name, format!("is no valid shape: {cause}")))?;
            media.materials.push((Material { shape, ..material.clone() }, bodies));
        }
        Ok(media)
    }

    pub(crate) fn is_uniform(&self) -> bool {
        self.materials.is_empty()
    }

    pub(super) fn permittivities(&self) -> impl Iterator<Item = f64> {
        self.materials.iter().map(|(material, _)| material.permittivity)
    }

    pub(super) fn permittivity(&self, point: Point<f64, D>) -> f64 {
        let holds =
            |bodies: &[Component<D>]| bodies.iter().filter(|body| body.encloses(point)).count() % 2 == 1;
        self.materials
            .iter()
            .rfind(|(_, bodies)| holds(bodies))
            .map_or(1.0, |(material, _)| material.permittivity)
    }

    /// The permittivities just before and just beyond a `point` with this `normal`.
    fn beside(&self, point: Point<f64, D>, normal: SVector<f64, D>) -> [f64; 2] {
        either_side(point, normal).map(|point| self.permittivity(point))
    }

    /// The permittivities on the two sides of a `body` of `domain`, with zero in a solid. An interface has none where it is
    /// hidden, or where the two are equal.
    pub(super) fn sides(
        &self,
        domain: &Domain<D>,
        body: usize,
        point: Point<f64, D>,
        normal: SVector<f64, D>,
    ) -> Option<[f64; 2]> {
        let body = &domain.components()[body];
        if body.is_interface {
            return self.across(self.owners[body.boundary - self.first_interface], domain, point, normal);
        }
        let [before, behind] = self.beside(point, normal);
        Some([before, if body.is_two_sided() { behind } else { 0.0 }])
    }

    /// The same on the material with this `index`, unless a wall or a later material hides it there, or the two are equal.
    fn across(
        &self,
        index: usize,
        domain: &Domain<D>,
        point: Point<f64, D>,
        normal: SVector<f64, D>,
    ) -> Option<[f64; 2]> {
        let mut later = self.materials[index + 1..].iter();
        let is_covered =
            later.any(|(_, bodies)| bodies.iter().any(|body| body.foot(point, COINCIDENT).is_some()));
        let is_inside = matches!(domain.locate(point, COINCIDENT), Location::Inside)
            && domain.height(&point) > COINCIDENT;
        Some(self.beside(point, normal))
            .filter(|[before, beyond]| is_inside && !is_covered && before != beyond)
    }

    /// Where the curve `body` meets a material, or as an interface also a wall or the plane, in order along it. The
    /// permittivities beside it change only there.
    pub(crate) fn cuts(&self, body: &Component<D>, domain: &Domain<D>) -> Vec<Cut> {
        if self.is_uniform() {
            return Vec::new();
        }
        let mut cuts = Vec::new();
        let mut meet = |other: &Component<D>| {
            if other.shape() != body.shape() {
                cuts.extend(body.junctions(other, COINCIDENT));
            }
        };
        for (_, bodies) in &self.materials {
            bodies.iter().for_each(&mut meet);
        }
        if body.is_interface {
            domain.components().iter().filter(|wall| !wall.is_interface).for_each(&mut meet);
            plane_segment(body, domain).inspect(meet);
        }
        sort(&mut cuts);
        cuts
    }

    /// The index of the material that each interface bounds, in the order of the interfaces.
    pub(super) fn owners(&self) -> &[usize] {
        &self.owners
    }

    /// The shape of each material that separates two permittivities somewhere in `domain`, with its bodies that do. In
    /// space none may touch another, or a wall. The walls' boundaries have these `names`.
    pub(super) fn interfaces(
        &mut self,
        domain: &Domain<D>,
        frame: &Frame<D>,
        names: &[&str],
    ) -> Result<Vec<(Shape<D>, Vec<Component<D>>)>, Error> {
        let mut interfaces = Vec::new();
        self.first_interface = names.len();
        for (index, (material, bodies)) in self.materials.iter().enumerate() {
            let mut shown = Vec::new();
            for mut body in bodies.iter().cloned() {
                (body.boundary, body.is_interface) = (names.len() + interfaces.len(), true);
                if let Some((other, at)) = self.contact(index, &body, domain, names) {
                    let at = place(frame.leave(&at).coords.as_slice());
                    let reason = format!(
                        "crosses or touches {other} near {at}: in 3D a material must be clear of all else"
                    );
                    return Err(Error::material(&material.name, reason));
                }
                let is_shown = |&point: &Point<f64, D>| {
                    let foot = body.foot(point, f64::INFINITY);
                    foot.and_then(|(point, normal)| self.across(index, domain, point, normal)).is_some()
                };
                if self.samples(&body, domain).iter().any(is_shown) {
                    shown.push(body);
                }
            }
            if !shown.is_empty() {
                self.owners.push(index);
                interfaces.push((material.shape.clone(), shown));
            }
        }
        Ok(interfaces)
    }

    /// In space, what a `body` of the material with this `index` touches, and where.
    fn contact(
        &self,
        index: usize,
        body: &Component<D>,
        domain: &Domain<D>,
        names: &[&str],
    ) -> Option<(String, Point<f64, D>)> {
        if D != 3 {
            return None;
        }
        for wall in domain.components() {
            if let Some(at) = body.contact(wall) {
                return Some((format!("`{}`", names[wall.boundary]), at));
            }
        }
        for (material, bodies) in &self.materials[..index] {
            if let Some(at) = bodies.iter().find_map(|other| body.contact(other)) {
                return Some((format!("`{}`", material.name), at));
            }
        }
        let [lowest, highest] = domain.half_space()?.extremes(body);
        (domain.height(&lowest) <= COINCIDENT && domain.height(&highest) > COINCIDENT)
            .then(|| ("the plane".into(), lowest))
    }

    /// A point near each stretch of `body` between its cuts.
    fn samples(&self, body: &Component<D>, domain: &Domain<D>) -> Vec<Point<f64, D>> {
        let View::Curve(curve) = body.shape().view_of(body.body) else {
            return Vec::from_iter(body.any_foot().map(|foot| foot.0));
        };
        let sample =
            |(piece, [from, to]): (usize, [f64; 2])| recast(curve.piece(piece).at(amid(from, to)).position);
        self.spans(body, domain).into_iter().map(sample).collect()
    }

    /// The piece and the parameters of each stretch of the curve `body` between its cuts.
    pub(super) fn spans(&self, body: &Component<D>, domain: &Domain<D>) -> Vec<(usize, [f64; 2])> {
        let View::Curve(curve) = body.shape().view_of(body.body) else { return Vec::new() };
        let (cuts, mut spans) = (self.cuts(body, domain), Vec::new());
        let mut cuts = cuts.iter().peekable();
        for (index, piece) in curve.pieces().enumerate() {
            let (least, mut from) = (SHORTEST_STRETCH / piece.at(0.5).velocity.norm(), 0.0);
            while let Some(&(_, to)) = cuts.next_if(|cut| cut.0 == index) {
                if from + least <= to && to + least < 1.0 {
                    spans.push((index, [std::mem::replace(&mut from, to), to]));
                }
            }
            spans.push((index, [from, 1.0]));
        }
        spans
    }
}

fn sort(cuts: &mut [Cut]) {
    cuts.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
}

/// The points just before and just beyond a `point` with this `normal`.
pub(super) fn either_side<const D: usize>(
    point: Point<f64, D>,
    normal: SVector<f64, D>,
) -> [Point<f64, D>; 2] {
    [-2.0, 2.0].map(|steps| point + normal * (steps * COINCIDENT))
}

/// A parameter between two others. The share is irrational, since curves often touch at their midpoints.
pub(crate) fn amid(from: f64, to: f64) -> f64 {
    from + std::f64::consts::LOG10_E * (to - from)
}

/// In two dimensions, the segment of the domain's infinite plane that the curve `body` could cross.
fn plane_segment<const D: usize>(body: &Component<D>, domain: &Domain<D>) -> Option<Component<D>> {
    let (half_space, bounds) = (domain.half_space().filter(|_| D == 2)?, body.bounds());
    let along = SVector::<f64, 2>::new(half_space.up[1], -half_space.up[0]) * bounds.diagonal();
    let middle = recast::<D, 2>(half_space.foot(&bounds.center()));
    Component::all_of(&Shape::sheet([middle - along, middle + along]).ok()?.recast(), 0).ok()?.pop()
}
