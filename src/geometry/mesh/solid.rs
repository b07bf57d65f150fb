//! From welded triangles to bodies that bound a volume, or to a sheet.

use super::bends::Bends;
use super::faces::{Crossing, crossing_budget};
use super::holes::FILLINGS;
use super::mend::{Mender, Tolerances};
use super::sets::Sets;
use super::welded::Welded;
use super::{Body, Faces, Groups, topology};
use crate::geometry::ShapeError;
use crate::geometry::error::{coordinates, counted};
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use nalgebra::{Point3, Vector3};
use std::ops::ControlFlow;

/// In the order to try them, since the gentlest repair that works is taken. They suit rounding in f64, in f32, and in
/// numbers printed short.
const ATTEMPTS: [Tolerances; 4] = [
    Tolerances { thinnest: 1e-13, widest: 1e-11 },
    Tolerances { thinnest: 1e-13, widest: 1e-6 },
    Tolerances { thinnest: 1e-6, widest: 1e-5 },
    Tolerances { thinnest: 1e-13, widest: 1e-4 },
];

/// The farthest that unfolding a sliver moves the surface, as a share of the mesh's size.
const WIDEST_FOLD: f64 = 1e-2;

pub(super) const UNFINISHED: &str =
    "did not finish the search for faces that cross: too many are long and thin";

/// Closed bodies that neither cross nor touch, or one sheet.
#[derive(Debug, PartialEq)]
pub(super) struct Solid {
    /// The bodies and the centroid are relative to this.
    pub(super) origin: Vector3<f64>,
    pub(super) centroid: Point3<f64>,
    pub(super) volume: f64,
    pub(super) bodies: Vec<Body>,
    /// For each body, how many others it lies within. A cavity's is odd.
    depths: Vec<usize>,
    pub(super) is_sheet: bool,
    /// The number of connected surfaces. A sheet has them all as its one body.
    pub(super) surface_count: usize,
    pub(super) groups: Groups,
    pub(super) bends: Bends,
    pub(super) repairs: Vec<String>,
}

// No NaN gets in. Saying so lets `Arc` compare pointers first.
impl Eq for Solid {}

/// What becomes of small holes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holes {
    AreClosed,
    AreRefused,
}

impl Solid {
    /// The bodies that `welded` makes after the gentlest repair that works.
    pub(super) fn closed(welded: &Welded, holes: Holes) -> Result<Self, ShapeError> {
        let judge = |mut mender: Mender| match Self::checked(welded, &mender) {
            Err(first @ ShapeError::SelfContact { .. })
                if mender.unfold_slivers(welded.length(WIDEST_FOLD)) =>
            {
                // Unfolding may have made a fault of its own.
                Self::checked(welded, &mender)
                    .map_err(|then| if progress(&then) < progress(&first) { first } else { then })
            }
            result => result,
        };
        match gentlest(welded, judge) {
            Err((open @ ShapeError::Open { .. }, attempt)) if holes == Holes::AreClosed => {
                let mut failure = open;
                for filling in FILLINGS {
                    let mut mender = Mender::run(welded, attempt);
                    let boxes = mender.close_holes(filling);
                    let is_in_a_hole = |at: &[f64]| {
                        let at = Point3::from_slice(at);
                        boxes.iter().any(|hole| hole.grown(0.1 * hole.size()).squared_distance(at) == 0.0)
                    };
                    // A fault that the filling made is not the user's, so it is not reported.
                    match judge(mender) {
                        Err(ShapeError::SelfContact { at }) if is_in_a_hole(&at) => {}
                        Err(ShapeError::NotManifold { .. }) => {}
                        Err(error) => failure = error,
                        solid => return solid,
                    }
                }
                Err(failure)
            }
            result => result.map_err(|(error, _)| error),
        }
    }

    /// All of `welded` as an open surface, if its faces do not cross.
    pub(super) fn sheet(welded: &Welded) -> Result<Self, ShapeError> {
        let judge = |mut mender: Mender| {
            if mender.triangles.is_empty() {
                return Err(ShapeError::Empty);
            }
            let faces = Faces::new(topology::sheet(&mut mender)?);
            match faces.self_crossing(&mut crossing_budget(mender.triangles.len())) {
                Some(Crossing::Near(at)) => Err(ShapeError::SelfContact { at: coordinates(at) }),
                crossing => {
                    let mut repairs = mender.repairs_after(welded);
                    repairs.extend(crossing.map(|_| UNFINISHED.into()));
                    Ok(Self::of_sheet(welded, faces.body).with_repairs(repairs))
                }
            }
        };
        gentlest(welded, judge).map_err(|(error, _)| error)
    }

    /// The sheet `body`, which was made of `welded`, and may have closed parts.
    pub(super) fn of_sheet(welded: &Welded, mut body: Body) -> Self {
        let origin = welded.bounds.local_origin();
        body.vertices.iter_mut().for_each(|vertex| *vertex -= origin);
        let (volume, centroid) = body.sheet_volume_and_centroid();
        Self {
            origin,
            centroid,
            volume,
            surface_count: Sets::of_triangles(&body.triangles, body.vertices.len()).members().len(),
            bodies: vec![body],
            depths: vec![0],
            is_sheet: true,
            groups: welded.groups.clone(),
            bends: Bends::default(),
            repairs: Vec::new(),
        }
    }

