//! The files that describe a solution. All that can be wrong with them is found before the solve.

pub mod csv;
mod journal;
mod motion;
mod pvd;
mod samples;
mod vtu;
mod writer;

use std::path::Path;

use reskel::Solver;
use reskel::file::case::Case;
use reskel::file::failure::{Failure, Result};
use reskel::file::problem::ProblemFile;

pub use journal::{Entries, Journal};
pub use motion::MotionOutputs;
pub use writer::{Format, Handle, Writer, folder_of};

use super::arguments::{FieldFiles, View};
use super::limits;
use super::memory::Need;
use super::picture::{self, Canvas};
use super::scene::{Backdrop, Lattice, Scene};
use samples::{Points, Samples};

/// About how many points a data file gets without `--grid`.
const DATA_POINTS: usize = 40_000;

pub struct FieldOutputs<'a> {
    arguments: &'a FieldFiles,
    fields: Vec<Handle>,
    boundaries: Vec<Handle>,
    points: Option<Points>,
    tree: Option<TreeOutput<'a>>,
}

impl<'a> FieldOutputs<'a> {
    pub fn prepare<const D: usize>(arguments: &'a FieldFiles, writer: &mut Writer) -> Result<Self> {
        let table = arguments.points.as_deref().map(|path| writer.protect(path));
        let tree = TreeOutput::prepare::<D>(arguments.view.tree.as_deref(), &arguments.view.part, writer)?;
        let (mut fields, mut boundaries) = (Vec::new(), Vec::new());
        for path in &arguments.output {
            let field = writer.open(path, &[Format::Png, Format::Vtu, Format::Csv])?;
            let is_flat = field.format == Format::Png || arguments.view.part.slice.is_some();
            check_grid(arguments.grid, if is_flat { 2 } else { D })?;
            if field.format == Format::Vtu && arguments.boundary.is_none() {
                boundaries.push(writer.open(&path.with_extension("boundary.vtu"), &[Format::Vtu])?);
            }
            fields.push(field);
        }
        if let Some(path) = &arguments.boundary {
            boundaries.push(writer.open(path, &[Format::Vtu, Format::Csv])?);
        }
        let data = fields.iter().copied().find(|field| field.format != Format::Png);
        let points = table.map(|path| Points::read::<D>(path, data, writer)).transpose()?.flatten();
        Ok(Self { arguments, fields, boundaries, points, tree })
    }

    /// Writes the files. Pictures of the field get what `footer` draws below them.
    pub fn write<const D: usize>(
        self,
        file: &ProblemFile,
        Case { solver, instance, .. }: Case<D>,
        footer: Option<&dyn Fn() -> Canvas>,
        writer: &mut Writer,
    ) -> Result<()> {
        let (solution, backdrop) = (solver.solution().clone(), Backdrop::new(&instance));
        if let Some(tree) = &self.tree {
            tree.write(file, &solver, backdrop.clone(), writer)?;
        }
        if self.fields.is_empty() && self.boundaries.is_empty() {
            return Ok(());
        }
        // The factors make room for the field.
        drop((solver, instance));
        writer.console.begin("evaluating the field");
        self.write_scene(&Scene::new(file, &solution, backdrop, &writer.memory)?, footer, writer)
    }

    fn write_scene(
        self,
        scene: &Scene,
        footer: Option<&dyn Fn() -> Canvas>,
        writer: &mut Writer,
    ) -> Result<()> {
        let (grid, view) = (self.arguments.grid, &self.arguments.view.part);
        let draw = || {
            let field = picture::field(scene, scene.pictured(view), grid, &writer.memory)?;
            let Some(footer) = footer else { return Ok(field) };
            writer.memory.require(picture::footer_bytes(&field), Need::Picture)?;
            Ok(Canvas::tiled(&[field, footer()], 1))
        };
        let picture = self.fields.iter().any(|field| field.format == Format::Png).then(draw).transpose()?;
        let lattice = || Lattice::new(scene.viewed(view, 0.0), grid, DATA_POINTS);
        let sample = |&file: &Handle| {
            Samples::new(scene, &self.points.unwrap_or_else(|| Points::Lattice(lattice())), file, writer)
        };
        let samples = self.fields.iter().find(|field| field.format != Format::Png).map(sample).transpose()?;
        writer.console.begin("writing");
        for field in self.fields {
            writer.write(field, |output| match field.format {
                Format::Png => picture.iter().try_for_each(|picture| picture.write_png(output)),
                Format::Vtu => {
                    samples.iter().try_for_each(|samples| vtu::write_field(scene, samples, output))
                }
                _ => samples.iter().try_for_each(|samples| csv::write_field(scene, samples, output)),
            })?;
        }
        self.boundaries.into_iter().try_for_each(|boundary| {
            writer.write(boundary, |output| match boundary.format {
                Format::Vtu => vtu::write_boundaries(scene, self.arguments.meshio, output),
                _ => csv::write_boundaries(scene, output),
            })
        })
    }
}

/// The picture of a factorization's tree.
pub struct TreeOutput<'a> {
    handle: Handle,
    view: &'a View,
}

impl<'a> TreeOutput<'a> {
    /// Checks `view` too, whether or not there is a `path`.
    pub fn prepare<const D: usize>(
        path: Option<&Path>,
        view: &'a View,
        writer: &mut Writer,
    ) -> Result<Option<Self>> {
        check_view::<D>(view)?;
        path.map(|path| Ok(Self { handle: writer.open(path, &[Format::Png])?, view })).transpose()
    }

    pub fn write<const D: usize>(
        &self,
        file: &ProblemFile,
        solver: &Solver<D>,
        backdrop: Backdrop,
        writer: &mut Writer,
    ) -> Result<()> {
        let scene = Scene::new(file, solver.solution(), backdrop, &writer.memory)?;
        writer.memory.require(picture::tree_bytes(solver.solution().report().unknowns), Need::Chart)?;
        let picture = picture::tree(&scene, scene.pictured(self.view), &solver.boxes());
        writer.write(self.handle, |output| picture.write_png(output))
    }
}

fn check_view<const D: usize>(view: &View) -> Result<()> {
    if D == 2 && (view.slice.is_some() || view.window.iter().any(|&(axis, _)| axis >= D)) {
        return Err(Failure::input("--slice and a window in z are for 3D problems, and this one is 2D"));
    }
    Ok(())
}

fn check_grid(grid: Option<usize>, dimension: usize) -> Result<()> {
    let most = (limits::GRID_POINTS as f64).powf(1.0 / dimension as f64) as usize;
    match grid {
        Some(count) if !(2..=most).contains(&count) => Err(Failure::input(format!(
            "--grid must be from 2 to the limit of {most} for a {dimension}D grid"
        ))),
        _ => Ok(()),
    }
}
