//! The built-in problems. They name no files, so they run from any folder.

use reskel::file::failure::{Failure, Result};
use reskel::file::report::table;

use super::console::Console;

macro_rules! examples {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!($name, ".toml")))),*] };
}

/// The first line of each is a comment that describes it.
const EXAMPLES: &[(&str, &str)] = examples![
    "first",
    "couette",
    "cavity",
    "capacitor",
    "scattering",
    "spheres",
    "least-drag",
    "pipes",
    "posts",
    "starfish-heat",
    "starfish-flow",
    "ball",
    "sorting",
    "tumbling",
    "cloud",
    "junction",
    "microstrip",
    "floor",
    "qubit",
    "chip",
];

pub fn run(name: Option<&str>, console: &Console) -> Result<()> {
    let Some(name) = name else {
        let summary =
            |text: &str| text.lines().next().unwrap_or_default().trim_start_matches("# ").to_owned();
        let rows = Vec::from_iter(EXAMPLES.iter().map(|&(name, text)| vec![name.into(), summary(text)]));
        return console.print(table::aligned(&rows));
    };
    match EXAMPLES.iter().find(|(known, _)| *known == name.trim_end_matches(".toml")) {
        Some((_, text)) => console.print(text.trim_end()),
        None => Err(Failure::input(format!("there is no example `{name}`"))
            .suggest(name, EXAMPLES.iter().map(|pair| pair.0))),
    }
}
