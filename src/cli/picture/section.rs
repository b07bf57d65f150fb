//! A flat view of a domain: the plane itself, or a cross-section of space.

use reskel::file::quantity::AXES;
use reskel::file::report::table;

use super::canvas::{Canvas, INK, PAPER, Pixel, mix};
use super::frame::{Frame, Scale};
use super::palette;
use crate::cli::scene::{Backdrop, Floor, Position, Region, Scene, Skin};
use std::collections::BTreeMap;

pub const LARGEST_PLOT: [u32; 2] = [1300, 860];

/// Segments, joined where they follow on.
type Runs = Vec<Vec<Pixel>>;

pub struct Section {
    pub frame: Frame,
    /// Across, up, and normal to the view.
    pub axes: [usize; 3],
    /// Where the view lies on its normal.
    pub depth: f64,
    /// Which cross-section it is, if it is one.
    pub title: String,
    /// The closed boundaries in the view.
    outlines: Runs,
    /// The sheets, and the edge of a floor.
    lines: Runs,
    materials: Runs,
    /// Each part of each boundary.
    parts: Vec<Runs>,
    /// What lies beneath a floor.
    beneath: Vec<Pixel>,
    /// A point of its edge, on which outlines may end.
    apex: Option<Pixel>,
}

impl Section {
    pub fn new(scene: &Scene, region: Region) -> Self {
        let room = if scene.dimension == 3 { [760, 760] } else { LARGEST_PLOT };
        Self::of_skins(&Vec::from_iter(&scene.skins), &scene.backdrop, scene.dimension, region, room)
    }

    /// The view of `skins` in a plot that has so much `room`.
    pub fn of_skins(
        skins: &[&Skin],
        backdrop: &Backdrop,
        dimension: usize,
        region: Region,
        room: [u32; 2],
    ) -> Self {
        let axes = region.axes();
        let [across, up, _] = axes.map(|axis| Scale::new(AXES[axis], [region.min[axis], region.max[axis]]));
        let (depth, is_cut) = (region.min[axes[2]], dimension == 3);
        let frame = Frame::to_scale(across, up, room);
        let title =
            if is_cut { format!("{} = {}", AXES[axes[2]], table::number(depth, 4)) } else { String::new() };
        let (outlines, lines, materials, parts, beneath, apex) = Default::default();
        let mut section =
            Self { frame, axes, depth, title, outlines, lines, materials, parts, beneath, apex };
        let (mut outlines, mut lines, mut materials) = (Vec::new(), Vec::new(), Vec::new());
        for skin in skins {
            if skin.is_sheet { &mut lines } else { &mut outlines }
                .append(&mut section.segments(skin, &|_| true));
            for part in 0..skin.part_names.len() {
                section.parts.push(join(section.segments(skin, &|cell| skin.parts[cell] == Some(part))));
            }
        }
        for skin in &backdrop.materials {
            materials.append(&mut section.segments(skin, &|_| true));
        }
        (section.outlines, section.lines, section.materials) = (join(outlines), join(lines), join(materials));
        if let Some(floor) = &backdrop.floor {
            let (beneath, edge) = section.cut_along(floor, &region);
            (section.beneath, section.apex) = (beneath, edge.first().copied());
            section.lines.extend((!edge.is_empty()).then_some(edge));
        }
        for substrate in &backdrop.substrates {
            section
                .materials
                .extend(Some(section.cut_along(substrate, &region).1).filter(|edge| !edge.is_empty()));
        }
        section
    }

