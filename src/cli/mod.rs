//! The command: its options, its output files and its pictures. Problem files, reports and all numerics are the library's.

mod arguments;
mod cgroup;
mod commands;
mod console;
mod examples;
mod launcher;
mod limits;
mod memory;
mod output;
mod picture;
mod scene;
mod scratch;
mod signals;
mod status;
mod turns;

use std::process::ExitCode;

use clap::Parser;

use arguments::Arguments;
use console::Console;

pub fn run() -> ExitCode {
    let arguments = Arguments::parse();
    memory::spare_address_space();
    let console = Console::open();
    let result = commands::run(&arguments.command, &console);
    console.close(result)
}
