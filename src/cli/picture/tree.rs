//! The tree of a factorization: its boxes, those that an update touched, and one level's skeletons.

use reskel::factor::BoxSummary;

use super::canvas::{Canvas, Colour, PAPER, Pixel, drawing_bytes};
use super::section::{LARGEST_PLOT, Section};
use crate::cli::scene::{Position, Region, Scene, position};

const EDGE: Colour = [150, 155, 165, 255];
/// Boxes nest, so the tint deepens towards the change.
const TOUCHED: Colour = [240, 110, 20, 30];
/// Every update touches the largest boxes. Those over this share of the view are only outlined.
const TINTED_SHARE: f64 = 0.03;
const TOUCHED_EDGE: Colour = [225, 85, 10, 255];
const SKELETON: Colour = [20, 95, 190, 255];
/// The most skeleton points that can be told apart, and the smallest box in pixels.
const MOST_POINTS: usize = 1500;
const SMALLEST: f64 = 5.0;

/// A box as it appears in the view.
struct Drawn {
    outline: Vec<Pixel>,
    level: usize,
    is_leaf: bool,
    is_recomputed: bool,
    skeleton: Vec<Position>,
}

/// About the memory that [`tree`] takes, with the skeletons of all levels.
pub fn tree_bytes(unknowns: usize) -> usize {
    const SKELETON_BYTES: usize = 200;
    drawing_bytes(LARGEST_PLOT) + unknowns * SKELETON_BYTES
}

pub fn tree<const D: usize>(scene: &Scene, region: Region, boxes: &[BoxSummary<D>]) -> Canvas {
    let section = Section::new(scene, region);
    let normal = section.axes[2];
    let in_view = |summary: &BoxSummary<D>| {
        let (min, max) = (position(&summary.min), position(&summary.max));
        let margin = Pixel::repeat(SMALLEST);
        let limit = Pixel::new(section.frame.size[0].into(), section.frame.size[1].into()) + margin;
        let [a, b] = [min, max].map(|corner| section.pixel(&corner).sup(&-margin).inf(&limit));
        (D == 2 || (min[normal]..max[normal]).contains(&section.depth)).then(|| Drawn {
            outline: vec![a, Pixel::new(b.x, a.y), b, Pixel::new(a.x, b.y), a],
            level: summary.level,
            is_leaf: summary.is_leaf,
            is_recomputed: summary.is_recomputed,
            skeleton: summary.skeleton.iter().map(position).collect(),
        })
    };
    let recomputed = boxes.iter().filter(|summary| summary.is_recomputed).count();
    draw(&section, &Vec::from_iter(boxes.iter().filter_map(in_view)), recomputed, boxes.len())
}

fn draw(section: &Section, boxes: &[Drawn], recomputed: usize, total: usize) -> Canvas {
    let is_update = recomputed < total;
    let outlines = |touched: bool| {
        let visible = boxes.iter().filter(|drawn| (drawn.outline[2] - drawn.outline[0]).amin() >= SMALLEST);
        Vec::from_iter(
            visible
                .filter(|drawn| touched == (is_update && drawn.is_recomputed))
                .map(|drawn| drawn.outline.clone()),
        )
    };
    let (mut plot, touched) = (Canvas::new(section.frame.size, PAPER), outlines(true));
    let most = TINTED_SHARE * f64::from(section.frame.size[0] * section.frame.size[1]);
    for outline in touched.iter().filter(|outline| (outline[2] - outline[0]).product().abs() < most) {
        plot.fill(std::slice::from_ref(outline), TOUCHED);
    }
    plot.stroke(&outlines(false), EDGE, 1.0);
    plot.stroke(&touched, TOUCHED_EDGE, 1.0);
    section.draw_outlines(&mut plot, 1.2);

    // What is still active above a level: the skeletons of its boxes, and of the leaves that end above it.
    let active = |level: usize| {
        let front =
            boxes.iter().filter(move |drawn| drawn.level == level || (drawn.is_leaf && drawn.level < level));
        front.flat_map(|drawn| &drawn.skeleton)
    };
    let deepest = boxes.iter().map(|drawn| drawn.level).max().unwrap_or(0);
    let is_legible = |&level: &usize| (1..=MOST_POINTS).contains(&active(level).count());
    let level = (0..=deepest).rev().find(is_legible).unwrap_or(deepest);
    active(level).for_each(|point| plot.dot(section.pixel(point), 2.6, SKELETON));

    let count = if is_update {
        format!("orange: {recomputed} of {total} boxes recomputed")
    } else {
        format!("{total} boxes")
    };
    let parts = [section.title.clone(), count, format!("blue: skeletons of level {level}")];
    section.frame.surround(&plot, parts.join(";  ").trim_start_matches([';', ' ']))
}
