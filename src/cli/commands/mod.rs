//! The commands.

mod cases;
mod inspect;
mod matrix;
mod optimize;
mod shards;
mod simulate;
mod solve;
mod sweep;
mod tabulation;
mod task;

use super::arguments::Command;
use super::console::Console;
use super::examples;
use matrix::MatrixTask;
use reskel::file::failure::Result;
use task::perform;

pub fn run(command: &Command, console: &Console) -> Result<()> {
    match command {
        Command::Example { name } => examples::run(name.as_deref(), console),
        Command::Inspect { file, sheet, json } => inspect::run(file, *sheet, *json, console),
        Command::Solve(task) => perform(task, &task.common, console),
        Command::Sweep(task) => perform(task, &task.common, console),
        Command::Simulate(task) => perform(task, &task.common, console),
        Command::Optimize(task) => perform(task, &task.common, console),
        Command::Drag { matrix, viscosity } => {
            perform(&MatrixTask::drag(matrix, *viscosity), &matrix.common, console)
        }
        Command::Capacitance(matrix) => perform(&MatrixTask::capacitance(matrix), &matrix.common, console),
    }
}
