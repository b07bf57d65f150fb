//! `solve`, `inspect`, `drag` and `capacitance` against closed forms.

use std::f64::consts::PI;
use std::fs::File;

use approx::assert_relative_eq;

use crate::{CABLE, Folder, answer, cable_capacitance, number, succeeded};

/// The unit cube, as six squares.
const CUBE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1\n\
                    f 4 3 2 1\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n";

#[test]
fn parameters_can_be_set_and_derived() {
    let folder = Folder::with(CABLE.replace("radius = 0.25", "radius = \"0.5 - offset/2\""));
    let report = folder.report("solve p.toml --set offset=1/10");
    assert_eq!(report["parameters"]["radius"], 0.45);
    assert_relative_eq!(
        number(&report, "/boundaries/core/flux"),
        cable_capacitance(0.1, 0.45),
        max_relative = 1e-8
    );
    let table = folder.run("solve p.toml --set offset=0.1");
    assert!(table.contains(&format!("core      {:.4}", cable_capacitance(0.1, 0.45))), "{table}");
}

#[test]
fn a_problem_can_be_piped_in() {
    let folder = Folder::with("");
    folder.write("p.toml", folder.run("example couette"));
    let output =
        folder.command("solve - --json").stdin(File::open(folder.0.join("p.toml")).unwrap()).output();
    let report = serde_json::from_str(&succeeded(output.unwrap())).unwrap();
    assert_relative_eq!(number(&report, "/boundaries/rotor/torque"), -16.0 * PI / 3.0, max_relative = 1e-9);
    assert_relative_eq!(
        number(&report, "/probes/middle/velocity/1"),
        (4.0 / 1.5 - 1.5) / 3.0,
        max_relative = 1e-9
    );
}

#[test]
fn files_saved_on_windows_give_the_same_answer() {
    let folder = Folder::with(CABLE);
    let plain = folder.report("solve p.toml");
    let marked = format!("\u{feff}{}", CABLE.replace('\n', "\r\n"));
    let wide = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));
    let legacy = [b"# 20 \xb0C\r", CABLE.replace('\n', "\r").as_bytes()].concat();
    for saved in [marked.into_bytes(), wide, legacy] {
        folder.write("p.toml", saved);
        assert_eq!(answer(&folder.report("solve p.toml")), answer(&plain));
    }
    let told = folder.command("solve p.toml").output().unwrap().stderr;
    assert!(String::from_utf8(told).unwrap().contains("read as Windows-1252"));
}

#[test]
fn shapes_are_read_beside_the_problem_then_scaled_rotated_and_translated() {
    let folder = Folder::with("");
    std::fs::create_dir_all(folder.0.join("case/shapes")).unwrap();
    folder.write("case/shapes/square.csv", "x;y\n0;0\n1,0;0\n1,0;1,0\n0;1,0\n");
    let problem = "equation = 'laplace'\n[probes]\nin = [4.5, 2.5]\nout = [5.5, 0.5]\n[[boundary]]\n\
                   polygon = 'shapes\\square.csv'\nscale = [3, 1]\nrotate = 'pi/2'\ntranslate = [5, 0]\nvalue = 'x*y'";
    folder.write("case/p.toml", problem);
    let report = folder.report("solve case/p.toml");
    assert_relative_eq!(number(&report, "/probes/in/value"), 11.25, max_relative = 1e-5);
    assert!(report["probes"]["out"]["inside"] == false && report["probes"]["out"].get("value").is_none());
    let outline = folder.report("inspect case/shapes/square.csv");
    assert!(outline["points"] == 4 && outline["area"] == 1.0 && outline["length"] == 4.0, "{outline}");
}

#[test]
fn a_wave_has_real_and_imaginary_parts() {
    // The outgoing wave that is 1 on the unit circle is H0(r) / H0(1); these are the tabulated J0 and Y0.
    let ([a, b], [c, d]) = ([0.2238907791, 0.5103756726], [0.7651976866, 0.0882569642]);
    let problem = "equation = 'helmholtz'\nwavenumber = 1\ndomain = 'exterior'\n[probes]\na = [0, 2]\n\
                   [[boundary]]\ncircle = { center = [0, 0], radius = 1 }\nvalue = [0, 1]";
    let report = Folder::with(problem).report("solve p.toml");
    let size = c * c + d * d;
    assert_relative_eq!(number(&report, "/probes/a/value/0"), (a * d - b * c) / size, max_relative = 1e-5);
    assert_relative_eq!(number(&report, "/probes/a/value/1"), (a * c + b * d) / size, max_relative = 1e-5);
}

#[test]
fn a_mesh_needs_no_problem_file() {
    let folder = Folder::with("");
    folder.write("cube.obj", CUBE);
    let mesh = folder.report("inspect cube.obj");
    assert!(mesh["triangles"] == 12 && mesh["bounds"]["max"][2] == 1.0);
    assert_relative_eq!(number(&mesh, "/volume"), 1.0);

    // Helsing and Perfekt's value for the cube.
    let report = folder.report("capacitance cube.obj --scale 2 --tolerance 1e-2");
    assert_relative_eq!(
        number(&report, "/capacitance/matrix/0/0"),
        0.66067815 * 8.0 * PI,
        max_relative = 2e-2
    );

    // The drag lies between those of the inscribed and circumscribed spheres, and is the same along each axis.
    let report = folder.report("drag cube.obj --viscosity 2 --tolerance 3e-2");
    let drag = |axis: usize| number(&report, &format!("/resistance/matrix/{axis}/{axis}"));
    assert!((1.0..3_f64.sqrt()).contains(&(drag(0) / (6.0 * PI))), "{report}");
    assert_relative_eq!(drag(2), -number(&report, "/boundaries/body/force/0"), max_relative = 2e-2);
    assert_eq!(report["resistance"]["labels"][5], "torque_z");
}

