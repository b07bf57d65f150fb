//! `sweep` and `optimize`.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::{CABLE, Folder, answer, cable_capacitance, number};

/// In three of its six cases the core cuts the shield.
pub const GRID: &str = "--vary offset=0.7:0.5:2 --vary radius=0.55:0.1:3";

pub fn answers(reports: &[Value]) -> Vec<[&Value; 4]> {
    reports.iter().map(answer).collect()
}

#[test]
fn a_sweep_factors_again_only_around_what_moves() {
    let folder = Folder::with(CABLE.replace("nodes = 400", "nodes = 6400"));
    let share = |options: &str| {
        let reports = folder.sweep(&format!("--vary offset=0:0.1:2 {options}"));
        number(&reports[1], "/boxes/recomputed") / number(&reports[1], "/boxes/total")
    };
    assert!(share("--jobs 1") < 0.2);
    assert_eq!(share("--fresh"), 1.0);
}

#[test]
fn a_sweep_gives_the_same_cases_however_it_runs() {
    let folder = Folder::with(CABLE);
    let reports = folder.sweep(GRID);
    let invalid =
        Vec::from_iter(reports.iter().filter(|report| report.get("error").is_some()).map(|r| &r["case"]));
    assert_eq!(invalid, [0, 1, 3]);
    assert_relative_eq!(
        number(&reports[5], "/boundaries/core/flux"),
        cable_capacitance(0.5, 0.1),
        max_relative = 1e-8
    );
    for options in ["--fresh", "--jobs 3 --threads 2", "--threads 1"] {
        assert_eq!(answers(&folder.sweep(&format!("{GRID} {options}"))), answers(&reports), "{options}");
    }
    let shards = Vec::from_iter((1..=7).flat_map(|k| folder.sweep(&format!("{GRID} --shard {k}/7"))));
    assert!(answers(&shards) == answers(&reports) && shards[5]["case"] == 5);
}

#[test]
fn data_tolerances_and_presence_can_be_swept() {
    let problem =
        CABLE.replace("1e-9", "\"accuracy\"").replace("value = 1", "value = \"volts\"\nenabled = \"on\"");
    let folder =
        Folder::with(problem.replace("[parameters]", "[parameters]\nvolts = 1\non = 1\naccuracy = 1e-9"));
    folder.write("cases.csv", "label;Volts;on;accuracy\na;1;1;1e-9\nb;2,5;1;1e-9\nc;1;0;1e-9\nd;1;1;1e-2\n");
    let reports = folder.sweep("--cases cases.csv");
    assert_relative_eq!(
        number(&reports[1], "/boundaries/core/flux"),
        2.5 * cable_capacitance(0.2, 0.25),
        max_relative = 1e-8
    );
    assert!(reports[1]["boxes"]["recomputed"] == 0 && reports[2]["boundaries"].get("core").is_none());
    assert_eq!(answer(&reports[3]), answer(&folder.report("solve p.toml --set accuracy=1e-2")));
}

#[test]
fn a_sweep_is_tabulated_and_drawn() {
    let folder = Folder::with(CABLE);
    let table = folder.run(&format!(
        "sweep p.toml {GRID} --show -boundaries.core.flux -o out.csv -o map.png --tree tree.png"
    ));
    assert!(
        table.lines().count() == 7 && table.contains(&format!("-{:.6}", cable_capacitance(0.5, 0.1))),
        "{table}"
    );
    let sheet = folder.read("out.csv");
    assert!(
        sheet.starts_with("case,offset,radius,") && sheet.contains(",'-boundaries.core.flux,"),
        "{sheet}"
    );
    assert_eq!(answers(&folder.sweep("--cases out.csv")), answers(&folder.sweep(GRID)));
    folder.run("sweep p.toml --vary offset=0:0.9:4 --output curve.png");
    ["map.png", "tree.png", "curve.png"].iter().for_each(|name| folder.assert_picture(name));
}

#[test]
fn a_spreadsheet_has_the_enclosed_areas_last() {
    let folder = Folder::with(CABLE);
    folder.run("sweep p.toml --vary offset=0:0.1:2 --output cases.csv");
    let last = "core.flux,unknowns,residual,error_estimate,warnings,error,boundaries.shield.enclosed,boundaries.core.enclosed";
    assert!(folder.read("cases.csv").lines().next().unwrap().ends_with(last));
}

#[test]
fn both_methods_centre_the_core_and_shrink_it_to_its_bound() {
    for method in ["quasi-newton", "gradient"] {
        let goal = "minimize = 'boundaries.core.flux'\nvary = ['offset', 'radius']\nsubject_to = ['0.2 < radius < 0.5']";
        let folder = Folder::with(format!("{CABLE}[optimize]\n{goal}\nmethod = '{method}'"));
        let report = folder.report("optimize p.toml --jobs 2 --history steps.csv --history steps.png");
        assert_relative_eq!(number(&report, "/objective"), cable_capacitance(0.0, 0.2), max_relative = 1e-7);
        assert!(
            number(&report, "/parameters/offset").abs() < 1e-3
                && report["optimization"]["stop"] == "converged"
        );
        assert_eq!(report["objective"], report["boundaries"]["core"]["flux"]);
        let steps = report["optimization"]["history"].as_array().unwrap().len();
        assert_eq!(folder.read("steps.csv").lines().count(), 1 + steps);
        folder.assert_picture("steps.png");
    }
}

#[test]
fn an_optimisation_says_what_keeps_it_from_an_optimum() {
    let with = |keys: &str| Folder::with(format!("{CABLE}[optimize]\nvary = ['offset']\n{keys}"));
    let report = with("minimize = 'boundaries.core.flux'\nmax_iterations = 1").report("optimize p.toml");
    assert!(
        report["optimization"]["stop"] == "iterations" && report["warnings"].to_string().contains("converge")
    );
    with("minimize = 'probes.top.valeu'").assert_refused("optimize p.toml", &["p.toml:24:", "`value`"]);
    with("minimize = 'offset'\nsubject_to = ['offset != 1']")
        .assert_refused("optimize p.toml", &["inequalities"]);
    with("minimize = 'offset'\nsubject_to = ['1 < offset < 0']")
        .assert_refused("optimize p.toml", &["p.toml:25:"]);
}
