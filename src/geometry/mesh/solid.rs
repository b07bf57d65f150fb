//! From loose triangles to bodies that bound a volume, or to a sheet.

use super::faces::Crossing;
use super::mend::{Mender, Welder};
use super::topology::{self, Edges};
use super::{Body, Faces, Groups, Soup};
use crate::geometry::error::{coordinates, counted};
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use crate::geometry::{Bounds, ShapeError};
use nalgebra::{Point3, Vector3};
use std::ops::ControlFlow;

/// The thinnest triangle that is kept and the widest seam that is closed, relative to the mesh's size.
///
/// The gentlest repair that works is taken. They suit rounding in f64, in f32, and in numbers printed short.
const ATTEMPTS: [(f64, f64); 4] = [(1e-13, 1e-11), (1e-13, 1e-6), (1e-6, 1e-5), (1e-13, 1e-4)];

/// Closed bodies that neither cross nor touch, or one sheet.
#[derive(Debug, PartialEq)]
pub(super) struct Solid {
    /// The bodies and the centroid are relative to this.
    pub(super) origin: Vector3<f64>,
    pub(super) centroid: Point3<f64>,
    pub(super) volume: f64,
    pub(super) bodies: Vec<Body>,
    pub(super) is_sheet: bool,
    pub(super) groups: Groups,
    pub(super) repairs: Vec<String>,
}

// No NaN gets in. Saying so lets `Arc` compare pointers first.
impl Eq for Solid {}

impl Solid {
    pub(super) fn new(soup: Soup, is_sheet: bool) -> Result<Self, ShapeError> {
        let Soup { vertices, mut triangles, labels, groups, mut repairs } = soup;
        if triangles.is_empty() {
            return Err(ShapeError::Empty);
        }
        let (mut welder, mut welded) = (Welder::default(), vec![None; vertices.len()]);
        for vertex in triangles.iter_mut().flatten() {
            *vertex =
                *welded[*vertex as usize].get_or_insert_with(|| welder.index(vertices[*vertex as usize]));
        }
        let doubled = welded.iter().flatten().count() - welder.vertices.len();
        repairs.extend(
            (doubled > 0).then(|| format!("welded {} along seams", counted(doubled, "repeated vertex"))),
        );
        let vertices = { welder }.vertices;
        let bounds = Bounds::around(vertices.iter().copied());
        bounds.check_size()?;

        let (mut failure, mut tried) = (None, None);
        for (thinnest, widest) in ATTEMPTS {
            let [thinnest, widest] =
                [thinnest, widest].map(|relative| relative * bounds.size() + bounds.rounding());
            let (mender, edges) = Mender::run(&vertices, (&triangles, &labels), thinnest, widest);
            if tried.as_ref() == Some(&mender.triangles) {
                continue;
            }
            let repairs = repairs.iter().cloned().chain(mender.repairs()).collect();
            let checked = if is_sheet { Self::sheet } else { Self::closed };
            match (
                checked(&vertices, (mender.triangles.clone(), &mender.labels), edges, &bounds, repairs),
                &failure,
            ) {
                (Ok(solid), _) => return Ok(Self { groups, ..solid }),
                (Err(error), Some(earlier)) if !is_progress(earlier, &error) => {}
                (Err(error), _) => failure = Some(error),
            }
            tried = Some(mender.triangles);
        }
        Err(failure.unwrap_or(ShapeError::Empty))
    }

    fn sheet(
        vertices: &[Point3<f64>],
        (triangles, labels): (Vec<[u32; 3]>, &[u32]),
        edges: Edges,
        bounds: &Bounds<3>,
        repairs: Vec<String>,
    ) -> Result<Self, ShapeError> {
        if triangles.is_empty() {
            return Err(ShapeError::Empty);
        }
        let mut budget = crossing_budget(triangles.len());
        let faces = Faces::new(topology::sheet(vertices, (triangles, labels), edges)?);
        if let Some(Crossing::Near(at)) = faces.self_crossing(&mut budget) {
            return Err(ShapeError::SelfContact { at: coordinates(at) });
        }
        let (origin, mut body) = (bounds.local_origin(), faces.body);
        body.vertices.iter_mut().for_each(|vertex| *vertex -= origin);
        let (centroid, groups) = (body.sheet_centroid(), Groups::default());
        Ok(Self { origin, centroid, volume: 0.0, bodies: vec![body], is_sheet: true, groups, repairs })
    }

