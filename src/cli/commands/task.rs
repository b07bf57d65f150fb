//! What the commands on a problem file share: the thread pool, and reading the file.

use std::ops::ControlFlow;
use std::path::Path;

use reskel::file::Host;
use reskel::file::case::Runner;
use reskel::file::failure::{Failure, Result};
use reskel::file::problem::ProblemFile;
use reskel::file::source::Source;
use reskel::geometry::{Mesh, Soup};

use crate::cli::arguments::Common;
use crate::cli::console::Console;
use crate::cli::memory::Memory;
use crate::cli::output::Writer;

/// The text of a problem, and those of its meshes that have been read already, by their paths.
pub struct Input {
    pub source: Source,
    pub meshes: Vec<(String, Soup)>,
}

/// A command that works on a problem file, in either dimension.
pub trait Task: Sync {
    fn input(&self, common: &Common) -> Result<Input> {
        if Mesh::is_mesh_file(&common.file) {
            let failure = Failure::input(format!("{} is a mesh, not a problem file", common.file.display()));
            return Err(failure.help("try `reskel drag`, `reskel capacitance` or `reskel inspect` on it"));
        }
        read_problem(common)
    }

    /// The memory that its outputs take while solvers are still at work.
    fn bytes_between_solves(&self, _dimension: usize) -> usize {
        0
    }

    fn run<const D: usize>(&self, runner: Runner<D>, writer: Writer) -> Result<()>;
}

/// The problem file, or standard input for `-`.
pub fn read_problem(common: &Common) -> Result<Input> {
    let source = match common.file == Path::new("-") {
        true => Source::from_reader("standard input".into(), Ok(std::io::stdin())),
        false => Source::read(&common.file),
    };
    Ok(Input { source: source?, meshes: Vec::new() })
}

pub fn perform(task: &impl Task, common: &Common, console: &Console) -> Result<()> {
    in_pool(common, &|| {
        console.begin("reading");
        console.keep_posted();
        let file = read_file(task.input(common)?, common, console)?;
        let memory = Memory::new(common.max_memory);
        let writer =
            Writer::new(console, memory, &[&file.inputs[..], std::slice::from_ref(&common.file)].concat());
        let host = reporting(memory.host(task.bytes_between_solves(file.dimension)), console.clone());
        match file.dimension {
            2 => task.run(Runner::<2>::new(&file, &host), writer),
            _ => task.run(Runner::<3>::new(&file, &host), writer),
        }
    })
}

fn in_pool(common: &Common, work: &(dyn Fn() -> Result<()> + Sync)) -> Result<()> {
    let every_core = || std::thread::available_parallelism().map_or(1, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(common.threads.unwrap_or_else(every_core)).build();
    pool.map_err(|error| Failure::other(format!("cannot start threads: {error}")))?.install(work)
}

/// The problem with the parameters that the command line sets. Its warnings and notes go to the console.
fn read_file(Input { source, meshes }: Input, common: &Common, console: &Console) -> Result<ProblemFile> {
    if let Some(warning) = source.encoding_warning() {
        console.tell(format!("warning: {warning}"));
    }
    let mut file = ProblemFile::read(source, meshes)?;
    for (name, value) in &common.set {
        file.parameters.set(name, *value)?;
    }
    file.notes().for_each(|note| console.tell(format!("note: {note}")));
    Ok(file)
}

/// `host`, with the progress of its factorizations shown on `console`.
fn reporting(host: Host, console: Console) -> Host {
    host.observer(move |progress| {
        console.factor(progress);
        ControlFlow::Continue(())
    })
}
