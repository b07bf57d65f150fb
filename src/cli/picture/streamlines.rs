//! Evenly spaced streamlines: each is followed until it comes close to one that is already drawn.

use std::collections::{HashMap, VecDeque};

use super::canvas::{Canvas, Colour, Pixel};
use super::raster::Raster;
use reskel::file::sort_by_number;

/// The distance in pixels at which a line starts from its neighbours, and at which it ends.
const SPACING: f64 = 24.0;
const CLOSEST: f64 = 0.4 * SPACING;
const STEP: f64 = 2.0;
const MOST_STEPS: usize = 3000;
const FEWEST_STEPS: usize = 25;
const STEPS_PER_ARROW: usize = 190;
const COLOUR: Colour = [255, 255, 255, 200];

/// The components of a flow across and up a plot, in which one unit of length is `zoom` pixels each way.
pub struct Flow {
    pub components: [Raster; 2],
    pub zoom: Pixel,
    /// Below this speed the direction is noise.
    pub least_speed: f64,
}

impl Flow {
    pub fn direction(&self, pixel: Pixel) -> Option<Pixel> {
        let velocity = Pixel::new(self.components[0].value(pixel)?, -self.components[1].value(pixel)?);
        (velocity / self.least_speed).try_normalize(1.0)?.component_mul(&self.zoom).try_normalize(0.0)
    }

    /// Whether `pixel` is well inside the flow. A line that started on a wall would only hide it.
    fn is_clear(&self, pixel: Pixel) -> bool {
        let sides = [Pixel::x(), -Pixel::x(), Pixel::y(), -Pixel::y()];
        sides.iter().all(|side| self.components[0].value(pixel + side * CLOSEST).is_some())
    }

    /// One step of the midpoint rule. It fails at a stagnation point, where the direction turns sharply.
    fn advance(&self, from: Pixel, step: f64) -> Option<Pixel> {
        let first = self.direction(from)?;
        let middle = self.direction(from + first * step / 2.0).filter(|middle| middle.dot(&first) > 0.5)?;
        Some(from + middle * step)
    }

    /// The line through `seed`, in the direction of the flow.
    fn follow(&self, seed: Pixel, drawn: &Occupancy) -> Vec<Pixel> {
        /// A line's latest points are always close to its tip.
        const LAG: usize = (2.0 * CLOSEST / STEP) as usize;
        let (mut line, mut own) = (vec![seed], Occupancy::default());
        for step in [-STEP, STEP] {
            line.reverse();
            let tail = line.len().saturating_sub(LAG);
            own.0.clear();
            line[..tail].iter().for_each(|&point| own.add(point));
            while let Some(next) =
                self.advance(line[line.len() - 1], step).filter(|_| line.len() < MOST_STEPS)
            {
                if line.len() > LAG && (next - line[0]).norm() < STEP {
                    line.push(line[0]);
                    return if step < 0.0 { line.into_iter().rev().collect() } else { line };
                }
                // A line may run on towards its own start, so that a closed orbit closes.
                let is_closing = (next - line[0]).norm() < CLOSEST + STEP;
                if drawn.is_near(next, CLOSEST) || (!is_closing && own.is_near(next, CLOSEST)) {
                    break;
                }
                line.push(next);
                if let Some(&point) = line.iter().nth_back(LAG) {
                    own.add(point);
                }
            }
        }
        line
    }

    /// Seeds each line beside an earlier one, and from a coarse grid where there is none.
    fn lines(&self, size: [u32; 2]) -> Vec<Vec<Pixel>> {
        let along = |length: u32| (SPACING as u32 / 2..length).step_by(SPACING as usize / 2).map(f64::from);
        let mut grid =
            Vec::from_iter(along(size[0]).flat_map(|x| along(size[1]).map(move |y| Pixel::new(x, y))));
        let centre = Pixel::new(size[0].into(), size[1].into()) / 2.0;
        sort_by_number(&mut grid, &|point| -(point - centre).norm());
        let (mut lines, mut drawn, mut seeds) = (Vec::new(), Occupancy::default(), VecDeque::new());
        while let Some(seed) = seeds.pop_front().or_else(|| grid.pop()) {
            if drawn.is_near(seed, 0.9 * SPACING) || !self.is_clear(seed) {
                continue;
            }
            let line = self.follow(seed, &drawn);
            if line.len() >= FEWEST_STEPS {
                line.iter().for_each(|&point| drawn.add(point));
                for pair in line.windows(2).step_by(5) {
                    let aside = normal(pair[1] - pair[0]) * SPACING;
                    seeds.extend([pair[0] + aside, pair[0] - aside]);
                }
                lines.push(line);
            }
        }
        lines
    }

    pub fn draw(&self, canvas: &mut Canvas) {
        let lines = self.lines(canvas.size());
        let arrows = lines.iter().flat_map(|line| {
            let count = line.len().div_ceil(STEPS_PER_ARROW);
            (0..count).map(move |k| {
                let index = (2 * k + 1) * line.len() / (2 * count);
                let (middle, ahead) = (line[index], (line[index + 1] - line[index - 1]).normalize());
                let (base, aside) = (middle - ahead * 5.0, normal(ahead) * 4.5);
                vec![middle + ahead * 7.0, base + aside, base - aside]
            })
        });
        canvas.stroke(&lines, COLOUR, 1.4);
        canvas.fill(&Vec::from_iter(arrows), COLOUR);
    }
}

fn normal(direction: Pixel) -> Pixel {
    Pixel::new(-direction.y, direction.x).normalize()
}

/// Points, sorted into squares as wide as the largest distance that is asked about.
#[derive(Default)]
struct Occupancy(HashMap<[i32; 2], Vec<Pixel>>);

impl Occupancy {
    fn square(point: Pixel) -> [i32; 2] {
        (point / SPACING).map(|coordinate| coordinate.floor() as i32).into()
    }

    fn add(&mut self, point: Pixel) {
        self.0.entry(Self::square(point)).or_default().push(point);
    }

    fn is_near(&self, point: Pixel, distance: f64) -> bool {
        let [low, high] = [-distance, distance].map(|offset| Self::square(point.add_scalar(offset)));
        let squares = (low[0]..=high[0]).flat_map(|x| (low[1]..=high[1]).map(move |y| [x, y]));
        squares
            .filter_map(|square| self.0.get(&square))
            .flatten()
            .any(|other| (other - point).norm() < distance)
    }
}
