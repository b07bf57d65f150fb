//! The curves and landscapes of sweeps, and the convergence of optimisations.

use reskel::file::sort_by_number;
use reskel::study::Iterate;

use super::canvas::{Canvas, Colour, LINE_POINT_BYTES, PAPER, drawing_bytes};
use super::frame::{Frame, Scale};
use super::palette::{self, Palette};
use super::raster::Raster;
use crate::cli::arguments::Variation;

const LINE: Colour = [20, 95, 190, 255];
const INVALID: Colour = [225, 225, 228, 255];
pub const MOST_PANELS: usize = 12;
/// More markers than this would hide their line.
const MOST_MARKERS: usize = 80;

const LANDSCAPE: [u32; 2] = [820, 820];
const CONVERGENCE: [u32; 2] = [480, 340];

pub struct Series {
    pub title: String,
    /// NaN marks an invalid case, and leaves a gap.
    pub points: Vec<[f64; 2]>,
}

fn panel_size(panels: usize) -> [u32; 2] {
    if panels == 1 { [1000, 560] } else { [600, 380] }
}

/// About the memory that [`curves`] takes for so many `panels`, with so many `points` in each.
pub fn curves_bytes(panels: usize, points: usize) -> usize {
    let [width, height] = panel_size(panels);
    drawing_bytes([width, height * panels as u32])
        + points * (panels * size_of::<[f64; 2]>() + LINE_POINT_BYTES)
}

pub fn landscape_bytes(cases: usize) -> usize {
    drawing_bytes(LANDSCAPE) + 2 * cases * size_of::<f64>()
}

/// About the memory that the [`convergence`] takes below `picture`.
pub fn footer_bytes(picture: &Canvas) -> usize {
    let [width, height] = picture.size();
    drawing_bytes([width.max(2 * CONVERGENCE[0]), height + CONVERGENCE[1]]) / 2
}

/// A panel for each series, against the abscissa `across`.
pub fn curves(across: &str, series: Vec<Series>) -> Canvas {
    let size = panel_size(series.len());
    let panels = series.into_iter().take(MOST_PANELS).map(|series| panel(across, series, size, false));
    Canvas::tiled(&Vec::from_iter(panels), 2)
}

fn panel(across: &str, Series { title, mut points }: Series, size: [u32; 2], is_logarithmic: bool) -> Canvas {
    sort_by_number(&mut points, &|point| point[0]);
    let scale = |title: &str, axis: usize| {
        let [low, high] = palette::range(points.iter().map(|point| point[axis]));
        let margin = if axis == 1 && is_logarithmic { 0.6 } else { 0.05 * high - 0.05 * low };
        Scale::new(title, [low - margin, high + margin])
    };
    let frame = Frame { across: scale(across, 0), up: Scale { is_logarithmic, ..scale("", 1) }, size };
    let runs = points.split(|point| !point[1].is_finite());
    let runs = Vec::from_iter(runs.map(|run| Vec::from_iter(run.iter().map(|&point| frame.pixel(point)))));
    let mut plot = Canvas::new(size, [0; 4]);
    plot.stroke(&runs, LINE, 2.4);
    for &pixel in runs.iter().filter(|run| points.len() <= MOST_MARKERS || run.len() == 1).flatten() {
        plot.dot(pixel, 6.0, PAPER);
        plot.dot(pixel, 4.5, LINE);
    }
    frame.surround(&plot, &title)
}

/// `heights` over two parameters, `across` running fastest. Invalid cases are grey.
pub fn landscape(across: &Variation, up: &Variation, mut heights: Vec<f64>, title: &str) -> Canvas {
    if up.ends[0] > up.ends[1] {
        heights.reverse();
    }
    if (across.ends[0] > across.ends[1]) != (up.ends[0] > up.ends[1]) {
        heights.chunks_mut(across.count).for_each(<[f64]>::reverse);
    }
    let scale = |variation: &Variation| Scale::new(&variation.name, palette::range(variation.ends));
    let frame = Frame { across: scale(across), up: scale(up), size: LANDSCAPE };
    let (counts, cells) = ([across.count, up.count], heights.clone());
    let raster = Raster::new(heights, counts, frame.size);
    let palette = Palette::signed(raster.range(), colorous::VIRIDIS);
    // Where a neighbour is invalid nothing can be interpolated, and each case shows as a flat tile.
    let mut plot = Canvas::new(frame.size, INVALID);
    plot.shade(|pixel| {
        let fractions = [pixel.x / f64::from(frame.size[0]), 1.0 - pixel.y / f64::from(frame.size[1])];
        let [column, row] = [0, 1].map(|k| (fractions[k] * (counts[k] - 1) as f64).round() as usize);
        Some(cells[row * counts[0] + column])
            .filter(|height| !height.is_nan())
            .map(|height| palette.colour(height))
    });
    plot.paste(&raster.paint(&palette, true), [0, 0]);
    frame.with_bar(frame.surround(&plot, ""), &palette, title)
}

/// The objective against the work done, and its distance from the final value.
pub fn convergence(objective: &str, history: &[Iterate]) -> Canvas {
    let last = history.last().map_or(f64::NAN, |iterate| iterate.objective);
    let series = |title: &str, height: &dyn Fn(f64) -> f64| Series {
        title: title.into(),
        points: history.iter().map(|iterate| [iterate.solves as f64, height(iterate.objective)]).collect(),
    };
    let gaps = series("distance from the final value", &|value| (value - last).abs().log10());
    let size = CONVERGENCE;
    Canvas::tiled(
        &[panel("solves", series(objective, &|value| value), size, false), panel("solves", gaps, size, true)],
        2,
    )
}
