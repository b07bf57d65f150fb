//! The commands, and what they share: the thread pool and the problem file.

mod cases;
mod inspect;
mod matrix;
mod optimize;
mod solve;
mod sweep;
mod tabulation;

use std::path::PathBuf;

use reskel::geometry::Mesh;

use super::arguments::{Command, Common};
use super::case::Runner;
use super::console::Console;
use super::failure::{Failure, Result};
use super::output::Writer;
use super::problem::ProblemFile;
use super::source::Source;
use super::{examples, limits};
use matrix::MatrixTask;

pub fn run(command: &Command, console: &Console) -> Result<()> {
    match command {
        Command::Example { name } => examples::run(name.as_deref(), console),
        Command::Inspect { file, json } => inspect::run(file, *json, console),
        Command::Solve(task) => perform(task, &task.common, console),
        Command::Sweep(task) => perform(task, &task.common, console),
        Command::Optimize(task) => perform(task, &task.common, console),
        Command::Drag { matrix, viscosity } => {
            perform(&MatrixTask::drag(matrix, *viscosity), &matrix.common, console)
        }
        Command::Capacitance(matrix) => perform(&MatrixTask::capacitance(matrix), &matrix.common, console),
    }
}

/// A command that works on a problem file, in either dimension.
trait Task: Sync {
    fn source(&self, common: &Common) -> Result<Source> {
        if Mesh::is_mesh_file(&common.file) {
            let failure = Failure::input(format!("{} is a mesh, not a problem file", common.file.display()));
            return Err(failure.help("try `reskel drag`, `reskel capacitance` or `reskel inspect` on it"));
        }
        Source::read(&common.file)
    }

    fn run<const D: usize>(&self, runner: Runner<D>, writer: Writer) -> Result<()>;
}

fn perform(task: &impl Task, common: &Common, console: &Console) -> Result<()> {
    let every_core = || std::thread::available_parallelism().map_or(1, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(common.threads.unwrap_or_else(every_core)).build();
    pool.map_err(|error| Failure::other(format!("cannot start threads: {error}")))?.install(|| {
        console.begin("reading");
        let source = task.source(common)?;
        if source.is_guessed {
            let advice = "if names or paths come out wrong, save it as UTF-8";
            console.tell(format!(
                "warning: {} is not Unicode, and is read as Windows-1252; {advice}",
                source.name
            ));
        }
        let mut file = ProblemFile::read(source)?;
        for (name, value) in &common.set {
            file.parameters.set(name, *value)?;
        }
        file.repairs.iter().for_each(|repair| console.tell(format!("note: {repair}")));
        let inputs: Vec<PathBuf> = file.inputs.iter().chain([&common.file]).cloned().collect();
        let (writer, memory) =
            (Writer::new(console, &inputs), common.max_memory.or_else(limits::machine_memory));
        match file.dimension {
            2 => task.run(Runner::<2>::new(&file, memory), writer),
            _ => task.run(Runner::<3>::new(&file, memory), writer),
        }
    })
}
