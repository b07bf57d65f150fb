//! A series in time for ParaView: a `.pvd` file that lists two `.vtu` files for each frame.

use std::path::{Path, PathBuf};

use reskel::file::failure::Result;

use super::csv::number;
use super::{Format, Handle, Writer, vtu};
use crate::cli::scene::{Samples, Scene};

const PARTS: [(&str, &str); 2] = [("field", "vtu"), ("boundaries", "boundary.vtu")];

pub struct Series {
    path: PathBuf,
    handle: Handle,
    /// How many digits the number of a frame has in a file's name.
    digits: usize,
    for_meshio: bool,
    times: Vec<f64>,
}

impl Series {
    pub fn new(path: &Path, handle: Handle, frames: usize, for_meshio: bool) -> Self {
        Self {
            path: path.into(),
            handle,
            digits: frames.to_string().len().max(4),
            for_meshio,
            times: Vec::new(),
        }
    }

    pub fn add(&mut self, time: f64, scene: &Scene, samples: &Samples, writer: &mut Writer) -> Result<()> {
        let [field, boundaries] = [0, 1].map(|part| self.path_of(self.times.len(), part));
        writer.write_part(&field, Format::Vtu, |output| vtu::write_field(scene, samples, output))?;
        writer.write_part(&boundaries, Format::Vtu, |output| {
            vtu::write_boundaries(scene, self.for_meshio, output)
        })?;
        self.times.push(time);
        Ok(())
    }

    pub fn finish(self, writer: &mut Writer) -> Result<()> {
        writer.write(self.handle, |output| {
            writeln!(
                output,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>"
            )?;
            for (frame, &time) in self.times.iter().enumerate() {
                for (part, (name, _)) in PARTS.iter().enumerate() {
                    let path = self.path_of(frame, part);
                    let (time, file) =
                        (number(time), vtu::escaped(&path.file_name().unwrap_or_default().to_string_lossy()));
                    writeln!(
                        output,
                        "<DataSet timestep=\"{time}\" part=\"{part}\" name=\"{name}\" file=\"{file}\"/>"
                    )?;
                }
            }
            writeln!(output, "</Collection>\n</VTKFile>")
        })
    }

    fn path_of(&self, frame: usize, part: usize) -> PathBuf {
        self.path.with_extension(format!("{frame:0digits$}.{}", PARTS[part].1, digits = self.digits))
    }
}