    fn closed(
        vertices: &[Point3<f64>],
        (triangles, labels): (Vec<[u32; 3]>, &[u32]),
        edges: Edges,
        bounds: &Bounds<3>,
        mut repairs: Vec<String>,
    ) -> Result<Self, ShapeError> {
        if triangles.is_empty() {
            return Err(ShapeError::Flat);
        }
        let mut budget = crossing_budget(triangles.len());
        let (bodies, turned): (Vec<_>, Vec<_>) =
            topology::bodies(vertices, (triangles, labels), edges)?.into_iter().unzip();
        let bodies: Vec<_> = bodies.into_iter().map(Faces::new).collect();
        let mut is_checked = true;
        for faces in &bodies {
            if faces.body.volume_and_centroid().0 <= faces.bounds().resolution() * faces.body.area() {
                return Err(ShapeError::Flat);
            }
            match faces.body.pinch().map(Crossing::Near).or_else(|| faces.self_crossing(&mut budget)) {
                Some(Crossing::Near(at)) => return Err(ShapeError::SelfContact { at: coordinates(at) }),
                Some(Crossing::Unknown) => is_checked = false,
                None => {}
            }
        }
        repairs
            .extend((!is_checked).then(|| {
                "did not finish the search for faces that cross: too many are long and thin".into()
            }));
        let is_cavity = cavities(&bodies)?;

        let origin = bounds.local_origin();
        let mut bodies: Vec<_> = bodies.into_iter().map(|faces| faces.body).collect();
        let (mut volume, mut moment, mut wrong_way) = (0.0, Vector3::zeros(), 0);
        for ((body, turned), is_cavity) in bodies.iter_mut().zip(turned).zip(is_cavity) {
            body.vertices.iter_mut().for_each(|vertex| *vertex -= origin);
            let (enclosed, centroid) = body.volume_and_centroid();
            let signed = if is_cavity { -enclosed } else { enclosed };
            (volume, moment) = (volume + signed, moment + signed * centroid.coords);
            // In a file, a cavity's wall should face into the cavity.
            wrong_way += if is_cavity { body.triangles.len() - turned } else { turned };
        }
        repairs.extend(
            (wrong_way > 0).then(|| format!("turned {} to face outward", counted(wrong_way, "triangle"))),
        );
        Ok(Self {
            origin,
            centroid: (moment / volume).into(),
            volume,
            bodies,
            is_sheet: false,
            groups: Groups::default(),
            repairs,
        })
    }
}

/// A well-shaped triangle's box meets about a dozen others, and each of a fan's meets all the rest.
fn crossing_budget(triangles: usize) -> usize {
    40 * triangles + 20_000_000
}

/// Whether a bolder repair closed seams, so that what it still finds wrong is the better thing to report.
fn is_progress(earlier: &ShapeError, later: &ShapeError) -> bool {
    match (earlier, later) {
        (ShapeError::Open { edges: before, .. }, ShapeError::Open { edges: after, .. }) => after < before,
        (ShapeError::Open { .. }, ShapeError::SelfContact { .. } | ShapeError::BodiesTouch { .. }) => true,
        _ => false,
    }
}

/// Whether each body is inside an odd number of others, unless two touch.
fn cavities(bodies: &[Faces]) -> Result<Vec<bool>, ShapeError> {
    let boxes: Vec<_> =
        bodies.iter().map(|faces| faces.bounds().grown(faces.bounds().resolution())).collect();
    let mut is_cavity = vec![false; bodies.len()];
    let contact = Hierarchy::new(&boxes).pairs(0.0, |a, b| {
        let at = bodies[a].contact(&bodies[b], boxes[a].resolution().max(boxes[b].resolution()));
        stop_at(
            at.map(|at| ShapeError::BodiesTouch { bodies: [a.min(b) + 1, a.max(b) + 1], at: at.into() }),
        )?;
        for (outer, inner) in [(a, b), (b, a)] {
            is_cavity[inner] ^= bodies[outer].encloses(bodies[inner].body.vertices[0]);
        }
        ControlFlow::Continue(())
    });
    contact.map_or(Ok(is_cavity), Err)
}
