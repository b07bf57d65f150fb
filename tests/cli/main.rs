//! The command, from its arguments to its output.

mod copies;
mod derivatives;
mod devices;
mod drawings;
mod examples;
mod files;
#[cfg(target_os = "linux")]
mod joined;
mod memory;
mod meshes;
mod motion;
mod refusals;
mod solve;
mod stored;
mod studies;
#[cfg(unix)]
mod unattended;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// A cable whose core is off its axis. It is quick to solve, and known in closed form.
const CABLE: &str = r#"equation = "laplace"
tolerance = 1e-9

[parameters]
offset = 0.2
radius = 0.25

[probes]
top = [0, 0.8]

[[boundary]]
name = "shield"
circle = { center = [0, 0], radius = 1 }
nodes = 400
value = 0

[[boundary]]
name = "core"
circle = { center = ["offset", 0], radius = "radius" }
nodes = 200
value = 1
"#;

fn cable_capacitance(offset: f64, radius: f64) -> f64 {
    std::f64::consts::TAU / ((1.0 + radius * radius - offset * offset) / (2.0 * radius)).acosh()
}

/// An empty folder of one test's own, in which the command runs.
struct Folder(PathBuf);

impl Folder {
    /// A folder that holds `problem` as `p.toml`.
    fn with(problem: impl AsRef<[u8]>) -> Self {
        let test = std::thread::current().name().unwrap().replace("::", "-");
        let folder = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(test));
        fs::remove_dir_all(&folder.0).ok();
        fs::create_dir_all(&folder.0).unwrap();
        folder.write("p.toml", problem);
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    /// Asserts that `name` is a PNG file with colour in its left half, where no colour bar is.
    #[track_caller]
    fn assert_picture(&self, name: &str) {
        let picture = tiny_skia::Pixmap::load_png(self.0.join(name)).unwrap();
        let width = picture.width() as usize;
        let left = picture.pixels().chunks(width).flat_map(|row| &row[..width / 2]);
        let coloured = left.filter(|pixel| pixel.red().abs_diff(pixel.blue()) > 15).count();
        assert!(coloured > 300, "{name} has {coloured} coloured pixels");
    }

    /// The command with `arguments`, which are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_reskel"));
        command.args(arguments.split(' ')).current_dir(&self.0);
        command
    }

    /// The same under the shell's `ulimit` with this option.
    #[cfg(unix)]
    fn limited(&self, limit: &str, arguments: &str) -> Command {
        let mut command = Command::new("sh");
        let script = format!("ulimit {limit} && exec \"$0\" {arguments}");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_reskel")]).current_dir(&self.0);
        command
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        succeeded(self.command(arguments).output().unwrap())
    }

    #[track_caller]
    fn report(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"))).unwrap()
    }

    #[track_caller]
    fn sweep(&self, options: &str) -> Vec<Value> {
        json_lines(&self.run(&format!("sweep p.toml {options} --json")))
    }

    #[track_caller]
    fn assert_refused(&self, arguments: &str, words: &[&str]) {
        assert_refusal(&self.command(arguments).output().unwrap(), words);
    }
}

#[track_caller]
fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}: {}", output.status, String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_refusal(output: &Output, words: &[&str]) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && output.stdout.is_empty(),
        "{} for {words:?}: {message}",
        output.status
    );
    assert!(words.iter().all(|word| message.contains(word)), "not all of {words:?} in: {message}");
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The number at a JSON pointer.
#[track_caller]
fn number(report: &Value, pointer: &str) -> f64 {
    report.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer} in {report}"))
}

/// What must have the same bits however a case is reached.
fn answer(report: &Value) -> [&Value; 4] {
    ["parameters", "probes", "boundaries", "error"].map(|key| &report[key])
}
