//! The field of a simulation, frame by frame, in one range of colours.

use std::io::{self, Write};

use reskel::file::report::table;

use super::canvas::{Canvas, Colour, INK, PAPER, Pixel};
use super::field::Snapshot;
use super::palette::Palette;
use super::section::Section;
use super::{animation, paths};
use crate::cli::arguments::View;
use crate::cli::scene::{Lattice, Region, Scene, Track};

/// The pixels that the plot may take.
const ROOM: [u32; 2] = [760, 480];
/// Flat bands change in few pixels from frame to frame, which keeps the file small.
const BANDS: u32 = 12;
/// The pixels between arrows. They stand on a grid, since streamlines would be laid out anew in each frame, and flicker.
const SPACING: f64 = 36.0;
const ARROW: Colour = [255, 255, 255, 255];

#[derive(Default)]
pub struct Film {
    frames: Vec<(f64, Snapshot)>,
    /// What the last frame showed.
    region: Option<Region>,
}

impl Film {
    pub fn add(&mut self, scene: &Scene, time: f64, view: &View, grid: Option<usize>) {
        let wanted = Region::pictured(scene, view);
        let region = *self.region.insert(self.region.map_or(wanted, |last| last.following(&wanted, view)));
        let section = Section::of_skins(&scene.skins, &scene.backdrop, scene.dimension, region, ROOM);
        let lattice = Lattice::new(region, grid, if scene.dimension == 2 { 20_000 } else { 5_000 });
        self.frames.push((time, Snapshot::new(scene, section, lattice)));
    }

    pub fn write_gif(&self, tracks: &[Track], output: &mut dyn Write) -> io::Result<()> {
        let Some((last_time, last)) = self.frames.last() else { return Ok(()) };
        let palette =
            last.palette(self.frames.iter().flat_map(|(_, snapshot)| snapshot.extremes())).banded(BANDS);
        let sheets = || self.frames.iter().map(|(_, snapshot)| snapshot.section.frame.margins(true));
        let margins = sheets().fold([0; 4], |most, margins| [0, 1, 2, 3].map(|k| most[k].max(margins[k])));
        let decimals = (self.frames.len() as f64 / last_time).log10().ceil();
        let draw = |index: usize| {
            let (time, Snapshot { section, .. }) = &self.frames[index];
            let time = if (0.0..6.0).contains(&decimals) {
                format!("{time:.*}", decimals as usize)
            } else {
                table::number(*time, 4)
            };
            let title = [&format!("time = {time}"), section.title.as_str()].join(",  ");
            let plot = self.plot(index, tracks, &palette);
            let sheet = section.frame.surround_within(&plot, title.trim_end_matches([',', ' ']), margins);
            section.frame.with_bar(sheet, &palette, last.title())
        };
        animation::write_gif(self.frames.len(), draw, output)
    }

    fn plot(&self, index: usize, tracks: &[Track], palette: &Palette) -> Canvas {
        let snapshot = &self.frames[index].1;
        let section = &snapshot.section;
        let mut movers = Vec::from_iter(paths::movers(tracks).filter_map(|(track, colour)| {
            let so_far = &track.poses[..track.poses.partition_point(|(frame, _)| *frame <= index)];
            so_far.last().filter(|(frame, _)| *frame == index).map(|(_, pose)| (track, so_far, pose, colour))
        }));
        let mut layer = snapshot.paint(palette);
        draw_arrows(snapshot, palette.range[1], &mut layer);
        let mut plot = snapshot.mounted(layer, 1.6);
        for &(_, so_far, _, colour) in &movers {
            paths::draw_path(&mut plot, section, so_far, PAPER, 4.0);
            paths::draw_path(&mut plot, section, so_far, colour, 2.2);
        }
        movers.sort_by(|a, b| section.nearness(&a.2.position).total_cmp(&section.nearness(&b.2.position)));
        for (track, _, pose, colour) in movers.into_iter().filter(|(track, ..)| track.is_rigid) {
            paths::draw_body(&mut plot, section, track, pose, colour, INK);
        }
        plot
    }
}

/// Arrows whose lengths grow as the root of the speed, so that slow flow shows too.
fn draw_arrows(snapshot: &Snapshot, fastest: f64, layer: &mut Canvas) {
    let Some(flow) = snapshot.flow(fastest) else { return };
    let along = |length: u32| {
        let count = (f64::from(length) / SPACING).round().max(1.0);
        (0..count as usize).map(move |k| (k as f64 + 0.5) * f64::from(length) / count)
    };
    let [width, height] = layer.size();
    let arrows =
        along(width).flat_map(|x| along(height).map(move |y| Pixel::new(x, y))).filter_map(|middle| {
            let speed = flow.components[0].value(middle)?.hypot(flow.components[1].value(middle)?);
            let ahead = flow.direction(middle)? * (0.3 * SPACING * (speed / fastest).sqrt().min(1.0));
            let aside = Pixel::new(-ahead.y, ahead.x) * 0.33;
            // Whole pixels keep an arrow still while the flow barely changes.
            let corners = [ahead, aside - ahead, -ahead * 0.55, -aside - ahead];
            Some(Vec::from_iter(corners.map(|corner| (middle + corner).map(f64::round))))
        });
    layer.fill(&Vec::from_iter(arrows), ARROW);
}
