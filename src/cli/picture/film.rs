//! The field of a simulation, frame by frame, in one range of colours.

use std::io::{self, Write};
use std::ops::Range;

use reskel::file::report::table;
use reskel::file::sort_by_number;

use super::canvas::{Canvas, Colour, INK, PAPER, Pixel, drawing_bytes};
use super::field::Snapshot;
use super::palette::Palette;
use super::section::Section;
use super::streamlines::Flow;
use super::{animation, paths};
use crate::cli::arguments::View;
use crate::cli::scene::{Lattice, Region, Scene, Track};
use crate::cli::scratch::Scratch;

/// The pixels that the plot may take.
const ROOM: [u32; 2] = [760, 480];
/// Flat bands change in few pixels from frame to frame, which keeps the file small.
const BANDS: u32 = 12;
/// The pixels between arrows. They stand on a grid, since streamlines would be laid out anew in each frame, and flicker.
const SPACING: f64 = 36.0;
const ARROW: Colour = [255, 255, 255, 255];

pub struct Film {
    frames: Vec<Still>,
    /// What the last frame showed.
    region: Option<Region>,
    /// The values of the frames wait here until the last has fixed the colours.
    scratch: Scratch,
}

struct Still {
    time: f64,
    snapshot: Snapshot,
    /// Where in the scratch file they are.
    rasters: Range<u64>,
}

impl Film {
    pub fn new(scratch: Scratch) -> Self {
        Self { frames: Vec::new(), region: None, scratch }
    }

    /// Turns the camera on `scene`, and gives the points of its frame.
    pub fn aim(&mut self, scene: &Scene, view: &View, grid: Option<usize>) -> Lattice {
        let wanted = scene.pictured(view);
        let region = *self.region.insert(self.region.map_or(wanted, |last| last.following(&wanted, view)));
        Lattice::new(region, grid, if scene.dimension == 2 { 20_000 } else { 5_000 })
    }

    pub fn add(&mut self, scene: &Scene, time: f64, lattice: Lattice) -> io::Result<()> {
        let section = Section::of_skins(
            &Vec::from_iter(&scene.skins),
            &scene.backdrop,
            scene.dimension,
            lattice.region,
            ROOM,
        );
        let (snapshot, rasters) = Snapshot::new(scene, section, lattice);
        let rasters = self.scratch.append(|output| rasters.write(output))?;
        self.frames.push(Still { time, snapshot, rasters });
        Ok(())
    }

    /// About the most memory that [`write_gif`](Self::write_gif) takes.
    pub fn drawing_bytes(&self, tracks: &[Track]) -> usize {
        let rasters = self.frames.iter().map(|still| still.snapshot.raster_bytes()).max().unwrap_or(0);
        // The table of colours comes from three frames at once.
        rasters + drawing_bytes(ROOM) * 3 / 2 + paths::line_bytes(tracks)
    }

    pub fn write_gif(&self, tracks: &[Track], output: &mut dyn Write) -> io::Result<()> {
        let Some(Still { time: last_time, snapshot: last, .. }) = self.frames.last() else { return Ok(()) };
        let snapshots = || self.frames.iter().map(|still| &still.snapshot);
        let palette =
            last.palette(snapshots().flat_map(|snapshot| &snapshot.extremes).copied()).banded(BANDS);
        let sheets = snapshots().map(|snapshot| snapshot.section.frame.margins(true));
        let margins = sheets.fold([0; 4], |most, margins| [0, 1, 2, 3].map(|k| most[k].max(margins[k])));
        let decimals = (self.frames.len() as f64 / last_time).log10().ceil();
        let draw = |index: usize| {
            let Still { time, snapshot: Snapshot { section, .. }, .. } = &self.frames[index];
            let time = if (0.0..6.0).contains(&decimals) {
                format!("{time:.*}", decimals as usize)
            } else {
                table::number(*time, 4)
            };
            let title = [&format!("time = {time}"), section.title.as_str()].join(",  ");
            let plot = self.plot(index, tracks, &palette)?;
            let sheet = section.frame.surround_within(&plot, title.trim_end_matches([',', ' ']), margins);
            Ok(section.frame.with_bar(sheet, &palette, last.title()))
        };
        animation::write_gif(self.frames.len(), draw, output)
    }

    fn plot(&self, index: usize, tracks: &[Track], palette: &Palette) -> io::Result<Canvas> {
        let Still { snapshot, rasters, .. } = &self.frames[index];
        let section = &snapshot.section;
        let mut movers = Vec::from_iter(paths::movers(tracks).filter_map(|(track, colour)| {
            let so_far = &track.poses[..track.poses.partition_point(|(frame, _)| *frame <= index)];
            so_far.last().filter(|(frame, _)| *frame == index).map(|(_, pose)| (track, so_far, pose, colour))
        }));
        let (mut layer, flow) = snapshot.paint(snapshot.read(&mut self.scratch.read(rasters)?)?, palette);
        if let Some(flow) = flow {
            draw_arrows(&flow, palette.range[1], &mut layer);
        }
        let mut plot = snapshot.mounted(layer, 1.6);
        for &(_, so_far, _, colour) in &movers {
            paths::draw_path(&mut plot, section, so_far, PAPER, 4.0);
            paths::draw_path(&mut plot, section, so_far, colour, 2.2);
        }
        sort_by_number(&mut movers, &|mover| section.nearness(&mover.2.position));
        for (track, _, pose, colour) in movers.into_iter().filter(|(track, ..)| track.is_rigid) {
            paths::draw_body(&mut plot, section, track, pose, colour, INK);
        }
        Ok(plot)
    }
}

/// Arrows whose lengths grow as the root of the speed, so that slow flow shows too.
fn draw_arrows(flow: &Flow, fastest: f64, layer: &mut Canvas) {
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