    pub(super) fn with_repairs(self, repairs: Vec<String>) -> Self {
        Self { repairs, ..self }
    }

    /// Only the bodies that lie within no other.
    pub(super) fn without_voids(mut self) -> Self {
        let hidden = self.depths.iter().filter(|&&depth| depth > 0).count();
        if hidden == 0 {
            return self;
        }
        let mut depths = self.depths.into_iter();
        self.bodies.retain(|_| depths.next() == Some(0));
        self.repairs.push(format!(
            "left out {} that cannot be reached from outside",
            counted(hidden, "inner surface")
        ));
        let depths = vec![0; self.bodies.len()];
        let (volume, centroid) = volume_and_centroid(&self.bodies, &depths);
        Self { volume, centroid, surface_count: depths.len(), depths, ..self }
    }

    /// The bodies that the triangles of `mender` make as they are.
    fn checked(welded: &Welded, mender: &Mender) -> Result<Self, ShapeError> {
        if mender.triangles.is_empty() {
            return Err(ShapeError::Flat);
        }
        let (mut budget, mut repairs) =
            (crossing_budget(mender.triangles.len()), mender.repairs_after(welded));
        let (bodies, turned): (Vec<_>, Vec<_>) = topology::bodies(mender)?.into_iter().unzip();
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
        repairs.extend((!is_checked).then(|| UNFINISHED.into()));
        let (depths, origin) = (depths(&bodies)?, welded.bounds.local_origin());
        let mut bodies: Vec<_> = bodies.into_iter().map(|faces| faces.body).collect();
        let mut wrong_way = 0;
        for ((body, turned), depth) in bodies.iter_mut().zip(turned).zip(&depths) {
            body.vertices.iter_mut().for_each(|vertex| *vertex -= origin);
            // In a file, a cavity's wall should face into the cavity.
            wrong_way += if depth % 2 == 1 { body.triangles.len() - turned } else { turned };
        }
        repairs.extend(
            (wrong_way > 0).then(|| format!("turned {} to face outward", counted(wrong_way, "triangle"))),
        );
        let (volume, centroid) = volume_and_centroid(&bodies, &depths);
        let (surface_count, groups, bends) = (bodies.len(), welded.groups.clone(), welded.bends.clone());
        Ok(Self {
            origin,
            centroid,
            volume,
            bodies,
            depths,
            is_sheet: false,
            surface_count,
            groups,
            bends,
            repairs,
        })
    }
}

/// What `judge` makes of the first of the [`ATTEMPTS`] that it accepts. Or else the error with the most [`progress`], and
/// the attempt that gave it.
fn gentlest(
    welded: &Welded,
    judge: impl Fn(Mender) -> Result<Solid, ShapeError>,
) -> Result<Solid, (ShapeError, Tolerances)> {
    let (mut failure, mut tried) = ((ShapeError::Empty, ATTEMPTS[0]), None);
    for attempt in ATTEMPTS {
        let mender = Mender::run(welded, attempt);
        let before = tried.replace(mender.triangles.clone());
        if before == tried {
            continue;
        }
        match judge(mender) {
            Ok(solid) => return Ok(solid),
            Err(error) if before.is_none() || progress(&error) > progress(&failure.0) => {
                failure = (error, attempt)
            }
            Err(_) => {}
        }
    }
    Err(failure)
}

/// How far the checks got before they found `error`: the stage, and then the fewer faulty edges the farther.
///
/// What a bolder repair leaves is the better thing to report.
fn progress(error: &ShapeError) -> (usize, isize) {
    match *error {
        ShapeError::NotManifold { edges, .. } => (1, -(edges as isize)),
        ShapeError::Open { edges, .. } => (2, -(edges as isize)),
        ShapeError::SelfContact { .. } => (3, 0),
        ShapeError::BodiesTouch { .. } => (4, 0),
        _ => (0, 0),
    }
}

/// How many others each body is inside, unless two touch.
fn depths(bodies: &[Faces]) -> Result<Vec<usize>, ShapeError> {
    let boxes: Vec<_> =
        bodies.iter().map(|faces| faces.bounds().grown(faces.bounds().resolution())).collect();
    let mut depths = vec![0; bodies.len()];
    let contact = Hierarchy::new(&boxes).pairs(0.0, |a, b| {
        let at = bodies[a].contact(&bodies[b], boxes[a].resolution().max(boxes[b].resolution()));
        stop_at(
            at.map(|at| ShapeError::BodiesTouch { bodies: [a.min(b) + 1, a.max(b) + 1], at: at.into() }),
        )?;
        for (outer, inner) in [(a, b), (b, a)] {
            depths[inner] += usize::from(bodies[outer].encloses(bodies[inner].body.vertices[0]));
        }
        ControlFlow::Continue(())
    });
    contact.map_or(Ok(depths), Err)
}

/// Of `bodies`, less those that are cavities.
fn volume_and_centroid(bodies: &[Body], depths: &[usize]) -> (f64, Point3<f64>) {
    let (mut volume, mut moment) = (0.0, Vector3::zeros());
    for (body, depth) in bodies.iter().zip(depths) {
        let (enclosed, centroid) = body.volume_and_centroid();
        let signed = if depth % 2 == 1 { -enclosed } else { enclosed };
        (volume, moment) = (volume + signed, moment + signed * centroid.coords);
    }
    (volume, (moment / volume).into())
}
