//! The paths of the bodies in a simulation. A 3D problem is seen along one axis.

use super::canvas::{Canvas, Colour, INK, LINE_POINT_BYTES, PAPER, Pixel, drawing_bytes, mix};
use super::field::SOLID;
use super::palette;
use super::section::{LARGEST_PLOT, Section};
use crate::cli::arguments::View;
use crate::cli::scene::{Backdrop, Pose, Position, Region, Track};
use reskel::file::sort_by_number;

/// How many of its poses a body is shown in, at most, besides its last.
const GHOSTS: usize = 12;
/// With more movers than this, only their first and last poses are shown.
const CROWD: usize = 6;

/// Each track that moves, with its colour.
pub fn movers(tracks: &[Track]) -> impl Iterator<Item = (&Track, Colour)> {
    tracks.iter().filter(|track| track.moves() && !track.is_outer).zip(palette::distinct())
}

/// About the memory that the longest path or outline takes while it is drawn.
pub fn line_bytes(tracks: &[Track]) -> usize {
    let points = |track: &Track| track.poses.len().max(track.skin.cells().len() * track.skin.dimension);
    tracks.iter().map(points).max().unwrap_or(0) * LINE_POINT_BYTES
}

pub fn paths_bytes(tracks: &[Track]) -> usize {
    drawing_bytes(LARGEST_PLOT) + line_bytes(tracks)
}

pub fn paths(tracks: &[Track], backdrop: &Backdrop, dimension: usize, view: &View) -> Canvas {
    let swept = tracks.iter().flat_map(|track| {
        let poses = &track.poses[..if track.moves() { track.poses.len() } else { 1 }];
        poses.iter().map(|(_, pose)| Region::containing(track.vertices_at(pose)))
    });
    let materials = backdrop.materials.iter().filter(|_| tracks.is_empty());
    let swept = swept.chain(materials.map(|skin| Region::around([skin])));
    let mut region = Region::containing(swept.flat_map(|region| [region.min, region.max])).shown(
        dimension,
        view,
        0.04,
        backdrop.floor,
    );
    if dimension == 3 && view.slice.is_none() {
        region.flatten(1);
    }
    let outer = tracks.iter().filter(|track| track.is_outer).map(|track| &track.skin);
    let section = Section::of_skins(&Vec::from_iter(outer), backdrop, dimension, region, LARGEST_PLOT);
    let mut plot = Canvas::new(section.frame.size, SOLID);
    let mut domain = Canvas::new(section.frame.size, PAPER);
    section.clip(&mut domain, tracks.iter().all(|track| !track.is_outer));
    plot.paste(&domain, [0, 0]);
    section.draw_outlines(&mut plot, 2.2);
    for track in tracks.iter().filter(|track| !track.moves() && !track.is_outer) {
        draw_body(&mut plot, &section, track, &track.poses[0].1, SOLID, INK);
    }
    let ghosts = if movers(tracks).count() > CROWD { 1 } else { GHOSTS };
    for (track, colour) in movers(tracks) {
        let earlier = &track.poses[..track.poses.len() - 1];
        for (_, pose) in earlier.iter().step_by(earlier.len().div_ceil(ghosts)) {
            draw_body(&mut plot, &section, track, pose, mix(PAPER, colour, 0.14), mix(PAPER, colour, 0.55));
        }
    }
    for (track, colour) in movers(tracks) {
        draw_path(&mut plot, &section, &track.poses, colour, 2.6);
    }
    let mut last = Vec::from_iter(
        movers(tracks).filter_map(|(track, colour)| Some((track, track.poses.last()?.1, colour))),
    );
    sort_by_number(&mut last, &|body| section.nearness(&body.1.position));
    for (track, pose, colour) in last {
        draw_body(&mut plot, &section, track, &pose, colour, INK);
    }
    section.frame.surround(&plot, "")
}

pub fn draw_path(plot: &mut Canvas, section: &Section, poses: &[(usize, Pose)], colour: Colour, width: f32) {
    plot.stroke(&[poses.iter().map(|(_, pose)| section.pixel(&pose.position)).collect()], colour, width);
}

/// The silhouette of a body, with a spoke that shows its turn.
pub fn draw_body(
    plot: &mut Canvas,
    section: &Section,
    track: &Track,
    pose: &Pose,
    fill: Colour,
    edge: Colour,
) {
    let vertices = track.vertices_at(pose);
    let pixel = |corner: &usize| section.pixel(&vertices[*corner]);
    let polygons = match track.skin.dimension {
        2 if track.skin.is_sheet => track.skin.cells().map(|cell| cell.iter().map(pixel).collect()).collect(),
        2 => vec![track.skin.cells().chain(track.skin.cells().take(1)).map(|cell| pixel(&cell[0])).collect()],
        // The triangles all wind one way, so that together they fill without seams.
        _ => Vec::from_iter(track.skin.cells().map(|cell| {
            let [a, b, c] = [0, 1, 2].map(|k| pixel(&cell[k]));
            if (b - a).perp(&(c - a)) < 0.0 { vec![a, c, b] } else { vec![a, b, c] }
        })),
    };
    plot.stroke(&polygons, edge, 3.2);
    plot.fill(&polygons, fill);
    if track.moves() {
        draw_spoke(plot, section, track, pose, edge);
    }
}

/// A mark on the line from the centroid to the point that started farthest across the view.
fn draw_spoke(plot: &mut Canvas, section: &Section, track: &Track, pose: &Pose, colour: Colour) {
    let first = &track.poses[0].1;
    let offsets = track.skin.vertices.iter().map(|vertex| vertex - first.position);
    let across = |offset: &Position| offset[section.axes[0]];
    let Some(tip) = offsets.max_by(|a, b| across(a).total_cmp(&across(b))) else { return };
    let ends: [Pixel; 2] = [0.55, 0.9].map(|share| {
        section.pixel(&(pose.position + pose.orientation() / first.orientation() * tip * share))
    });
    plot.stroke(&[ends.to_vec()], colour, 1.6);
}
