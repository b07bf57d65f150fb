//! Problems whose shapes come from drawings.

use crate::{Folder, number};
use approx::assert_relative_eq;
use serde_json::Value;
use std::f64::consts::{PI, SQRT_2, TAU};

/// Rounded corners, a curve that stands still at its end, a sharp corner between arcs, and holes with and without corners.
const PLATE: &str = r#"<path d="M-4-2 H3 a1 1 0 0 1 1 1 V1 C4 1 3 3 1 2 A3 2 20 0 0 -2 2 Q-5 3 -4-2z"/>
    <path d="M1-1 a.8 .8 0 0 1 0 1.6z"/><rect x="-3" y="-1" width="2" height="1" rx=".2"/><circle cx="3" r=".3"/>"#;

/// A folder with `problem`, in which `DRAWN` stands for the drawing of these `shapes`.
fn folder(problem: &str, shapes: &str) -> Folder {
    let folder = Folder::with(problem.replace("DRAWN", "drawing = \"d.svg\""));
    folder.write("d.svg", format!("<svg xmlns=\"http://www.w3.org/2000/svg\">{shapes}</svg>"));
    folder
}

#[track_caller]
fn solved(folder: &Folder, options: &str) -> Value {
    let report = folder.report(format!("solve p.toml {options}").trim_end());
    assert_eq!(report["warnings"], serde_json::json!([]));
    report
}

#[test]
fn a_field_is_right_beside_every_kind_of_joint() {
    let probes: [[f64; 2]; 5] = [[2.99, 1.99], [3.99, -0.99], [0.99, 1.01], [-1.2, 1.001], [0.0, 0.0]];
    let listed =
        probes.iter().enumerate().map(|(index, probe)| format!("p{index} = {probe:?}\n")).collect::<String>();
    let problem = |equation: &str, condition: &str| {
        format!(
            "equation = \"{equation}\"\ntolerance = 1e-8\n[probes]\n{listed}[[boundary]]\nDRAWN\n{condition}"
        )
    };
    let with_fluxes = "value = \"ln(hypot(x - 3, y))\"\n[[boundary.part]]\nwhere = \"x < 0.5\"\nflux = \"((x - 3)*nx + y*ny)/((x - 3)^2 + y^2)\"";
    for condition in ["value = \"ln(hypot(x - 3, y))\"", with_fluxes] {
        let report = solved(&folder(&problem("laplace", condition), PLATE), "");
        for (index, [x, y]) in probes.into_iter().enumerate() {
            assert_relative_eq!(
                number(&report, &format!("/probes/p{index}/value")),
                (x - 3.0).hypot(y).ln(),
                epsilon = 2e-8
            );
        }
    }
    let report = solved(&folder(&problem("stokes", "velocity = [\"y^2\", \"x^2\"]"), PLATE), "");
    for (index, [_, y]) in probes.into_iter().enumerate() {
        assert_relative_eq!(number(&report, &format!("/probes/p{index}/velocity/0")), y * y, epsilon = 1e-7);
    }
}

