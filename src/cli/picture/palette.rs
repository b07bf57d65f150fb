//! Ranges of values, and the colours that stand for them.

use colorous::Gradient;

use super::canvas::Colour;

/// The smallest interval around the finite `values`, widened if need be so that it has a length.
pub fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let mut ends = None;
    for value in values {
        if value.is_finite() {
            let [low, high] = ends.unwrap_or([value; 2]);
            ends = Some([low.min(value), high.max(value)]);
        }
    }
    let [low, high] = ends.unwrap_or([0.0; 2]);
    let size = low.abs().max(high.abs());
    match high - low {
        length if length > 1e-12 * size && length.is_normal() => [low, high],
        _ if size.is_normal() => [low - 0.01 * size, high + 0.01 * size],
        _ => [0.0, 1.0],
    }
}

/// A round length that divides `range` into `count` parts or somewhat fewer.
pub fn round_step([low, high]: [f64; 2], count: f64) -> f64 {
    let least = (high - low) / count;
    let unit = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].map(|step| step * unit).into_iter().find(|&step| step >= least).unwrap_or(10.0 * unit)
}

pub struct Palette {
    pub range: [f64; 2],
    gradient: Gradient,
    is_reversed: bool,
    /// How many flat colours it has, unless it is smooth.
    bands: Option<u32>,
}

impl Palette {
    /// For values that only grow or shrink.
    pub fn sequential(range: [f64; 2], gradient: Gradient) -> Self {
        Self { range, gradient, is_reversed: false, bands: None }
    }

    /// Blue to red about a white zero, if `range` reaches well to both sides of it.
    pub fn signed([low, high]: [f64; 2], otherwise: Gradient) -> Self {
        let most = high.max(-low);
        if high.min(-low) > 0.25 * most {
            Self { range: [-most, most], gradient: colorous::RED_BLUE, is_reversed: true, bands: None }
        } else {
            Self::sequential([low, high], otherwise)
        }
    }

    pub fn banded(self, bands: u32) -> Self {
        Self { bands: Some(bands), ..self }
    }

    pub fn colour(&self, value: f64) -> Colour {
        let fraction = ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0);
        let band = |count: f64| ((fraction * count).floor().min(count - 1.0) + 0.5) / count;
        let fraction = self.bands.map(f64::from).map_or(fraction, band);
        let colour = self.gradient.eval_continuous(if self.is_reversed { 1.0 - fraction } else { fraction });
        [colour.r, colour.g, colour.b, 255]
    }
}

/// Colours that tell things apart, over and over.
pub fn distinct() -> impl Iterator<Item = Colour> {
    [1, 0, 2, 3, 4, 6, 9, 8, 5]
        .map(|k| colorous::CATEGORY10[k])
        .map(|c| [c.r, c.g, c.b, 255])
        .into_iter()
        .cycle()
}
