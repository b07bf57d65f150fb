//! What the outside meets of any set of triangles.
//!
//! A single layer on any surface can meet a given value or velocity, so the surface need not be closed. Faces that
//! the outside cannot reach would carry nothing, and are left out. Faces that overlap in one plane would make the
//! matrix singular, and are clipped.

use super::cut::Cutting;
use super::mend::Welder;
use super::polygon::Polygon;
use super::sets::Sets;
use super::solid::{Holes, Solid, UNFINISHED};
use super::visibility::exposed_sides;
use super::welded::Welded;
use super::{Body, topology};
use crate::geometry::ShapeError;
use crate::geometry::error::counted;

/// The share of the mesh's size within which faces touch. It covers coordinates printed to six digits.
const SLACK: f64 = 4e-6;

/// The thinnest triangle that is kept, likewise.
const THINNEST: f64 = 1e-10;

/// The faces of `welded` that can be reached from outside: as bodies if they make any, or else as a sheet.
pub(super) fn exposed(welded: &Welded) -> Result<Solid, ShapeError> {
    let (mut mender, slack) = (welded.mended((THINNEST, SLACK)), welded.length(SLACK));
    topology::orient(&mut mender.triangles, &mut mender.edges.neighbours);
    let body =
        topology::whole(&mender.vertices, (&mender.triangles, &mender.labels), &mender.edges.neighbours);
    let cutting = Cutting::new(&body, slack);
    let sides = exposed_sides(&cutting.pieces, &patches(&body, &cutting), 2.0 * slack);
    let area_of = |count: usize| -> f64 {
        let pieces = cutting.pieces.iter().zip(&sides);
        pieces
            .filter(|(_, sides)| sides.iter().filter(|&&is| is).count() == count)
            .map(|(piece, _)| piece.area())
            .sum()
    };
    let (closing, open) = (area_of(1), area_of(2));
    if closing + open == 0.0 {
        return Err(ShapeError::Flat);
    }

    let mut repairs = Vec::from_iter(welded.repairs.iter().cloned().chain(mender.repairs()));
    let before = repairs.len();
    repairs.extend((!cutting.is_complete).then(|| UNFINISHED.into()));
    repairs.extend(
        (cutting.count > 0).then(|| format!("cut {} where others meet them", counted(cutting.count, "face"))),
    );
    let hidden = 1.0 - (closing + open) / body.area();
    repairs.extend((hidden > SLACK).then(|| {
        format!(
            "left out {} of the area, which is doubled or cannot be reached from outside",
            percent(hidden)
        )
    }));
    repairs.extend((open > 0.0).then(|| {
        format!(
            "took the open faces, {} of the surface, as sheets with the field on both sides",
            percent(open / (closing + open))
        )
    }));
    repairs
        .extend((repairs.len() == before).then(|| "took the bodies as they are, though they touch".into()));

    let mut kept = kept(welded, &body, &cutting, &sides);
    let labels = std::mem::take(&mut kept.labels);
    kept.labels = labels.iter().map(|label| label / 2).collect();
    let solid = (open == 0.0).then(|| Solid::closed(&kept, Holes::AreRefused).ok()).flatten();
    let solid = match solid {
        Some(solid) => solid.without_voids(),
        None => sheet(&Welded { labels, ..kept })?,
    };
    Ok(solid.with_repairs(repairs))
}

fn percent(share: f64) -> String {
    if share < 0.001 { "under 0.1 %".into() } else { format!("{:.1} %", 100.0 * share) }
}

/// The sets of pieces that are whole triangles and neighbours, with nothing else between them.
fn patches(body: &Body, cutting: &Cutting) -> Vec<Vec<usize>> {
    let mut patches = Sets::new(cutting.pieces.len());
    let is_whole = |face: usize| cutting.is_met.get(face) == Some(&false);
    for (piece, &face) in cutting.sources.iter().enumerate().filter(|&(_, &face)| is_whole(face)) {
        for other in
            body.neighbours[face].map(|other| other as usize).into_iter().filter(|&other| is_whole(other))
        {
            patches.join(piece, cutting.sources.partition_point(|&source| source < other));
        }
    }
    patches.members()
}

/// The triangles of the exposed pieces, which face the outside. Each has twice its label, and one more if it closes.
fn kept(welded: &Welded, body: &Body, cutting: &Cutting, sides: &[[bool; 2]]) -> Welded {
    let (mut welder, mut triangles, mut labels) = (Welder::default(), Vec::new(), Vec::new());
    for ((Polygon { corners, .. }, &face), &[front, back]) in
        cutting.pieces.iter().zip(&cutting.sources).zip(sides)
    {
        for pair in corners[1..].windows(2).filter(|_| front || back) {
            let [first, second] = if front { [pair[0], pair[1]] } else { [pair[1], pair[0]] };
            triangles.push([corners[0], first, second].map(|corner| welder.index(corner)));
            labels.push(2 * body.labels[face] + u32::from(front != back));
        }
    }
    let (groups, bends, repairs) = (welded.groups.clone(), Default::default(), Vec::new());
    Welded { vertices: welder.vertices, triangles, labels, bounds: welded.bounds, groups, bends, repairs }
}

/// All that was [`kept`], as one sheet.
fn sheet(kept: &Welded) -> Result<Solid, ShapeError> {
    let mender = kept.mended((THINNEST, 2.0 * SLACK));
    let mut body =
        topology::whole(&mender.vertices, (&mender.triangles, &mender.labels), &mender.edges.neighbours);
    if body.triangles.is_empty() {
        return Err(ShapeError::Flat);
    }
    if body.labels.iter().any(|label| label % 2 == 1) {
        body.is_closing = body.labels.iter().map(|label| label % 2 == 1).collect();
    }
    body.labels.iter_mut().for_each(|label| *label /= 2);
    Ok(Solid::of_sheet(kept, body))
}
