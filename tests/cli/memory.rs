//! The limit on memory, against the peak that the system measures.

use super::*;
use std::process::Stdio;

const MIB: f64 = 1024.0 * 1024.0;

/// The outcome of the command, and its peak of resident bytes.
fn measure(folder: &Folder, arguments: &str) -> (Output, f64) {
    let mut child = folder.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (status, mut peak) = (format!("/proc/{}/status", child.id()), 0.0);
    while child.try_wait().unwrap().is_none() {
        let text = fs::read_to_string(&status).unwrap_or_default();
        if let Some(line) = text.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
            peak = 1024.0 * line.trim_end_matches("kB").trim().parse::<f64>().unwrap();
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    (child.wait_with_output().unwrap(), peak)
}

/// What fits is solved, and what does not is refused before it has taken more than the limit.
fn check(problem: &str) {
    let folder = Folder::with(problem);
    let (output, peak) = measure(&folder, "solve p.toml --threads 2");
    succeeded(output);
    assert!(peak > 80.0 * MIB, "{peak} bytes are too few to tell from the program's own");
    folder.run(&format!("solve p.toml --threads 2 --max-memory {:.0}MiB", 1.5 * peak / MIB));
    let (output, limited) =
        measure(&folder, &format!("solve p.toml --threads 2 --max-memory {:.0}MiB", 0.6 * peak / MIB));
    assert_refusal(&output, &["memory"]);
    assert!(limited < 1.1 * 0.6 * peak, "{limited} of {peak}");
}

#[test]
fn the_limit_is_true_to_the_peak_in_the_plane() {
    let boundary = |name: &str, [x, y]: [i32; 2], radius: f64, speed: i32| {
        format!(
            "[[boundary]]\nname = \"{name}\"\ncircle = {{ center = [{x}, {y}], radius = {radius} }}\nvelocity = [{speed}, 0]\n"
        )
    };
    let pillars =
        (0..225).map(|index| boundary(&format!("p{index}"), [index / 15 - 7, index % 15 - 7], 0.3, 0));
    check(&format!(
        "equation = \"stokes\"\n{}{}",
        boundary("wall", [0, 0], 12.0, 1),
        String::from_iter(pillars)
    ));
}

#[test]
fn the_limit_is_true_to_the_peak_in_space() {
    let ball =
        "name = \"ball\"\nsphere = { center = [0, 0, 0], radius = 1 }\nnodes = 4000\nvelocity = [1, 0, 0]";
    check(&format!("equation = \"stokes\"\ndomain = \"exterior\"\n[[boundary]]\n{ball}\n"));
}

/// The potential in this disc is x.
const DISC: &str = "equation = 'laplace'\ntolerance = 1e-4\n[[boundary]]\ncircle = { center = [0, 0], radius = 1 }\nvalue = 'x'";

/// Evaluated at once, these points would take twice the limit.
#[test]
fn fields_are_written_within_the_limit_and_do_not_depend_on_it() {
    let (folder, solve) = (Folder::with(DISC), "solve p.toml --grid 600 -o f.png -o f.vtu -o f.csv");
    let files = || ["f.png", "f.vtu", "f.csv"].map(|name| fs::read(folder.0.join(name)).unwrap());
    let (output, peak) = measure(&folder, &format!("{solve} --threads 1 --max-memory 72MiB"));
    succeeded(output);
    assert!(peak < 72.0 * MIB, "{peak}");
    let (limited, table) = (files(), folder.read("f.csv"));
    let mut inside = 0;
    for (row, index) in table.lines().skip(1).zip(0..) {
        let cells = Vec::from_iter(row.split(',').map_while(|cell| cell.parse::<f64>().ok()));
        let [x, y] = [index % 600, index / 600].map(|step| f64::from(step) / 299.5 - 1.0);
        assert!((cells[0] - x).hypot(cells[1] - y) < 1e-4, "{row}");
        if let Some(value) = cells.get(3) {
            assert!((value - x).abs() < 1e-3, "{row}");
            inside += 1;
        }
    }
    approx::assert_relative_eq!(f64::from(inside), std::f64::consts::PI * 299.5 * 299.5, max_relative = 1e-3);
    assert!(folder.read("f.vtu").contains(&format!("NumberOfPoints=\"{inside}\"")));
    folder.run(&format!("{solve} --threads 3"));
    assert!(files() == limited);
}

#[test]
fn an_output_that_cannot_fit_is_refused_and_leaves_nothing() {
    let folder =
        Folder::with(DISC.replace("laplace", "stokes").replace("value = 'x'", "velocity = ['-y', 'x']"));
    folder.write("points.csv", "0.5,0.25\n".repeat(500_000));
    for options in ["--grid 2000 -o f.png -o f.csv", "--points points.csv -o f.vtu"] {
        let (output, peak) = measure(&folder, &format!("solve p.toml {options} --max-memory 72MiB"));
        assert_refusal(&output, &["memory"]);
        assert!(peak < 72.0 * MIB, "{peak}");
    }
    let capped =
        folder.limited("-v 130000", "solve p.toml --threads 2 --grid 2000 -o f.png").output().unwrap();
    assert_refusal(&capped, &["the picture", "memory"]);
    assert_eq!(folder.names(), ["p.toml", "points.csv"]);
    // The frame that was printed is kept for a run with more memory.
    let (output, peak) =
        measure(&folder, "simulate p.toml --until 1 --frames 2 --grid 2000 -o f.gif --max-memory 72MiB");
    assert!(output.status.code() == Some(1) && peak < 72.0 * MIB, "{peak}: {output:?}");
    assert_eq!(folder.names(), ["f.gif.partial", "p.toml", "points.csv"]);
}
