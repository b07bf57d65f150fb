//! The files that describe a simulation, other than its tables.

use std::cell::LazyCell;

use reskel::file::failure::{Failure, Result};
use reskel::file::motion::Moment;
use reskel::file::problem::ProblemFile;

use super::pvd::Series;
use super::{DATA_POINTS, Format, Handle, Writer, check_grid, check_view};
use crate::cli::arguments::Simulate;
use crate::cli::limits;
use crate::cli::picture::{self, Film};
use crate::cli::scene::{Backdrop, Lattice, Region, Scene, Track};

pub struct MotionOutputs<'a> {
    arguments: &'a Simulate,
    /// Pictures of the paths, and animations.
    pictures: Vec<Handle>,
    series: Vec<Series>,
    film: Option<Film>,
    tracks: Vec<Track>,
    /// That of the last frame.
    backdrop: Backdrop,
    dimension: usize,
}

impl<'a> MotionOutputs<'a> {
    /// Opens all the files, and also returns those that take a line for each frame.
    pub fn prepare<const D: usize>(
        arguments: &'a Simulate,
        writer: &mut Writer,
    ) -> Result<(Self, Vec<Handle>)> {
        check_view::<D>(&arguments.view)?;
        let (mut tables, mut pictures, mut series, mut film) = (Vec::new(), Vec::new(), Vec::new(), None);
        for path in &arguments.output {
            let file = writer
                .open(path, &[Format::Csv, Format::JsonLines, Format::Png, Format::Gif, Format::Pvd])?;
            if matches!(file.format, Format::Gif | Format::Pvd) {
                let is_flat = file.format == Format::Gif || arguments.view.slice.is_some();
                check_grid(arguments.grid, if is_flat { 2 } else { D })?;
                check_length(arguments, file.format)?;
            }
            match file.format {
                Format::Csv | Format::JsonLines => tables.push(file),
                Format::Pvd => series.push(Series::new(path, file, arguments.frames, arguments.meshio)),
                _ => pictures.push(file),
            }
            if file.format == Format::Gif {
                film = Some(Film::default());
            }
        }
        let (tracks, backdrop) = Default::default();
        Ok((Self { arguments, pictures, series, film, tracks, backdrop, dimension: D }, tables))
    }

    /// Whether any file shows the frames.
    pub fn are_wanted(&self) -> bool {
        !(self.pictures.is_empty() && self.series.is_empty())
    }

    pub fn add<const D: usize>(
        &mut self,
        file: &ProblemFile,
        Moment { frame, instance, poses }: &Moment<D>,
        writer: &mut Writer,
    ) -> Result<()> {
        if !self.are_wanted() {
            return Ok(());
        }
        let Simulate { view, grid, .. } = self.arguments;
        self.backdrop = Backdrop::new(instance);
        let scene = LazyCell::new(|| Scene::new(file, frame.solver.solution(), self.backdrop.clone()));
        for (guess, &(name, pose)) in poses.iter().enumerate().filter(|_| !self.pictures.is_empty()) {
            // Tracks are mostly in the order of the poses, so the search starts at the same place.
            let count = self.tracks.len();
            let known = (0..count).map(|k| (guess + k) % count).find(|&k| self.tracks[k].skin.name == name);
            if known.is_none() {
                self.tracks.extend(Track::new(&scene, name, file.is_rigid(name)));
            }
            self.tracks[known.unwrap_or(count)].poses.push((frame.index, pose));
        }
        if let Some(film) = &mut self.film {
            film.add(&scene, frame.time, view, *grid);
        }
        let samples = LazyCell::new(|| {
            scene.sample(Lattice::new(Region::viewed(&scene, view, 0.0), *grid, DATA_POINTS))
        });
        self.series.iter_mut().try_for_each(|series| series.add(frame.time, &scene, &samples, writer))
    }

    pub fn finish(self, writer: &mut Writer) -> Result<()> {
        for file in self.pictures {
            writer.write(file, |output| match self.film.as_ref().filter(|_| file.format == Format::Gif) {
                Some(film) => film.write_gif(&self.tracks, output),
                None => picture::paths(&self.tracks, &self.backdrop, self.dimension, &self.arguments.view)
                    .write_png(output),
            })?;
        }
        self.series.into_iter().try_for_each(|series| series.finish(writer))
    }
}

fn check_length(arguments: &Simulate, format: Format) -> Result<()> {
    let most = match (format, arguments.grid) {
        // All the frames are held until the last has fixed the colours.
        (Format::Gif, Some(grid)) => limits::ANIMATION_FRAMES.min(limits::ANIMATION_POINTS / (grid * grid)),
        (Format::Gif, None) => limits::ANIMATION_FRAMES,
        _ => limits::SERIES_FRAMES,
    };
    if arguments.frames <= most {
        return Ok(());
    }
    let failure =
        Failure::input(format!("--frames is past the limit of {most} for this .{} file", format.extension()));
    Err(if most < limits::ANIMATION_FRAMES { failure.help("a smaller --grid allows more") } else { failure })
}
