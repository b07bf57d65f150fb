//! One connected curve or surface, behind one interface for both dimensions.

use crate::geometry::curve::Arcs;
use crate::geometry::ellipsoid::Ellipsoid;
use crate::geometry::error::coordinates;
use crate::geometry::foot::Foot;
use crate::geometry::mesh::Faces;
use crate::geometry::{Bounds, Charted, Shape, ShapeError, View, recast};
use nalgebra::{Point, Vector3};

/// One body of a shape, in place and ready for searches.
pub(super) struct Wall<const D: usize> {
    pub(super) bounds: Bounds<D>,
    pub(super) centroid: Point<f64, D>,
    pub(super) is_sheet: bool,
    /// The area or the volume within it.
    pub(super) enclosed: f64,
    pub(super) form: Form,
}

pub(super) enum Form {
    Arcs(Arcs),
    Faces(Faces),
    Ellipsoid(Ellipsoid),
    Charted(Charted),
}

impl<const D: usize> Wall<D> {
    pub(super) fn new(shape: &Shape<D>, body: usize) -> Result<Self, ShapeError> {
        let form = match shape.view_of(body) {
            View::Curve(curve) => Form::Arcs(Arcs::new(&curve)?),
            View::Surface(surface) if surface.is_sphere() => Form::Ellipsoid(Ellipsoid::new(surface.map())),
            View::Surface(surface) => match surface.atlas(body) {
                Some(atlas) => Form::Charted(Charted::new(atlas)),
                None => Form::Faces(Faces::new(surface.body(body, 0))),
            },
        };
        let bounds = match &form {
            Form::Arcs(arcs) => arcs.bounds().recast(),
            Form::Faces(faces) => faces.bounds().recast(),
            Form::Ellipsoid(_) => shape.bounds(),
            Form::Charted(charted) => charted.bounds().recast(),
        };
        let in_space = |(volume, centroid)| (volume, recast::<3, D>(centroid));
        let (enclosed, centroid) = match &form {
            Form::Arcs(arcs) => (arcs.curve().enclosed(), recast(arcs.curve().centroid())),
            Form::Faces(faces) if !shape.is_sheet() => in_space(faces.body.volume_and_centroid()),
            Form::Charted(charted) if !shape.is_sheet() => in_space(charted.atlas.volume_and_centroid()),
            _ => (shape.enclosed(), shape.centroid()),
        };
        Ok(Self { bounds, centroid, is_sheet: shape.is_sheet(), enclosed, form })
    }

    /// Refuses a curve that crosses itself. A surface was checked when it was made.
    pub(super) fn check_simple(&self) -> Result<(), ShapeError> {
        match &self.form {
            Form::Arcs(arcs) => arcs.self_contact(self.bounds.resolution()),
            Form::Faces(_) | Form::Ellipsoid(_) | Form::Charted(_) => None,
        }
        .map_or(Ok(()), |at| Err(ShapeError::SelfContact { at: coordinates(at) }))
    }

    /// Whether `point`, which is not on the wall, is inside it.
    pub(super) fn encloses(&self, point: Point<f64, D>) -> bool {
        match &self.form {
            Form::Faces(faces) if self.is_sheet => faces.closes_in(recast(point)),
            _ if self.is_sheet => false,
            Form::Arcs(arcs) => arcs.encloses(recast(point)),
            Form::Faces(faces) => faces.encloses(recast(point)),
            Form::Ellipsoid(ellipsoid) => ellipsoid.encloses(recast(point)),
            Form::Charted(charted) => charted.encloses(recast(point)),
        }
    }

    /// Whether `other`, which does not touch this wall, is inside it.
    pub(super) fn surrounds(&self, other: &Self) -> bool {
        self.encloses(match &other.form {
            Form::Arcs(arcs) => recast(arcs.any_point()),
            Form::Faces(faces) => recast(faces.body.vertices[0]),
            Form::Ellipsoid(ellipsoid) => recast(ellipsoid.at(Vector3::x())),
            Form::Charted(charted) => recast(charted.atlas.any_point()),
        })
    }

    pub(super) fn closest(&self, point: Point<f64, D>, at_most: f64) -> Option<Foot<D>> {
        match &self.form {
            Form::Arcs(arcs) => arcs.closest(recast(point), at_most).map(Foot::recast),
            Form::Faces(faces) => faces.closest(recast(point), at_most).map(Foot::recast),
            Form::Ellipsoid(ellipsoid) => Some(ellipsoid.closest(recast(point)).recast())
                .filter(|foot| (foot.point - point).norm() <= at_most),
            Form::Charted(charted) => {
                charted.closest(recast(point), at_most).map(|site| Foot::from(site).recast())
            }
        }
    }

    pub(super) fn distance(&self, point: Point<f64, D>) -> f64 {
        self.closest(point, f64::INFINITY).map_or(f64::INFINITY, |foot| (foot.point - point).norm())
    }

    /// Up to `count` points spread over the wall, away from corners. An ellipsoid needs none.
    pub(super) fn samples(&self, count: usize) -> Vec<Foot<D>> {
        match &self.form {
            Form::Arcs(arcs) => arcs.samples(count).into_iter().map(Foot::recast).collect(),
            Form::Faces(faces) => faces.samples(count).into_iter().map(Foot::recast).collect(),
            Form::Charted(charted) => charted.samples(count).into_iter().map(Foot::recast).collect(),
            Form::Ellipsoid(_) => Vec::new(),
        }
    }

    /// A point near where the walls cross, or come too close to tell.
    pub(super) fn contact(&self, other: &Self) -> Option<Point<f64, D>> {
        self.approach(other, self.bounds.resolution().max(other.bounds.resolution()))
    }

    /// A point near where the walls cross, or come within about `tolerance`.
    pub(super) fn approach(&self, other: &Self, tolerance: f64) -> Option<Point<f64, D>> {
        match (&self.form, &other.form) {
            (Form::Arcs(a), Form::Arcs(b)) => a.contact(b, tolerance).map(recast),
            (Form::Faces(a), Form::Faces(b)) => a.contact(b, tolerance).map(recast),
            (Form::Ellipsoid(a), Form::Ellipsoid(b)) => a.contact(b, tolerance).map(recast),
            (Form::Ellipsoid(ellipsoid), Form::Faces(faces)) => {
                let region = self.bounds.grown(tolerance).recast();
                faces.find(&region, |triangle| ellipsoid.triangle_contact(triangle, tolerance)).map(recast)
            }
            (Form::Charted(a), Form::Charted(b)) => a.contact(b, tolerance).map(recast),
            (Form::Charted(charted), Form::Faces(faces)) => {
                charted.mesh_contact(faces, tolerance).map(recast)
            }
            (Form::Charted(charted), Form::Ellipsoid(ellipsoid)) => {
                charted.contact(&Charted::new(ellipsoid.atlas()), tolerance).map(recast)
            }
            (Form::Faces(_), Form::Ellipsoid(_))
            | (Form::Faces(_) | Form::Ellipsoid(_), Form::Charted(_)) => other.approach(self, tolerance),
            (Form::Arcs(_), _) | (_, Form::Arcs(_)) => unreachable!("both walls have the dimension D"),
        }
    }
}
