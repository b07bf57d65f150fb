//! Values on a rectangular grid, read between their points.

use std::io::{self, Read, Write};

use super::canvas::{Canvas, Colour, INK, Pixel, mix};
use super::palette::{self, Palette};
use crate::cli::scratch::{read_numbers, write_numbers};

/// About how many contour lines a picture has at most.
const CONTOURS: f64 = 26.0;

pub struct Raster {
    /// Rows from the bottom up, with NaN where there is no value. Both counts are at least 2.
    values: Vec<f64>,
    counts: [usize; 2],
    /// The plot, whose corners are those of the grid.
    size: Pixel,
}

impl Raster {
    pub fn new(values: Vec<f64>, counts: [usize; 2], size: [u32; 2]) -> Self {
        Self { values, counts, size: Pixel::new(size[0].into(), size[1].into()) }
    }

    pub fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        write_numbers(output, &self.values)
    }

    pub fn read(input: &mut impl Read, counts: [usize; 2], size: [u32; 2]) -> io::Result<Self> {
        let mut values = vec![0.0; counts[0] * counts[1]];
        read_numbers(input, &mut values).map(|()| Self::new(values, counts, size))
    }

    pub fn range(&self) -> [f64; 2] {
        palette::range(self.values.iter().copied())
    }

    /// The least and the greatest value, if there are any.
    pub fn extremes(&self) -> Vec<f64> {
        let finite = || self.values.iter().copied().filter(|value| value.is_finite());
        [f64::min, f64::max].into_iter().filter_map(|pick| finite().reduce(pick)).collect()
    }

    /// Extends the values by one point into the gaps, so that cells which a boundary cuts can be read.
    /// Extending along the slope keeps contours straight up to the boundary.
    pub fn extended(mut self) -> Self {
        let [width, height] = self.counts.map(|count| count as isize);
        let known = |x: isize, y: isize| {
            let is_on_grid = (0..width).contains(&x) && (0..height).contains(&y);
            is_on_grid.then(|| self.values[(y * width + x) as usize]).filter(|value| !value.is_nan())
        };
        let extend = |index: isize| {
            let (x, y) = (index % width, index / width);
            let guesses = [(1, 0), (-1, 0), (0, 1), (0, -1)].into_iter().filter_map(|(dx, dy)| {
                let near = known(x + dx, y + dy)?;
                Some(known(x + 2 * dx, y + 2 * dy).map_or(near, |far| 2.0 * near - far))
            });
            let (sum, count) = guesses.fold((0.0, 0.0), |(sum, count), guess| (sum + guess, count + 1.0));
            (count > 0.0).then(|| (index as usize, sum / count))
        };
        let gaps = (0..width * height).filter(|&index| self.values[index as usize].is_nan());
        for (index, value) in Vec::from_iter(gaps.filter_map(extend)) {
            self.values[index] = value;
        }
        self
    }

    /// The value under `pixel`, and its gradient by pixels.
    fn value_and_slope(&self, pixel: Pixel) -> Option<(f64, Pixel)> {
        let cells = Pixel::new(self.counts[0] as f64, self.counts[1] as f64).add_scalar(-1.0);
        let density = cells.component_div(&self.size);
        let at = Pixel::new(pixel.x, self.size.y - pixel.y).component_mul(&density);
        if !(at.min() >= 0.0 && (cells - at).min() > 0.0) {
            return None;
        }
        let first = at.y as usize * self.counts[0] + at.x as usize;
        let [a, b, c, d] =
            [0, 1, self.counts[0], self.counts[0] + 1].map(|offset| self.values[first + offset]);
        let (s, t, twist) = (at.x.fract(), at.y.fract(), a - b - c + d);
        let value = a + s * (b - a) + t * (c - a) + s * t * twist;
        let slope = Pixel::new(b - a + t * twist, a - c - s * twist).component_mul(&density);
        (!value.is_nan()).then_some((value, slope))
    }

    pub fn value(&self, pixel: Pixel) -> Option<f64> {
        self.value_and_slope(pixel).map(|(value, _)| value)
    }

    /// The values as colours, with contour lines if asked, and clear where there are none.
    pub fn paint(&self, palette: &Palette, with_contours: bool) -> Canvas {
        let step = palette::round_step(palette.range, CONTOURS);
        let mut canvas = Canvas::new([self.size.x as u32, self.size.y as u32], [0; 4]);
        canvas.shade(|pixel| -> Option<Colour> {
            let (value, slope) = self.value_and_slope(pixel)?;
            // Lines lie halfway between round values: zero is often the value of a whole wall.
            let pixels_to_line = ((value / step).rem_euclid(1.0) - 0.5).abs() / (slope / step).norm();
            let cover =
                if with_contours && pixels_to_line < 1.1 { (1.1 - pixels_to_line).min(1.0) } else { 0.0 };
            Some(mix(palette.colour(value), INK, 0.5 * cover))
        });
        canvas
    }
}
