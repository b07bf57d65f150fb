//! What the outside meets of any set of triangles.
//!
//! A single layer on any surface can meet a given value or velocity, so the surface need not be closed. Faces that
//! the outside cannot reach would carry nothing, and are left out. Faces that overlap in one plane would make the
//! matrix singular, and are clipped.

use super::bends::Bends;
use super::cut::Cutting;
use super::mend::{Mender, Tolerances};
use super::polygon::Polygon;
use super::sets::Sets;
use super::solid::{Holes, Solid, UNFINISHED};
use super::visibility::exposed_sides;
use super::welded::Welded;
use super::welder::Welder;
use super::{Body, topology};
use crate::geometry::ShapeError;
use crate::geometry::error::counted;

/// The share of the mesh's size within which faces touch. It covers coordinates printed to six digits.
const SLACK: f64 = 4e-6;

/// The thinnest triangle that is kept, as a share of the mesh's size.
const THINNEST: f64 = 1e-10;

/// The faces of `welded` that can be reached from outside: as bodies if they make any, or else as a sheet.
pub(super) fn exposed(welded: &Welded) -> Result<Solid, ShapeError> {
    let mut mender = Mender::run(welded, Tolerances { thinnest: THINNEST, widest: SLACK });
    let slack = welded.length(SLACK);
    topology::orient(&mut mender.triangles, &mut mender.edges.neighbours);
    let body = topology::whole(&mender);
    let cutting = Cutting::new(&body, slack);
    let sides = exposed_sides(&cutting.pieces, &patches(&body, &cutting), 2.0 * slack);
    let area_exposed_on = |side_count: usize| -> f64 {
        let pieces = cutting.pieces.iter().zip(&sides);
        pieces
            .filter(|(_, sides)| sides.iter().filter(|&&is| is).count() == side_count)
            .map(|(piece, _)| piece.area())
            .sum()
    };
    let (closing, open) = (area_exposed_on(1), area_exposed_on(2));
    if closing + open == 0.0 {
        return Err(ShapeError::Flat);
    }

    let mut repairs = mender.repairs_after(welded);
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

    let (kept, is_closing) = kept(welded, &body, &cutting, &sides);
    let solid = (open == 0.0).then(|| Solid::closed(&kept, Holes::AreRefused).ok()).flatten();
    let solid = match solid {
        Some(solid) => solid.without_voids(),
        None => sheet(kept, &is_closing)?,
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

/// The triangles of the exposed pieces, facing the outside, and for each whether its back is hidden.
fn kept(welded: &Welded, body: &Body, cutting: &Cutting, sides: &[[bool; 2]]) -> (Welded, Vec<bool>) {
    let mut welder = Welder::default();
    let (mut triangles, mut labels, mut is_closing) = (Vec::new(), Vec::new(), Vec::new());
    for ((Polygon { corners, .. }, &face), &[front, back]) in
        cutting.pieces.iter().zip(&cutting.sources).zip(sides)
    {
        for pair in corners[1..].windows(2).filter(|_| front || back) {
            let [first, second] = if front { [pair[0], pair[1]] } else { [pair[1], pair[0]] };
            triangles.push([corners[0], first, second].map(|corner| welder.index(corner)));
            labels.push(body.labels[face]);
            is_closing.push(front != back);
        }
    }
    let kept = Welded {
        vertices: welder.vertices,
        triangles,
        labels,
        bounds: welded.bounds,
        groups: welded.groups.clone(),
        bends: Bends::default(),
        repairs: Vec::new(),
    };
    (kept, is_closing)
}

/// All that was [`kept`], as one sheet.
fn sheet(mut kept: Welded, is_closing: &[bool]) -> Result<Solid, ShapeError> {
    // Mending drops and splits triangles. Labelled with their indices, they can be traced through it.
    let labels = std::mem::replace(&mut kept.labels, (0..kept.triangles.len() as u32).collect());
    let mut body =
        topology::whole(&Mender::run(&kept, Tolerances { thinnest: THINNEST, widest: 2.0 * SLACK }));
    if body.triangles.is_empty() {
        return Err(ShapeError::Flat);
    }
    let sources = std::mem::take(&mut body.labels);
    body.labels = sources.iter().map(|&source| labels[source as usize]).collect();
    if sources.iter().any(|&source| is_closing[source as usize]) {
        body.is_closing = sources.iter().map(|&source| is_closing[source as usize]).collect();
    }
    Ok(Solid::of_sheet(&kept, body))
}
