//! The bodies of a 3D problem, shaded, and coloured by their traction or flux.

use reskel::file::quantity::AXES;
use reskel::nalgebra::{Matrix3, Vector3};

use super::canvas::{Canvas, INK, PAPER, Pixel, drawing_bytes, mix};
use super::frame::{Frame, Scale};
use super::palette::{self, Palette};
use crate::cli::scene::{Position, Region, Scene, Skin};

/// Samples to a pixel along each side, for smooth edges.
const SAMPLES: usize = 2;
const SMALLEST: u32 = 560;
/// The part of the visible surface whose values may lie beyond each end of the colour bar. The values are
/// infinite at sharp edges.
const CLIPPED: f64 = 0.01;

/// What one sample sees.
#[derive(Clone, Copy)]
struct Hit {
    nearness: f64,
    value: f64,
    light: f64,
}

/// The nearest surface at each sample of a square.
struct DepthBuffer {
    side: usize,
    hits: Vec<Option<Hit>>,
}

/// About the memory that [`draw`] takes.
pub fn bytes(height: u32) -> usize {
    let side = height.max(SMALLEST);
    (side as usize * SAMPLES).pow(2) * (size_of::<Option<Hit>>() + size_of::<f64>())
        + drawing_bytes([side; 2]) / 2
}

/// A picture about `height` pixels high, seen from above and in front with z upwards.
pub fn draw(scene: &Scene, height: u32) -> Canvas {
    let (bodies, side) = (scene.bodies(), height.max(SMALLEST));
    let towards_eye = Vector3::new(0.55, -0.72, 0.42).normalize();
    let right = Vector3::z().cross(&towards_eye).normalize();
    let turn = Matrix3::from_columns(&[right, right.cross(&towards_eye), towards_eye]).transpose();
    let seen = Region::containing(bodies.iter().flat_map(|skin| &skin.vertices).map(|vertex| turn * vertex));
    let mut buffer =
        DepthBuffer { side: side as usize * SAMPLES, hits: vec![None; (side as usize * SAMPLES).pow(2)] };
    let (centre, samples) = ((seen.min + seen.max) / 2.0, buffer.side as f64);
    let project = |vertex: &Position| {
        ((turn * vertex - centre) / seen.sides().xy().max() * 0.9).add_scalar(0.5) * samples
    };
    for skin in bodies {
        let values = vertex_values(skin, scene.trace.size());
        for cell in skin.cells() {
            buffer
                .add([0, 1, 2].map(|k| project(&skin.vertices[cell[k]])), [0, 1, 2].map(|k| values[cell[k]]));
        }
    }
    let palette = Palette::signed(buffer.range(), colorous::PLASMA);
    let mut plot = buffer.paint(&palette);
    draw_axes(&mut plot, &turn);
    let title =
        if scene.trace.size() == 1 { scene.trace.name.into() } else { format!("|{}|", scene.trace.name) };
    let unit = || Scale::new("", [0.0, 1.0]);
    let frame = Frame { across: unit(), up: unit(), size: [side; 2] };
    frame.with_bar(frame.leave_room(&plot), &palette, &title)
}

/// At each vertex, the mean by area of the cells' values, or of their sizes if they have several `components`.
fn vertex_values(skin: &Skin, components: usize) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); skin.vertices.len()];
    for (cell, values) in skin.cells().zip(skin.values.chunks(components)) {
        let value = if components == 1 { values[0] } else { values.iter().copied().fold(0.0, f64::hypot) };
        let area = skin.measure(cell);
        cell.iter().for_each(|&corner| sums[corner] = (sums[corner].0 + area * value, sums[corner].1 + area));
    }
    sums.into_iter().map(|(sum, area)| sum / area).collect()
}

impl DepthBuffer {
    fn add(&mut self, corners: [Position; 3], values: [f64; 3]) {
        let normal = (corners[1] - corners[0]).cross(&(corners[2] - corners[0]));
        let facing = normal.normalize() * normal.z.signum();
        let light = 0.5 + 0.5 * facing.dot(&Vector3::new(-0.35, -0.5, 0.8).normalize()).max(0.0);
        let Region { min, max } = Region::containing(corners);
        let span = |axis: usize| min[axis].ceil() as usize..(max[axis] as usize + 1).min(self.side);
        for (y, x) in span(1).flat_map(|y| span(0).map(move |x| (y, x))) {
            let offsets = corners.map(|corner| corner.xy() - Pixel::new(x as f64, y as f64));
            let weights =
                Vector3::from_fn(|k, _| offsets[(k + 1) % 3].perp(&offsets[(k + 2) % 3]) / normal.z);
            let nearness = weights.dot(&Vector3::from(corners.map(|corner| corner.z)));
            let hit = &mut self.hits[y * self.side + x];
            if weights.iter().all(|&weight| weight >= 0.0) && hit.is_none_or(|hit| hit.nearness < nearness) {
                *hit = Some(Hit { nearness, value: weights.dot(&Vector3::from(values)), light });
            }
        }
    }

    fn range(&self) -> [f64; 2] {
        let mut values = Vec::from_iter(self.hits.iter().flatten().map(|hit| hit.value));
        values.sort_unstable_by(f64::total_cmp);
        let clipped = (values.len() as f64 * CLIPPED) as usize;
        let [low, high] = palette::range(values[clipped..values.len() - clipped].iter().copied());
        // A nearly even value, as on a sphere, should look even rather than show its discretization error.
        let widening = (0.25 * low.abs().max(high.abs()) - (high - low)).max(0.0) / 2.0;
        [low - widening, high + widening]
    }

    fn paint(&self, palette: &Palette) -> Canvas {
        let colour = |hit: Hit| mix([0, 0, 0, 255], palette.colour(hit.value), hit.light);
        let mut canvas = Canvas::new([(self.side / SAMPLES) as u32; 2], PAPER);
        canvas.shade(|pixel| {
            let first = (pixel.y as usize * self.side + pixel.x as usize) * SAMPLES;
            let hits =
                (0..SAMPLES * SAMPLES).map(|k| self.hits[first + k / SAMPLES * self.side + k % SAMPLES]);
            let colours = hits.map(|hit| hit.map_or(PAPER, colour)).zip(1..);
            Some(colours.fold(PAPER, |mean, (colour, count)| mix(mean, colour, 1.0 / f64::from(count))))
        });
        canvas
    }
}

/// Shows in a corner which way the axes point.
fn draw_axes(plot: &mut Canvas, turn: &Matrix3<f64>) {
    let origin = Pixel::new(24.0, f64::from(plot.size()[1]) - 40.0);
    for (direction, name) in turn.column_iter().zip(AXES) {
        let direction = direction.xy();
        plot.stroke(&[vec![origin, origin + direction * 48.0]], INK, 1.6);
        plot.write(name, origin + direction * 48.0 + direction.normalize() * 14.0, u32::MAX, false);
    }
}