#[test]
fn a_problem_file_gives_its_matrices() {
    let folder = Folder::with(CABLE);
    let report = folder.report("capacitance p.toml");
    assert_eq!(report["capacitance"]["labels"][1], "core");
    assert_relative_eq!(
        number(&report, "/capacitance/matrix/0/1"),
        -cable_capacitance(0.2, 0.25),
        max_relative = 1e-8
    );
    folder.assert_refused("drag p.toml", &["stokes"]);

    folder.write("p.toml", folder.run("example couette"));
    let report = folder.report("drag p.toml --set nodes=300");
    assert_eq!(report["resistance"]["labels"][5], "rotor.torque");
    assert_relative_eq!(number(&report, "/resistance/matrix/5/5"), 16.0 * PI / 3.0, max_relative = 1e-8);
}

#[test]
fn a_constant_that_all_values_share_costs_no_accuracy() {
    let folder = Folder::with(
        r#"equation = "laplace"
        parameters = { ambient = 0 }
        probes = { middle = [0.75, 0, 0], wall = [0, 0.5, 0] }
        boundary = [
            { name = "shell", sphere = { center = [0, 0, 0], radius = 1 }, nodes = 320, value = "ambient" },
            { name = "core", sphere = { center = [0, 0, 0], radius = 0.5 }, nodes = 320, value = "ambient + 1" },
        ]"#,
    );
    for (case, ambient) in folder.sweep("--vary ambient=-300:300:3").iter().zip([-300.0, 0.0, 300.0]) {
        assert_relative_eq!(number(case, "/boundaries/core/flux"), 4.0 * PI, max_relative = 2e-2);
        assert_relative_eq!(number(case, "/probes/middle/value") - ambient, 1.0 / 3.0, epsilon = 2e-2);
        assert_relative_eq!(number(case, "/probes/wall/value") - ambient, 1.0, epsilon = 2e-2);
    }
}

#[test]
fn a_velocity_that_all_walls_share_changes_no_force() {
    let folder = Folder::with(
        r#"equation = "stokes"
        parameters = { drift = 0 }
        probes = { middle = [0.75, 0, 0] }
        boundary = [
            { name = "shell", sphere = { center = [0, 0, 0], radius = 1 }, nodes = 150, velocity = ["drift", 0, 0] },
            { name = "core", sphere = { center = [0, 0, 0], radius = 0.5 }, nodes = 150, velocity = ["drift + 1", 0, 0] },
        ]"#,
    );
    let cases = folder.sweep("--vary drift=0:100:2");
    let change = |pointer| number(&cases[1], pointer) - number(&cases[0], pointer);
    assert_relative_eq!(change("/boundaries/core/force/0"), 0.0, epsilon = 0.1);
    assert_relative_eq!(change("/probes/middle/velocity/0"), 100.0, epsilon = 1e-2);
}

#[test]
fn every_exact_shape_and_a_smooth_mesh_can_be_written_in_a_file() {
    let flux = |shape: &str| {
        let folder = Folder::with(format!(
            "equation = 'laplace'\ndomain = 'exterior'\n[[boundary]]\nname = 'b'\n{shape}\nvalue = 1"
        ));
        folder.write("cube.obj", CUBE);
        number(&folder.report("solve p.toml"), "/boundaries/b/flux")
    };
    for (shape, capacitance) in [
        ("box = { min = [1, 1, 1], max = [3, 3, 3] }\nscale = 0.5", 8.302_33),
        ("mesh = 'cube.obj'\nsmooth = true", 8.302_33),
        ("ellipsoid = { center = [0, 0, 0], radii = [3, 1, 2] }", 24.705_6),
        ("torus = { center = [0, 0, 1], radii = [2, 1] }\nrotate = [1, 0, 0]", 30.557_3),
        // All but a disc.
        ("cylinder = { from = [0, 0, 0], to = [1e-5, 1e-5, 0], radius = 2 }", 16.0),
    ] {
        assert_relative_eq!(flux(shape), capacitance, max_relative = 1e-3);
    }
}

#[test]
fn a_box_in_the_plane_is_a_rectangle_and_wrong_shapes_are_refused() {
    let with = |shape: &str| {
        Folder::with(format!(
            "equation = 'laplace'\n[probes]\np = [0.5, 1.5]\n[[boundary]]\n{shape}\nvalue = 'x*y'"
        ))
    };
    let report = with("box = { min = [0, 1], max = [3, 2] }").report("solve p.toml");
    assert_relative_eq!(number(&report, "/probes/p/value"), 0.75, max_relative = 1e-6);
    with("box = { min = [0, 2], max = [3, 1] }").assert_refused("solve p.toml", &["p.toml:5:", "along y"]);
    with("box = { min = [0, 1], max = [3, 2, 1] }").assert_refused("solve p.toml", &["p.toml:5:"]);
    with("box = { min = [0, 1], max = [3, 2] }\nsmooth = true")
        .assert_refused("solve p.toml", &["p.toml:6:", "`mesh`"]);
}
