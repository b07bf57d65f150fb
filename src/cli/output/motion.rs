//! The files that describe a simulation, other than its tables.

use reskel::file::failure::{Failure, Result};
use reskel::file::motion::Moment;
use reskel::file::problem::ProblemFile;

use super::pvd::Series;
use super::samples::{Points, Samples};
use super::{DATA_POINTS, Format, Handle, Writer, check_grid, check_view};
use crate::cli::arguments::Simulate;
use crate::cli::limits;
use crate::cli::memory::Need;
use crate::cli::picture::{self, Film};
use crate::cli::scene::{Backdrop, Lattice, Pieces, Pose, Scene, Track};

pub struct MotionOutputs<'a> {
    arguments: &'a Simulate,
    /// Pictures of the paths, and animations.
    pictures: Vec<Handle>,
    series: Vec<Series>,
    /// With the first file that shows it.
    film: Option<(Handle, Film)>,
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
                Format::Pvd => {
                    series.push(Series::new(path, file, arguments.frames, arguments.meshio, writer)?)
                }
                _ => pictures.push(file),
            }
            if file.format == Format::Gif && film.is_none() {
                film = Some((file, Film::new(writer.scratch(file)?)));
            }
        }
        let (tracks, backdrop) = Default::default();
        Ok((Self { arguments, pictures, series, film, tracks, backdrop, dimension: D }, tables))
    }

    /// The least that evaluating a frame takes, which solvers must leave free.
    pub fn bytes_between_solves(arguments: &Simulate, dimension: usize) -> usize {
        let has = |format: Format| arguments.output.iter().any(|path| format.is_named_by(path));
        if has(Format::Gif) || has(Format::Pvd) { Pieces::new(dimension, 0).bytes() } else { 0 }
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
        let has_tracks = !self.pictures.is_empty();
        // Tracks are mostly in the order of the poses, so the search starts at the same place.
        let find = |tracks: &[Track], guess: usize, name: &str| {
            (0..tracks.len()).map(|k| (guess + k) % tracks.len()).find(|&k| tracks[k].skin.name == name)
        };
        let is_new = |(guess, &(name, _)): (usize, &(&str, Pose))| {
            has_tracks && find(&self.tracks, guess, name).is_none()
        };
        let needs_scene =
            self.film.is_some() || !self.series.is_empty() || poses.iter().enumerate().any(is_new);
        let scene = || Scene::new(file, frame.solver.solution(), self.backdrop.clone(), &writer.memory);
        let scene = needs_scene.then(scene).transpose()?;
        // What is kept of each frame adds up.
        writer.memory.require(0, Need::Frames)?;
        for (guess, &(name, pose)) in poses.iter().enumerate().filter(|_| has_tracks) {
            let (known, count) = (find(&self.tracks, guess, name), self.tracks.len());
            if let (None, Some(scene)) = (known, &scene) {
                self.tracks.extend(Track::new(scene, name, file.is_rigid(name)));
            }
            self.tracks[known.unwrap_or(count)].poses.push((frame.index, pose));
        }
        let Some(scene) = &scene else { return Ok(()) };
        if let Some((file, film)) = &mut self.film {
            let lattice = film.aim(scene, view, *grid);
            writer.memory.require(picture::snapshot_bytes(scene, &lattice), Need::Frames)?;
            film.add(scene, frame.time, lattice).map_err(|error| writer.failure(*file, &error))?;
        }
        let Some(first) = self.series.first() else { return Ok(()) };
        let points = Points::Lattice(Lattice::new(scene.viewed(view, 0.0), *grid, DATA_POINTS));
        let samples = Samples::new(scene, &points, first.handle, writer)?;
        self.series.iter_mut().try_for_each(|series| series.add(frame.time, scene, &samples, writer))
    }

    pub fn finish(self, writer: &mut Writer) -> Result<()> {
        for file in self.pictures {
            match self.film.as_ref().filter(|_| file.format == Format::Gif) {
                Some((_, film)) => {
                    writer.memory.require(film.drawing_bytes(&self.tracks), Need::Frames)?;
                    writer.write(file, |output| film.write_gif(&self.tracks, output))?;
                }
                None => {
                    writer.memory.require(picture::paths_bytes(&self.tracks), Need::Chart)?;
                    let paths =
                        picture::paths(&self.tracks, &self.backdrop, self.dimension, &self.arguments.view);
                    writer.write(file, |output| paths.write_png(output))?;
                }
            }
        }
        self.series.into_iter().try_for_each(|series| series.finish(writer))
    }
}

fn check_length(arguments: &Simulate, format: Format) -> Result<()> {
    let most = match (format, arguments.grid) {
        // All the frames are kept until the last has fixed the colours.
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
