//! Output files that appear whole or not at all.
//!
//! Each is written under a temporary name beside its own, which is tried before the solve. When all are complete they
//! are renamed. Any other ending removes them. A kill cannot, so what takes time or memory is done before they begin.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use reskel::file::failure::{Cause, Failure, Result};

use crate::cli::console::Console;
use crate::cli::memory::Memory;
use crate::cli::scratch::Scratch;

/// What writes an output. Behind a pointer, the code around it is compiled once.
type Writing<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Png,
    Vtu,
    Csv,
    JsonLines,
    Gif,
    Pvd,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Vtu => "vtu",
            Self::Csv => "csv",
            Self::JsonLines => "jsonl",
            Self::Gif => "gif",
            Self::Pvd => "pvd",
        }
    }

    pub fn is_named_by(self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(self.extension()))
    }
}

/// A file that is open in a [`Writer`].
#[derive(Clone, Copy)]
pub struct Handle {
    index: usize,
    pub format: Format,
}

struct Draft {
    /// The path as it was given, and with links followed.
    name: PathBuf,
    target: PathBuf,
    /// Where it is written, once that has begun.
    temporary: Option<PathBuf>,
    writer: Option<BufWriter<File>>,
    /// Whether it is one of many that another file lists.
    is_part: bool,
}

impl Draft {
    /// A new file beside the target, which a signal would remove.
    fn create(&self, mut number: usize, console: &Console) -> io::Result<(PathBuf, File)> {
        loop {
            let temporary =
                self.target.with_file_name(format!(".reskel-{}-{number}.tmp", std::process::id()));
            let create =
                || File::create_new(&temporary).inspect(|_| console.remove_if_interrupted(temporary.clone()));
            match console.uninterrupted(create) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                created => return Ok((temporary, created?)),
            }
        }
    }

    fn begin(&mut self, number: usize, console: &Console) -> io::Result<()> {
        let (temporary, file) = self.create(number, console)?;
        if let Ok(old) = fs::metadata(&self.target) {
            // Some file systems have no permissions to carry over.
            file.set_permissions(old.permissions()).ok();
        }
        (self.temporary, self.writer) = (Some(temporary), Some(BufWriter::new(file)));
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        let close = |writer: BufWriter<File>| writer.into_inner()?.sync_all();
        self.writer.take().map_or(Ok(()), close).map_err(|error| self.failure(&error))
    }

    fn remove(&mut self) {
        self.writer = None;
        if let Some(temporary) = self.temporary.take() {
            fs::remove_file(temporary).ok();
        }
    }

    fn failure(&self, error: &io::Error) -> Failure {
        cannot_write(&self.name, error)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.remove();
    }
}

/// The output files of one run.
pub struct Writer<'a> {
    pub console: &'a Console,
    pub memory: Memory,
    /// Files that the run reads, and so must not replace.
    inputs: Vec<PathBuf>,
    drafts: Vec<Draft>,
    /// Finished pictures, which get no temporary name while more is drawn or evaluated.
    pictures: Vec<(Handle, Scratch, Range<u64>)>,
}

impl<'a> Writer<'a> {
    pub fn new(console: &'a Console, memory: Memory, inputs: &[PathBuf]) -> Self {
        Self {
            console,
            memory,
            inputs: inputs.iter().flat_map(fs::canonicalize).collect(),
            drafts: Vec::new(),
            pictures: Vec::new(),
        }
    }