#[test]
fn arcs_have_their_logarithmic_capacities_as_a_solid_and_as_a_sheet() {
    let problem = "equation = \"laplace\"\ntolerance = 1e-7\n[[boundary]]\ncircle = { center = [0, 0], radius = 1e4 }\nvalue = 0\n\
                   [[boundary]]\nname = \"core\"\nDRAWN\nvalue = 1\n";
    // Two discs of radius √2 cross at right angles. An arc of the angle a on the unit circle has sin(a / 4).
    let discs = format!(r#"<path d="M0 1A{SQRT_2} {SQRT_2} 0 1 0 0-1A{SQRT_2} {SQRT_2} 0 1 0 0 1"/>"#);
    for (shapes, key, capacity) in
        [(&discs[..], "", 2.0), (r#"<path d="M1 0A1 1 0 1 1 0-1"/>"#, "sheet = true", (3.0 * PI / 8.0).sin())]
    {
        let report = solved(&folder(&format!("{problem}{key}"), shapes), "");
        assert_relative_eq!(
            number(&report, "/boundaries/core/flux"),
            TAU / (1e4 / capacity).ln(),
            max_relative = 1e-7
        );
    }
}

#[test]
fn a_loop_within_a_loop_is_a_hole_in_a_material_and_no_part_of_an_obstacle() {
    let folder = folder(
        "equation = \"laplace\"\n[[boundary]]\ncircle = { center = [0, 0], radius = 8 }\nvalue = 0\n\
         [[boundary]]\nname = \"core\"\nDRAWN\nscale = 0.25\nvalue = 1\n[[material]]\nDRAWN\npermittivity = 5",
        r#"<circle r="2"/><circle r="4"/>"#,
    );
    let report = solved(&folder, "-o field.png");
    assert_relative_eq!(
        number(&report, "/boundaries/core/flux"),
        TAU / (2.2 * 2f64.ln()),
        max_relative = 1e-6
    );
    let notes = folder.command("solve p.toml").output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&notes).contains("left out 1 loop"));
    folder.assert_picture("field.png");
}

#[test]
fn several_loops_are_one_body_in_loads_sweeps_and_derivatives() {
    let (tank, half) = (
        "[parameters]\nat = 0.5\n[[boundary]]\nbox = { min = [-5, -4], max = [5, 4] }\nvelocity = [\"y\", 0]",
        "M1-1a1 1 0 0 1 0 2z",
    );
    let shapes = format!(r#"<path id="half" d="{half}"/><circle id="disc" cx="-1" r=".5"/>"#);
    let body = |name: &str, key: &str| {
        format!("\n[[boundary]]\nname = \"{name}\"\nDRAWN\n{key}\ntranslate = [0, \"at\"]\nvelocity = [0, 0]")
    };
    let with = |bodies: String| folder(&format!("equation = \"stokes\"\n{tank}{bodies}"), &shapes);
    let two = with(body("half", "group = \"half\"") + &body("disc", "group = \"disc\""));
    let apart = two
        .sweep("--vary at=0.499:0.501:2")
        .iter()
        .map(|case| number(case, "/boundaries/half/force/0") + number(case, "/boundaries/disc/force/0"))
        .collect::<Vec<_>>();
    let one = with(body("both", ""));
    assert_relative_eq!(
        number(&one.sweep("--vary at=0.3:0.501:2")[1], "/boundaries/both/force/0"),
        apart[1],
        max_relative = 1e-5
    );
    let slope = number(&solved(&one, "--derivatives at"), "/derivatives/at/boundaries/both/force/0");
    assert_relative_eq!(slope, (apart[1] - apart[0]) / 0.002, max_relative = 1e-3);
}

#[test]
fn inspect_lists_layers_and_loops_and_says_why_one_is_no_shape() {
    let folder = folder(
        "equation = \"laplace\"\n[[boundary]]\nDRAWN\nvalue = 0",
        &format!(r#"<g id="plate">{PLATE}</g><path id="axis" d="M-9 7H9"/><text>A</text>"#),
    );
    let report = folder.report("inspect d.svg");
    let holes = Vec::from_iter(
        report["layers"][0]["loops"].as_array().unwrap().iter().map(|own| own["hole"] == true),
    );
    assert_eq!(holes, [false, true, true, true]);
    assert_relative_eq!(number(&report, "/layers/0/loops/3/area"), 0.09 * PI);
    assert!(report["layers"][1]["refusal"].as_str().unwrap().contains("(-9, -7)"));
    assert!(folder.run("inspect d.svg").contains("ignored 1 text"));
    assert_eq!(folder.report("inspect d.svg --sheet")["layers"][1]["bodies"], 1);
    folder.assert_refused("solve p.toml", &["does not close", "(-9, -7)", "`group`"]);
}

#[test]
fn inspect_describes_an_open_mesh_only_as_a_sheet() {
    let folder = Folder::with("");
    folder.write("square.obj", "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nf 1 2 3 4\n");
    assert_eq!(folder.report("inspect square.obj --sheet")["area"], 2.0);
    folder.assert_refused("inspect square.obj", &["not closed"]);
}
