//! A series in time for ParaView: a `.pvd` file that lists two `.vtu` files for each frame.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use reskel::file::failure::Result;

use super::csv::number;
use super::samples::Samples;
use super::{Format, Handle, Writer, vtu};
use crate::cli::scene::Scene;
use crate::cli::scratch::Scratch;

const PARTS: [(&str, &str); 2] = [("field", "vtu"), ("boundaries", "boundary.vtu")];

pub struct Series {
    path: PathBuf,
    pub handle: Handle,
    /// How many digits the number of a frame has in a file's name.
    digits: usize,
    for_meshio: bool,
    times: Vec<f64>,
    /// The listed files wait here to the end, so that a run that is killed leaves none behind.
    scratch: Scratch,
    listed: Vec<(Handle, Range<u64>)>,
}

impl Series {
    pub fn new(
        path: &Path,
        handle: Handle,
        frames: usize,
        for_meshio: bool,
        writer: &Writer,
    ) -> Result<Self> {
        Ok(Self {
            path: path.into(),
            handle,
            digits: frames.to_string().len().max(4),
            for_meshio,
            times: Vec::new(),
            scratch: writer.scratch(handle)?,
            listed: Vec::new(),
        })
    }

    pub fn add(&mut self, time: f64, scene: &Scene, samples: &Samples, writer: &mut Writer) -> Result<()> {
        for part in 0..PARTS.len() {
            let file = writer.open(&self.path_of(self.times.len(), part), &[Format::Vtu])?;
            let bytes = self.scratch.append(|output| match part {
                0 => vtu::write_field(scene, samples, output),
                _ => vtu::write_boundaries(scene, self.for_meshio, output),
            });
            self.listed.push((file, bytes.map_err(|error| writer.failure(file, &error))?));
        }
        self.times.push(time);
        Ok(())
    }

    pub fn finish(mut self, writer: &mut Writer) -> Result<()> {
        // From the last, so that the disk never holds more than one of them twice.
        while let Some((file, bytes)) = self.listed.pop() {
            writer.write_part(file, |output| {
                io::copy(&mut self.scratch.read(&bytes)?, output)?;
                self.scratch.truncate(bytes.start)
            })?;
        }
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
