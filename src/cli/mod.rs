//! Problem files in, reports and pictures out. All the numerics are the library's, through its public API.

mod arguments;
mod case;
mod cgroup;
mod commands;
mod console;
mod derivatives;
mod examples;
mod expression;
mod failure;
mod launcher;
mod limits;
mod output;
mod picture;
mod problem;
mod quantity;
mod query;
mod reading;
mod report;
mod scene;
mod signals;
mod source;
mod turns;

use std::process::ExitCode;

use clap::Parser;

use arguments::Arguments;
use console::Console;

pub fn run() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::open();
    let result = commands::run(&arguments.command, &console);
    console.close(result)
}