    /// The part of the rectangle of `region` that lies beneath `floor`, and the edge between.
    fn cut_along(&self, floor: &Floor, region: &Region) -> (Vec<Pixel>, Vec<Pixel>) {
        let [across, up] = [0, 1].map(|k| Position::ith(self.axes[k], region.sides()[self.axes[k]]));
        let corners = [Position::zeros(), across, across + up, up].map(|offset| region.min + offset);
        let (mut beneath, mut edge) = (Vec::new(), Vec::new());
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let [start, end] = [from, to].map(|corner| floor.height(corner));
            let crossing =
                ((start < 0.0) != (end < 0.0)).then(|| self.pixel(&from.lerp(to, start / (start - end))));
            let corner = (start < 0.0).then(|| self.pixel(from));
            beneath.extend(corner.into_iter().chain(crossing));
            edge.extend(crossing);
        }
        (beneath, edge)
    }

    pub fn pixel(&self, position: &Position) -> Pixel {
        self.frame.pixel([position[self.axes[0]], position[self.axes[1]]])
    }

    /// How far `position` lies towards the eye.
    pub fn nearness(&self, position: &Position) -> f64 {
        Position::ith(self.axes[0], 1.0).cross(&Position::ith(self.axes[1], 1.0)).dot(position)
    }

    /// Those of the cells of `skin` whose indices are `wanted`.
    fn segments(&self, skin: &Skin, wanted: &dyn Fn(usize) -> bool) -> Vec<[Pixel; 2]> {
        // Patches that meet in the view agree on that only to rounding, so the cut is made a little before it.
        let depth = self.depth - 1e-7 * Region::around([skin]).sides().norm();
        let height = |corner: usize| skin.vertices[corner][self.axes[2]] - depth;
        // An edge is always followed upwards, so that the two triangles on it find the very same point.
        let crossing = |(a, b): (usize, usize)| {
            let (low, high) = if height(a) < height(b) { (a, b) } else { (b, a) };
            let point =
                || skin.vertices[low].lerp(&skin.vertices[high], height(low) / (height(low) - height(high)));
            (height(low) < 0.0 && height(high) >= 0.0).then(|| self.pixel(&point()))
        };
        let segment = |cell: &[usize]| match *cell {
            [a, b, c] => {
                Vec::from_iter([(a, b), (b, c), (c, a)].into_iter().filter_map(crossing)).try_into().ok()
            }
            _ => Some([0, 1].map(|end| self.pixel(&skin.vertices[cell[end]]))),
        };
        skin.cells()
            .enumerate()
            .filter(|&(index, _)| wanted(index))
            .filter_map(|(_, cell)| segment(cell))
            .collect()
    }

    /// Erases what lies outside the domain.
    pub fn clip(&self, plot: &mut Canvas, is_exterior: bool) {
        // A loop may come as several open runs. Closed through one common point, they fill the same area
        // by the even-odd rule.
        let (apex, bridges) =
            (self.apex.or(self.outlines.first().map(|run| run[0])), bridges(&self.outlines));
        let close = |run: &Vec<Pixel>| {
            run.iter().copied().chain(apex.filter(|_| run.first() != run.last())).collect()
        };
        let beneath = Some(self.beneath.clone()).filter(|polygon| !polygon.is_empty());
        plot.keep(
            &Vec::from_iter(self.outlines.iter().chain(&bridges).map(close).chain(beneath)),
            !is_exterior,
        );
    }

    pub fn draw_outlines(&self, plot: &mut Canvas, width: f32) {
        plot.stroke(&self.materials, mix(PAPER, INK, 0.15), 0.7 * width);
        plot.stroke(&self.outlines, INK, width);
        plot.stroke(&self.lines, INK, 1.5 * width);
        for (runs, colour) in self.parts.iter().zip(palette::distinct()) {
            plot.stroke(runs, colour, 2.5 * width);
        }
    }
}

/// Joins consecutive segments into runs, leaving out points that are too close together to see.
fn join(segments: Vec<[Pixel; 2]>) -> Runs {
    let mut runs = Runs::new();
    for [start, end] in segments {
        match runs.last_mut().filter(|run| run.last() == Some(&start)) {
            Some(run) => {
                if (start - run[run.len() - 2]).norm() < 0.5 {
                    run.pop();
                }
                run.push(end);
            }
            None => runs.push(vec![start, end]),
        }
    }
    runs
}

/// Runs across the cracks between some `runs`. The cells of surfaces that were cut do not meet corner to corner.
fn bridges(runs: &Runs) -> Runs {
    /// In pixels.
    const WIDEST: f64 = 6.0;
    let mut ends = BTreeMap::new();
    for end in runs.iter().flat_map(|run| [run[0], run[run.len() - 1]]) {
        let key = [end.x.to_bits(), end.y.to_bits()];
        if ends.remove(&key).is_none() {
            ends.insert(key, end);
        }
    }
    let (mut loose, mut bridges) = (Vec::from_iter(ends.into_values()), Runs::new());
    while let Some(end) = loose.pop() {
        let distance = |other: &usize| (loose[*other] - end).norm();
        let nearest = (0..loose.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        if let Some(other) = nearest.filter(|other| distance(other) < WIDEST) {
            bridges.push(vec![end, loose.swap_remove(other)]);
        }
    }
    bridges
}