    /// Marks `path` as an input.
    pub fn protect<'p>(&mut self, path: &'p Path) -> &'p Path {
        self.inputs.extend(fs::canonicalize(path));
        path
    }

    /// The files are still wanted when the reader of the lines has gone.
    pub fn excuse_closed_pipe(&self, printed: Result<()>) -> Result<()> {
        match printed {
            Err(failure) if failure.cause == Cause::ClosedPipe && !self.drafts.is_empty() => Ok(()),
            printed => printed,
        }
    }

    /// Starts a file in the one of `formats` that its extension names.
    pub fn open(&mut self, path: &Path, formats: &[Format]) -> Result<Handle> {
        let refuse = |reason: String| Failure::input(format!("cannot write {}: {reason}", path.display()));
        let Some(&format) = formats.iter().find(|format| format.is_named_by(path)) else {
            let known = Vec::from_iter(formats.iter().map(|format| format.extension())).join(" or .");
            return Err(refuse(format!("its name must end in .{known}")));
        };
        let draft = self.draft(path).map_err(|error| refuse(error.to_string()))?;
        self.drafts.push(draft);
        Ok(Handle { index: self.drafts.len() - 1, format })
    }

    fn draft(&self, path: &Path) -> io::Result<Draft> {
        let target = resolve(path)?;
        if self.inputs.contains(&target) {
            return Err(io::Error::other("it is an input of this run"));
        }
        if self.drafts.iter().any(|draft| draft.target == target) {
            return Err(io::Error::other("it is asked for twice"));
        }
        let old = fs::metadata(&target).ok();
        if old.as_ref().is_some_and(|old| !old.is_file() || old.permissions().readonly()) {
            return Err(io::Error::other("it exists, and is no writable file"));
        }
        let mut draft = Draft { name: path.into(), target, temporary: None, writer: None, is_part: false };
        // A trial, so that a folder that cannot be written is refused before the solve.
        draft.begin(self.drafts.len(), self.console)?;
        draft.remove();
        Ok(draft)
    }

    /// Adds to a file. A picture is written in one call.
    pub fn write(
        &mut self,
        handle: Handle,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.write_boxed(handle, Box::new(write))
    }

    fn write_boxed(&mut self, handle: Handle, write: Writing) -> Result<()> {
        if !matches!(handle.format, Format::Png | Format::Gif) {
            return self.write_draft(handle, write);
        }
        let mut scratch = self.scratch(handle)?;
        let bytes = scratch.append(write).map_err(|error| self.failure(handle, &error))?;
        self.pictures.push((handle, scratch, bytes));
        Ok(())
    }

    fn write_draft(&mut self, handle: Handle, write: Writing) -> Result<()> {
        let draft = &mut self.drafts[handle.index];
        let begun = if draft.temporary.is_none() { draft.begin(handle.index, self.console) } else { Ok(()) };
        begun
            .and_then(|()| draft.writer.as_mut().map_or(Ok(()), |writer| write(writer)))
            .map_err(|error| draft.failure(&error))
    }

    /// Room on the disk of `file`. The system's temporary folder is often in memory.
    pub fn scratch(&self, file: Handle) -> Result<Scratch> {
        let created = self.drafts[file.index].create(self.drafts.len(), self.console);
        let nameless = created.and_then(|(path, scratch)| fs::remove_file(path).map(|()| scratch));
        nameless.map(Scratch::new).map_err(|error| self.failure(file, &error))
    }

    pub fn failure(&self, file: Handle, error: &io::Error) -> Failure {
        self.drafts[file.index].failure(error)
    }

    /// Writes one of many files that another lists. It is closed at once, and not announced.
    pub fn write_part(
        &mut self,
        handle: Handle,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.write(handle, write)?;
        self.drafts[handle.index].close()?;
        self.drafts[handle.index].is_part = true;
        Ok(())
    }

    /// Gives all the files that were written their own names.
    pub fn commit(mut self) -> Result<()> {
        for (handle, scratch, bytes) in std::mem::take(&mut self.pictures) {
            self.write_draft(
                handle,
                Box::new(|output| io::copy(&mut scratch.read(&bytes)?, output).map(drop)),
            )?;
        }
        self.drafts.retain(|draft| draft.temporary.is_some());
        self.drafts.iter_mut().try_for_each(Draft::close)?;
        let rename = |draft: &Draft| {
            draft
                .temporary
                .iter()
                .try_for_each(|temporary| fs::rename(temporary, &draft.target))
                .map_err(|error| draft.failure(&error))
        };
        self.console.uninterrupted(|| self.drafts.iter().try_for_each(rename))?;
        self.drafts
            .iter()
            .filter(|draft| !draft.is_part)
            .for_each(|draft| self.console.tell(format!("wrote {}", draft.name.display())));
        Ok(())
    }
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::other(format!("cannot write {}: {error}", path.display()))
}

/// The parent of `path`, which for a bare name is `.` and not the empty path.
pub fn folder_of(path: &Path) -> PathBuf {
    Path::new(".").join(path.parent().unwrap_or(path))
}

/// The absolute path of a file that need not exist yet, with links followed.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match fs::canonicalize(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let folder = fs::canonicalize(folder_of(path))
                .map_err(|_| io::Error::other("its folder does not exist"))?;
            Ok(folder.join(path.file_name().unwrap_or_default()))
        }
        resolved => resolved,
    }
}
