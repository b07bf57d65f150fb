//! Meshes that bound no tidy volume, and files of several bodies.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use reskel::geometry::Surface;
use reskel::nalgebra::Point3;

use crate::{Folder, number};

/// Helsing and Perfekt's.
const CUBE: f64 = 4.0 * PI * 0.660_678_15;

fn obj(name: &str, triangles: impl IntoIterator<Item = [Point3<f64>; 3]>) -> String {
    let face = |corners: [Point3<f64>; 3]| {
        corners.map(|at| format!("v {} {} {}\n", at.x, at.y, at.z)).concat() + "f -3 -2 -1\n"
    };
    format!("o {name}\n{}", triangles.into_iter().map(face).collect::<String>())
}

fn cuboid(name: &str, min: [f64; 3], max: [f64; 3]) -> String {
    obj(name, Surface::cuboid(min, max).unwrap().triangles(0))
}

/// The unit sphere up to the `angle` from its pole.
fn bowl(angle: f64) -> String {
    const STEPS: u32 = 96;
    let at = |i: u32, j: u32| {
        let [down, round] =
            [angle * f64::from(i), 2.0 * PI * f64::from(j % STEPS)].map(|turn| turn / f64::from(STEPS));
        Point3::new(down.sin() * round.cos(), down.sin() * round.sin(), down.cos())
    };
    let cells = (0..STEPS).flat_map(|i| (0..STEPS).map(move |j| (i, j)));
    obj(
        "bowl",
        cells.flat_map(|(i, j)| {
            [[at(i, j), at(i + 1, j), at(i + 1, j + 1)], [at(i, j), at(i + 1, j + 1), at(i, j + 1)]]
        }),
    )
}

/// Kelvin's capacitance, and Collins's drag along the axis.
#[test]
fn an_open_bowl_has_its_closed_forms() {
    let (folder, angle) = (Folder::with(""), 2.0f64);
    folder.write("bowl.obj", bowl(angle));
    let capacitance = number(&folder.report("capacitance bowl.obj"), "/capacitance/matrix/0/0");
    assert_relative_eq!(capacitance, 4.0 * (angle + angle.sin()), max_relative = 1e-3);
    let drag = 6.0 * angle + 8.0 * angle.sin() + (2.0 * angle).sin();
    assert_relative_eq!(
        number(&folder.report("drag bowl.obj"), "/resistance/matrix/2/2"),
        drag,
        max_relative = 1e-3
    );

    folder.write("p.toml", "equation = 'stokes'\ndomain = 'exterior'\nambient = [0, 0, 1]\n[[boundary]]\nname = 'bowl'\nmesh = 'bowl.obj'\nvelocity = [0, 0, 0]");
    assert_relative_eq!(
        number(&folder.report("solve p.toml --boundary b.csv"), "/boundaries/bowl/force/2"),
        drag,
        max_relative = 1e-3
    );
    let cell = |row: &str| Vec::from_iter(row.split(',').skip(4).map(|cell| cell.parse::<f64>().unwrap()));
    let total: f64 = folder.read("b.csv").lines().skip(1).map(cell).map(|row| row[0] * row[3]).sum();
    assert_relative_eq!(total, drag, max_relative = 1e-3);
    folder.assert_refused("inspect bowl.obj", &["96 open edges", "reskel drag"]);
}

/// The square's capacitance is Read's.
#[test]
fn bundles_of_needles_leave_a_square_as_it_is() {
    let folder = Folder::with("");
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|[x, y]| Point3::new(x, y, 0.0));
    let square = [[0, 1, 2], [0, 2, 3]].map(|triangle| triangle.map(|corner| corners[corner]));
    let needle = |index: u32| {
        let (y, (up, across)) = (0.1 + 0.2 * f64::from(index / 3), (0.5 + f64::from(index % 3)).sin_cos());
        [[0.1 + 0.01 * f64::from(index), y, 0.0], [0.9, y, 0.0], [0.5, y + 1e-4 * across, 1e-4 * up]]
            .map(Point3::from)
    };
    folder.write("square.obj", obj("square", square.into_iter().chain((0..12).map(needle))));
    let report = folder.report("capacitance square.obj");
    assert_relative_eq!(
        number(&report, "/capacitance/matrix/0/0"),
        4.0 * PI * 0.366_787_4,
        max_relative = 1e-3
    );
    assert!(number(&report, "/error_estimate") < 1e-3);
}

#[test]
fn a_cube_of_overlapping_boxes_is_a_cube() {
    let folder = Folder::with("equation = 'laplace'\n[[boundary]]\nmesh = 'cube.obj'\nvalue = 1");
    let parts = [([0.0; 3], [0.7, 1.0, 1.0]), ([0.4, 0.0, 0.0], [1.0; 3]), ([0.1; 3], [0.2; 3])];
    folder.write("cube.obj", parts.map(|(min, max)| cuboid("part", min, max)).concat());
    assert_relative_eq!(
        number(&folder.report("capacitance cube.obj"), "/capacitance/matrix/0/0"),
        CUBE,
        max_relative = 1e-4
    );
    folder.assert_refused("solve p.toml", &["overlap", "needs an inside"]);

    // As a hole it is seen from outside, whatever its condition. With this flux it leaves a uniform field uniform.
    let hole = "[[boundary]]\nname = 'hole'\nmesh = 'cube.obj'\nflux = 'nx'\n[probes]\nat = [2, 0, 0]";
    folder.write("p.toml", format!("equation = 'laplace'\n[[boundary]]\nsphere = {{ center = [0, 0, 0], radius = 4 }}\nvalue = 'x'\n{hole}"));
    assert_relative_eq!(number(&folder.report("solve p.toml"), "/probes/at/value"), 2.0, max_relative = 1e-3);
}

