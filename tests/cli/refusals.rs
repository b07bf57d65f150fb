//! Bad input ends with status 2, nothing on standard output, and a message that names the cause.

use crate::{CABLE, Folder};

#[test]
fn mistakes_in_a_problem_are_shown_at_their_line() {
    let mistakes: &[(&str, &str, &[&str])] = &[
        ("tolerance", "tolerence", &["p.toml:2:1", "did you mean `tolerance`"]),
        ("1e-9", "0", &["p.toml:2:", "between 0 and 1"]),
        ("1e-9", "1e-9\nviscosity = 2", &["p.toml:3:", "no viscosity"]),
        ("1e-9", "1e-9\nversion = 2\nnovelty = 1", &["p.toml:3:", "newer"]),
        ("laplace", "laplase", &["p.toml:1:", "`laplace`"]),
        ("\"laplace\"", "“laplace”", &["p.toml:1:", "straight quotes"]),
        ("laplace", "stokes", &["p.toml:15:", "`shield`", "`velocity`"]),
        ("0.2\n", "0,2\n", &["p.toml:5:", "with a point"]),
        ("0.2\n", "nan\n", &["p.toml:5:", "finite"]),
        ("offset =", "pi =", &["p.toml:5:", "cannot name a parameter"]),
        ("[0, 0.8]", "[0, 0.8, 0]", &["p.toml:9:", "2 values"]),
        ("[0, 0.8]", "[0, \"1/0\"]", &["p.toml:9:", "not finite"]),
        ("nodes = 400", "nodes = -4", &["p.toml:14:", "-4 nodes"]),
        ("nodes = 400", "tolerance = 1e-3", &["p.toml:14:", "top of the file"]),
        ("value = 0", "value = 0\nflux = 0", &["p.toml:15:", "exclude each other"]),
        ("value = 0", "", &["p.toml:11:", "missing"]),
        ("value = 0", "value = \"1 + sine(x)\"", &["p.toml:15:14", "did you mean `sin`"]),
        ("value = 0", "value = \"sqrt(x)\"", &["p.toml:12:", "shield", "finite"]),
        ("\"core\"", "\"shield\"", &["two boundaries are named"]),
        ("core", " ", &["p.toml:18:", "blanks"]),
        ("[\"offset\"", "[\"ofset\"", &["p.toml:19:23", "did you mean `offset`"]),
        ("[\"offset\"", "[0.9", &["`core`", "`shield`"]),
        ("\"radius\" }", "-1 }", &["p.toml:19:", "`core`", "radius"]),
        ("circle = { center = [0, 0],", "circle = { centre = [0, 0],", &["did you mean `center`"]),
        ("circle = { center = [0, 0],", "sphere = { center = [0, 0, 0],", &["different dimensions"]),
        (
            "circle = { center = [0, 0], radius = 1 }",
            "spline = \"absent.csv\"",
            &["p.toml:13:", "absent.csv"],
        ),
    ];
    for (right, wrong, words) in mistakes {
        Folder::with(CABLE.replacen(right, wrong, 1)).assert_refused("solve p.toml", words);
    }
    Folder::with("").assert_refused("solve p.toml", &["`equation` is missing"]);
}

#[test]
fn mistakes_in_the_arguments_are_named() {
    let folder = Folder::with(CABLE);
    folder.write("cases.csv", "offset,raduis\n0.1,0.2\n");
    let mistakes: &[(&str, &[&str])] = &[
        ("solve absent.toml", &["absent.toml"]),
        ("solve p.toml --set ofset=1", &["did you mean `offset`"]),
        ("solve p.toml --set offset=0,1", &["point"]),
        ("solve p.toml --threads 0", &["from 1"]),
        ("solve p.toml --slice z=0", &["3D"]),
        ("solve p.toml --max-memory 1kB", &["memory"]),
        ("example cuoette", &["did you mean `couette`"]),
        ("inspect p.toml", &["reskel solve"]),
        ("optimize p.toml", &["[optimize]"]),
        ("sweep p.toml", &["--vary"]),
        ("sweep p.toml --vary offset=0:1:0.1", &["whole number"]),
        ("sweep p.toml --vary offset=0:1:2 --vary offset=0:1:3", &["twice"]),
        ("sweep p.toml --vary offset=0:1:2 --set offset=1", &["both"]),
        ("sweep p.toml --vary offset=0:1:2 --shard 3/2", &["from 1 to N"]),
        ("sweep p.toml --vary offset=0:1:2 --show boundaries.cor.flux", &["did you mean `core`"]),
        ("sweep p.toml --vary offset=0:1:2 --show probes.top.gradient", &["probes.top.gradient[0]"]),
        ("sweep p.toml --cases cases.csv", &["did you mean `radius`"]),
    ];
    for (arguments, words) in mistakes {
        folder.assert_refused(arguments, words);
    }
}

/// The shell caps the memory at 1 GB and the processor time at 10 s.
#[cfg(target_os = "linux")]
#[test]
fn what_is_past_a_limit_is_refused_quickly_in_little_memory() {
    let folder = Folder::with(CABLE);
    folder.write("nodes.toml", CABLE.replace("400", "1e15"));
    folder.write("memory.toml", CABLE.replace("400", "8e6"));
    folder.write("deep.toml", CABLE.replace("value = 0", &format!("value = \"{}\"", "(".repeat(50_000))));
    folder.write("nested.toml", format!("equation = {}", "[".repeat(100_000)));
    for (arguments, word) in [
        ("solve /dev/zero", "limit"),
        ("solve nodes.toml", "limit"),
        ("solve memory.toml", "memory"),
        ("solve deep.toml", "limit"),
        ("solve nested.toml", "nested.toml:1:"),
        ("solve p.toml --output a.csv --grid 1000000", "limit"),
        ("sweep p.toml --vary offset=0:1:1e5 --vary radius=0:1:1e5", "limit"),
        ("sweep p.toml --vary offset=0:1:1e19 --vary radius=0:1:1e19", "limit"),
    ] {
        let script = format!("ulimit -v 1000000; ulimit -t 10; exec \"$0\" {arguments} --threads 1");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_reskel")]).current_dir(&folder.0);
        crate::assert_refusal(&shell.output().unwrap(), &[word]);
    }
}

#[test]
fn mutated_problems_are_solved_or_refused() {
    let mut random = fastrand::Rng::with_seed(5);
    let pieces = ["", "\"", "[", "]", "{", "=", ",", "\n", "-", "0", "x", "é", "\t", "#", "true", "1e308"];
    let folder = Folder::with("");
    for _ in 0..150 {
        let mut text = CABLE.replace("00\n", "0\n");
        let start = random.usize(..text.len() - 3);
        text.replace_range(start..start + random.usize(..3), pieces[random.usize(..pieces.len())]);
        folder.write("p.toml", &text);
        let output = folder.command("solve p.toml --threads 1").output().unwrap();
        assert!(
            matches!(output.status.code(), Some(0 | 2)),
            "{text}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}
