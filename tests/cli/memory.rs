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
        (0..121).map(|index| boundary(&format!("p{index}"), [index / 11 - 5, index % 11 - 5], 0.3, 0));
    check(&format!(
        "equation = \"stokes\"\n{}{}",
        boundary("wall", [0, 0], 9.0, 1),
        String::from_iter(pillars)
    ));
}

#[test]
fn the_limit_is_true_to_the_peak_in_space() {
    let ball =
        "name = \"ball\"\nsphere = { center = [0, 0, 0], radius = 1 }\nnodes = 4000\nvelocity = [1, 0, 0]";
    check(&format!("equation = \"stokes\"\ndomain = \"exterior\"\n[[boundary]]\n{ball}\n"));
}
