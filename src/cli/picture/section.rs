//! A flat view of a domain: the plane itself, or a cross-section of space.

use super::canvas::{Canvas, INK, Pixel};
use super::frame::{Frame, Scale};
use crate::cli::quantity::AXES;
use crate::cli::report::table;
use crate::cli::scene::{Position, Region, Scene, Skin};

pub struct Section {
    pub frame: Frame,
    /// Across, up, and normal to the view.
    pub axes: [usize; 3],
    /// Where the view lies on its normal.
    pub depth: f64,
    /// Which cross-section it is, if it is one.
    pub title: String,
    /// The boundaries in the view, as runs of segments.
    outlines: Vec<Vec<Pixel>>,
}

impl Section {
    pub fn new(scene: &Scene, region: Region) -> Self {
        let room = if scene.dimension == 3 { [760, 760] } else { [1300, 860] };
        Self::of_skins(&scene.skins, scene.dimension, region, room)
    }

    /// The view of `skins` in a plot that has so much `room`.
    pub fn of_skins<'a>(
        skins: impl IntoIterator<Item = &'a Skin>,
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
        let mut section = Self { frame, axes, depth, title, outlines: Vec::new() };
        section.outlines = join(skins.into_iter().flat_map(|skin| section.segments(skin)));
        section
    }

    pub fn pixel(&self, position: &Position) -> Pixel {
        self.frame.pixel([position[self.axes[0]], position[self.axes[1]]])
    }

    /// How far `position` lies towards the eye.
    pub fn nearness(&self, position: &Position) -> f64 {
        Position::ith(self.axes[0], 1.0).cross(&Position::ith(self.axes[1], 1.0)).dot(position)
    }

    fn segments(&self, skin: &Skin) -> Vec<[Pixel; 2]> {
        let height = |corner: usize| skin.vertices[corner][self.axes[2]] - self.depth;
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
        skin.cells().filter_map(segment).collect()
    }

    /// Erases what lies outside the domain.
    pub fn clip(&self, plot: &mut Canvas, is_exterior: bool) {
        // Runs that are all closed through one point enclose together what the loops that they form do.
        let apex = self.outlines.first().map(|run| run[0]);
        let close = |run: &Vec<Pixel>| {
            run.iter().copied().chain(apex.filter(|_| run.first() != run.last())).collect()
        };
        plot.keep(&Vec::from_iter(self.outlines.iter().map(close)), !is_exterior);
    }

    pub fn draw_outlines(&self, plot: &mut Canvas, width: f32) {
        plot.stroke(&self.outlines, INK, width);
    }
}

/// Joins consecutive segments into runs, leaving out points that are too close together to see.
fn join(segments: impl Iterator<Item = [Pixel; 2]>) -> Vec<Vec<Pixel>> {
    let mut runs: Vec<Vec<Pixel>> = Vec::new();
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