#[test]
fn cubes_that_share_an_edge_are_the_limit_of_a_gap() {
    let folder = Folder::with("");
    for (name, gap) in [("joined.obj", 0.0), ("apart.obj", 1e-4)] {
        folder.write(
            name,
            cuboid("a", [0.0; 3], [1.0; 3]) + &cuboid("b", [1.0 + gap, 1.0, 0.0], [2.0, 2.0, 1.0]),
        );
    }
    let [joined, apart] = ["joined", "apart"].map(|name| {
        let problem = format!("equation = 'stokes'\ndomain = 'exterior'\n[[boundary]]\nname = 'b'\nmesh = '{name}.obj'\nnodes = 1500\nvelocity = [0, 0, 1]\n[probes]\nat = [0.5, 0.5, 0.5]");
        folder.write("p.toml", problem);
        folder.report("solve p.toml")
    });
    assert_relative_eq!(
        number(&joined, "/boundaries/b/force/2"),
        number(&apart, "/boundaries/b/force/2"),
        max_relative = 2e-3
    );
    assert_eq!(joined["probes"]["at"]["inside"], false);
}

#[test]
fn the_bodies_of_a_file_are_one_boundary_or_several() {
    let boundary = |name: &str| {
        format!("[[boundary]]\nname = '{name}'\nmesh = 'two.obj'\ngroup = '{name}'\nvalue = 0\n")
    };
    let folder = Folder::with(format!(
        "equation = 'laplace'\ndomain = 'exterior'\n{}{}",
        boundary("left"),
        boundary("body1")
    ));
    folder.write(
        "two.obj",
        cuboid("left", [0.0; 3], [1.0; 3]) + &cuboid("", [50.0, 0.0, 0.0], [51.0, 1.0, 1.0]),
    );
    let split = folder.report("capacitance two.obj --split");
    assert_eq!(split["capacitance"]["labels"], serde_json::json!(["left", "body1"]));
    assert_eq!(split["capacitance"], folder.report("capacitance p.toml")["capacitance"]);
    assert_relative_eq!(
        number(&split, "/capacitance/matrix/0/1"),
        -CUBE * CUBE / (4.0 * PI * 50.0),
        max_relative = 1e-3
    );

    let together = folder.command("capacitance two.obj").output().unwrap();
    assert!(String::from_utf8_lossy(&together.stderr).contains("took its 2 bodies as one; --split"));
    folder.write("p.toml", format!("equation = 'laplace'\n{}", boundary("right")));
    folder.assert_refused("solve p.toml", &["no group `right`", "`body1`"]);
}

#[test]
fn equality_finds_an_end_that_was_saved_in_single_precision() {
    let folder = Folder::with("");
    let part = |name: &str, x: f64, value: u8| {
        format!("[[boundary.part]]\nname = '{name}'\nwhere = 'x == {x}'\nvalue = {value}\n")
    };
    // The bar is a cube from 0.3 to 2.4 before its shift. In inches its ends are at no round number.
    for (scale, shift, [low, high]) in
        [(3.0, 0.123_456_789, [0.423_456_789, 2.523_456_789]), (25.4, 0.1, [0.4, 2.5])]
    {
        let mut file = [&[0; 80][..], &12u32.to_le_bytes()].concat();
        for corners in Surface::cuboid([0.3, 0.0, 0.0], [2.4, 2.1, 2.1]).unwrap().triangles(0) {
            let numbers = [0.0; 3].into_iter().chain(corners.into_iter().flat_map(<[f64; 3]>::from));
            file.extend(numbers.flat_map(|x| ((x / scale) as f32).to_le_bytes()).chain([0, 0]));
        }
        folder.write("bar.stl", file);
        let bar =
            format!("name = 'bar'\nmesh = 'bar.stl'\nscale = {scale}\ntranslate = [{shift}, 0, 0]\nflux = 0");
        let parts = part("low", low, 0) + &part("high", high, 1);
        folder
            .write("p.toml", format!("equation = 'laplace'\ntolerance = 0.1\n[[boundary]]\n{bar}\n{parts}"));
        let flux = number(&folder.report("solve p.toml"), "/boundaries/bar/parts/high/flux");
        assert_relative_eq!(flux, 2.1, max_relative = 1e-2);
    }
}

#[test]
fn no_message_quotes_a_problem_that_the_user_never_wrote() {
    let folder = Folder::with("");
    folder.write("cube.obj", cuboid("cube", [0.0; 3], [1.0; 3]));
    folder.write("bad.obj", "v 0 0 -1.#IND00\n");
    for arguments in
        ["bad.obj", "absent.stl", "cube.obj --tolerance 2", "cube.obj --scale 0", "cube.obj --viscosity=-1"]
    {
        let output = folder.command(&format!("drag {arguments}")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && !message.contains(" = ") && !message.contains("-->"),
            "{message}"
        );
    }
}

#[test]
fn a_mesh_that_would_pass_the_memory_limit_is_refused_for_its_triangles() {
    let folder = Folder::with("");
    folder.write("scan.obj", obj("scan", Surface::sphere([0.0; 3], 1.0).unwrap().triangles(80_000)));
    folder.assert_refused("drag scan.obj --max-memory 36MB", &["triangles alone", "coarser mesh"]);
}
