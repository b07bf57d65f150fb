//! Parts, openings, slip, floating conductors, materials, sheets and planes, against closed forms.

use std::f64::consts::{LN_2, PI, TAU};

use super::*;

pub(super) const LAPLACE: &str = "equation = 'laplace'\n";
pub(super) const STOKES: &str = "equation = 'stokes'\n";
pub(super) const OUTSIDE: &str = "domain = 'exterior'\n";
pub(super) const BALL: &str = "sphere = { center = [0, 0, 0], radius = 1 }";
const SQUARE: &str = "o plate\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";

/// A problem file. Each of `tables` is a heading's last word, a name and more lines, all parted by semicolons.
pub(super) fn problem(head: &[&str], tables: &[&str]) -> String {
    let table = |table: &&str| {
        let [kind, name, lines] = table.splitn(3, "; ").collect::<Vec<_>>()[..] else { panic!("{table}") };
        let heading = if kind == "part" { "boundary.part" } else { kind };
        format!("[[{heading}]]\nname = '{name}'\n{}\n", lines.replace("; ", "\n"))
    };
    head.concat() + &tables.iter().map(table).collect::<String>()
}

/// Asserts that the numbers at these pointers within `report` are right to `tolerance`, with no warning.
#[track_caller]
pub(super) fn assert_near(report: &Value, tolerance: f64, wanted: &[(&str, f64)]) {
    assert_eq!(report["warnings"], serde_json::json!([]));
    for &(pointer, wanted) in wanted {
        let got = number(report, pointer);
        // docs/accuracy.md has these figures.
        println!("{pointer}: {:.0e} with {} unknowns", (got / wanted - 1.0).abs(), report["unknowns"]);
        assert!((got / wanted - 1.0).abs() <= tolerance, "{pointer} is {got}, not {wanted}");
    }
}

/// The same for the boundaries of a problem that is solved at `tolerance`.
#[track_caller]
pub(super) fn assert_solves(head: &[&str], tables: &[&str], tolerance: f64, wanted: &[(&str, f64)]) {
    let folder = Folder::with(format!("tolerance = {tolerance:e}\n{}", problem(head, tables)));
    folder.write("square.obj", SQUARE);
    let mut report = folder.report("solve p.toml");
    let boundaries = report["boundaries"].as_object().unwrap().clone();
    report.as_object_mut().unwrap().extend(boundaries);
    assert_near(&report, tolerance, wanted);
}

#[test]
fn heat_transfer_is_a_resistance_in_series() {
    let tables = [
        "boundary; sleeve; circle = { center = [0, 0], radius = 2 }; value = 0; transfer = 0.25",
        "boundary; pipe; circle = { center = [0, 0], radius = 1 }; value = 1",
    ];
    assert_solves(&[LAPLACE], &tables, 1e-8, &[("/pipe/flux", TAU / (LN_2 + 2.0))]);
    let ball = format!("boundary; ball; {BALL}; value = 1; transfer = 3");
    assert_solves(&[LAPLACE, OUTSIDE], &[&ball], 1e-6, &[("/ball/flux", 3.0 * PI)]);
}

#[test]
fn a_floating_conductor_takes_the_value_that_its_charge_gives() {
    let cable = [
        "boundary; shield; circle = { center = [0, 0], radius = 1 }; value = 0",
        "boundary; core; circle = { center = [0.2, 0], radius = 0.25 }; charge = 3",
    ];
    assert_solves(&[LAPLACE], &cable, 1e-8, &[("/core/value", 3.0 / cable_capacitance(0.2, 0.25))]);
    let ball = "boundary; ball; sphere = { center = [2, 0, 0], radius = 1 }; charge = 1";
    assert_solves(&[LAPLACE, OUTSIDE, "ambient = 'x'\n"], &[ball], 1e-6, &[("/ball/value", 2.0 + 0.25 / PI)]);
    let bar = [
        "boundary; bar; box = { min = [0, 0], max = [3, 1] }; flux = 0",
        "part; ground; where = 'x == 0'; value = 1",
        "part; contact; where = 'x == 3'; charge = 2",
    ];
    assert_solves(&[LAPLACE], &bar, 1e-8, &[("/bar/parts/contact/value", 7.0)]);
}

#[test]
fn the_edges_of_parts_are_found_and_resolved() {
    // A quarter turn swaps the electrodes with the insulators, so the disc conducts as one square does.
    let disc = [
        "boundary; disc; circle = { center = [0, 0], radius = 1 }; flux = 0",
        "part; high; where = 'x > 0 and y > 0'; value = 2",
        "part; low; where = 'x < 0 and y < 0'; value = 0",
    ];
    assert_solves(&[LAPLACE], &disc, 1e-7, &[("/disc/parts/high/flux", 2.0)]);
    let ball = format!("boundary; ball; {BALL}; value = 1");
    let cap = [&ball, "part; cap; where = 'x + 2*y + 2*z > 0.9'"];
    assert_solves(&[LAPLACE, OUTSIDE], &cap, 1e-5, &[("/ball/parts/cap/flux", 0.7 * TAU)]);
}

#[test]
fn layers_of_material_are_in_series() {
    let bar = [
        "boundary; bar; box = { min = [0, 0], max = [3, 1] }; flux = 0",
        "part; low; where = 'x == 0'; value = 0",
        "part; high; where = 'x == 3'; value = 1",
        "material; thick; box = { min = [1, -1], max = [3, 2] }; conductivity = 4",
        "material; thin; box = { min = [1.5, 0], max = [2, 1] }; conductivity = 0.1",
    ];
    assert_solves(&[LAPLACE], &bar, 1e-8, &[("/bar/parts/high/flux", 1.0 / (1.0 + 1.5 / 4.0 + 5.0))]);
    let coated = [
        &format!("boundary; ball; {BALL}; value = 1"),
        "material; outer; sphere = { center = [0, 0, 0], radius = 4 }; permittivity = 2",
        "material; inner; sphere = { center = [0, 0, 0], radius = 2 }; permittivity = 5",
    ];
    assert_solves(&[LAPLACE, OUTSIDE], &coated, 1e-5, &[("/ball/flux", 4.0 * PI / (0.1 + 0.125 + 0.25))]);
}

#[test]
fn a_material_alone_is_polarised_evenly() {
    let head = [LAPLACE, OUTSIDE, "ambient = 'x'\n[probes]\n"].concat();
    let rod = "material; rod; circle = { center = [0, 0], radius = 1 }; permittivity = 4";
    assert_solves(&[&head, "in = [0.5, 0.2]\n"], &[rod], 1e-8, &[("/probes/in/gradient/0", 0.4)]);
    let bead = format!("material; bead; {BALL}; permittivity = 4");
    assert_solves(&[&head, "in = [0.5, 0.2, 0]\n"], &[&bead], 1e-5, &[("/probes/in/gradient/0", 0.5)]);
}

#[test]
fn a_material_alone_has_every_picture() {
    for shape in ["circle = { center = [0, 0], radius = 1 }", BALL] {
        let head = [LAPLACE, OUTSIDE, "ambient = 'x'\n[parameters]\nk = 4\n"];
        let folder = Folder::with(problem(&head, &[&format!("material; body; {shape}; permittivity = 'k'")]));
        folder.run("solve p.toml --grid 40 --output field.png --tree tree.png");
        folder.run("sweep p.toml --vary k=2:3:2 --tree last.png");
        folder.run("simulate p.toml --until 1 --frames 1 --grid 20 --output paths.png --output film.gif");
        folder.assert_picture("field.png");
        assert_eq!(folder.names(), ["field.png", "film.gif", "last.png", "p.toml", "paths.png", "tree.png"]);
    }
}

#[test]
fn a_jump_between_given_values_is_an_infinite_load() {
    let square = |value: &str| {
        let top = format!("part; top; where = 'y == 1'; value = '{value}'");
        let tables = ["boundary; square; box = { min = [0, 0], max = [1, 1] }; value = 0", &top];
        Folder::with(problem(&[LAPLACE, "[probes]\nmiddle = [0.5, 0.5]\n"], &tables)).report("solve p.toml")
    };
    let report = square("1");
    assert!((number(&report, "/probes/middle/value") - 0.25).abs() < 1e-6);
    let warnings = report["warnings"].as_array().unwrap();
    assert!(warnings.len() == 1 && warnings[0].as_str().unwrap().contains("`top` of `square` is infinite"));
    assert_near(&square("sin(pi*x)"), 1e-6, &[("/boundaries/square/parts/top/flux", 2.0 / PI.tanh())]);
}

#[test]
fn sheets_are_resolved_at_their_edges() {
    let slit = [
        "boundary; shield; ellipse = { center = [0, 0], radii = [1.25, 0.75] }; value = 0",
        "boundary; strip; polyline = [[-1, 0], [1, 0]]; value = 1",
        "material; half; box = { min = [-2, -2], max = [2, 0] }; permittivity = 3",
    ];
    assert_solves(&[LAPLACE], &slit[..2], 1e-8, &[("/strip/flux", TAU / LN_2)]);
    assert_solves(&[LAPLACE], &slit, 1e-7, &[("/strip/flux", 2.0 * TAU / LN_2)]);
    // Jeffery's ellipse with no width turns as a line of the fluid does.
    let rod = "boundary; rod; polyline = [[-0.8, -0.6], [0.8, 0.6]]; force = [0, 0]";
    assert_solves(&[STOKES, OUTSIDE, "ambient = ['y', 0]\n"], &[rod], 1e-7, &[("/rod/spin", -0.36)]);
    // F. H. Read, J. Comput. Phys. 133 (1997).
    let plate = "boundary; plate; mesh = 'square.obj'; sheet = true; value = 1";
    assert_solves(&[LAPLACE, OUTSIDE], &[plate], 1e-4, &[("/plate/flux", 4.0 * PI * 0.3667874)]);
}

#[test]
fn a_pressure_drives_poiseuille_flow() {
    let ends = ["part; in; where = 'x == 0'; pressure = 7", "part; out; where = 'x == 4'; pressure = 1"];
    let channel = "boundary; duct; box = { min = [0, 0], max = [4, 2] }; velocity = [0, 0]; slip = 0.5";
    let wanted = [("/duct/parts/out/flow", 2.5), ("/duct/parts/in/force/0", -14.0)];
    assert_solves(&[STOKES], &[channel, ends[0], ends[1]], 1e-8, &wanted);
    let pipe =
        "boundary; duct; cylinder = { from = [0, 0, 0], to = [4, 0, 0], radius = 1 }; velocity = [0, 0, 0]";
    assert_solves(&[STOKES], &[pipe, ends[0], ends[1]], 1e-3, &[("/duct/parts/out/flow", 1.5 * PI / 8.0)]);
}

#[test]
fn fluid_rests_under_one_pressure() {
    let tables = [
        "boundary; tank; ellipse = { center = [0, 0], radii = [2, 1] }; velocity = [0, 0]",
        "part; vent; where = 'x > 1'; pressure = 5",
    ];
    let wanted = [("/probes/deep/pressure", 5.0), ("/tank/parts/vent/force/0", 5.0 * 3f64.sqrt())];
    assert_solves(&[STOKES, "[probes]\ndeep = [-1, 0]\n"], &tables, 1e-6, &wanted);
}

#[test]
fn a_hole_under_pressure_swells() {
    let ring = [
        "boundary; rim; circle = { center = [0, 0], radius = 2 }; traction = ['nx', 'ny']",
        "part; all; where = 1",
        "boundary; source; circle = { center = [0, 0], radius = 1 }; pressure = 4",
    ];
    let spreading =
        [ring[0].replace("traction = ['nx', 'ny']", "pressure = 1"), ring[1].into(), ring[2].into()];
    assert_solves(
        &[STOKES],
        &spreading.each_ref().map(String::as_str),
        1e-8,
        &[("/rim/parts/all/flow", 2.0 * TAU)],
    );
    assert_solves(&[STOKES], &ring, 1e-8, &[("/rim/parts/all/flow", 2.0 * TAU)]);
    let bubble = [&format!("boundary; bubble; {BALL}; pressure = 2"), "part; all; where = 1"];
    assert_solves(&[STOKES, OUTSIDE], &bubble, 1e-5, &[("/bubble/parts/all/flow", -TAU)]);
}

#[test]
fn slip_lowers_the_drag_of_a_sphere() {
    for (length, drag) in [("0.5", 4.8 * PI), ("inf", 4.0 * PI)] {
        let ball = format!("boundary; ball; {BALL}; velocity = [0, 0, -1]; slip = {length}");
        assert_solves(&[STOKES, OUTSIDE], &[&ball], 1e-5, &[("/ball/force/2", drag)]);
    }
    let grain = format!("boundary; ball; {BALL}; force = [0, 0, 1]; slip = 0.5");
    assert_solves(&[STOKES, OUTSIDE], &[&grain], 1e-5, &[("/ball/velocity/2", 1.0 / (4.8 * PI))]);
}

#[test]
fn a_plane_acts_through_images() {
    let (floor, disc) = (
        "boundary; floor; plane = { point = [1, 1], up = [3, 4] }",
        "circle = { center = [2.2, 2.6], radius = 1 }",
    );
    let tables = [format!("{floor}; value = 2"), format!("boundary; wire; {disc}; value = 3")];
    let flux = TAU / 2f64.acosh();
    assert_solves(
        &[LAPLACE, OUTSIDE],
        &[&tables[0], &tables[1]],
        1e-8,
        &[("/wire/flux", flux), ("/floor/flux", -flux)],
    );
    // Jeffrey and Onishi: a cylinder that is pulled along a wall does not turn.
    let tables = [format!("{floor}; velocity = [0, 0]"), format!("boundary; rod; {disc}; force = [4, -3]")];
    assert_solves(
        &[STOKES, OUTSIDE],
        &[&tables[0], &tables[1]],
        1e-8,
        &[("/rod/velocity/0", 2f64.acosh() / PI)],
    );

    let (floor, rate) = ("boundary; floor; plane = { point = [0, 0, -1.5], up = [0, 0, 1] }", 1.5f64.acosh());
    let series = |term: &dyn Fn(f64) -> f64| rate.sinh() * (1..60).map(|n| term(n.into())).sum::<f64>();
    let tables = [format!("{floor}; value = 0"), format!("boundary; ball; {BALL}; value = 1")];
    let flux = 4.0 * PI * series(&|n| 1.0 / (n * rate).sinh());
    assert_solves(&[LAPLACE, OUTSIDE], &[&tables[0], &tables[1]], 1e-6, &[("/ball/flux", flux)]);
    let brenner = series(&|n| {
        let odd = 2.0 * n + 1.0;
        let above = 2.0 * (odd * rate).sinh() + odd * (2.0 * rate).sinh();
        let below = 4.0 * (odd * rate / 2.0).sinh().powi(2) - (odd * rate.sinh()).powi(2);
        n * (n + 1.0) / ((odd - 2.0) * (odd + 2.0)) * (above / below - 1.0)
    });
    let tables =
        [format!("{floor}; velocity = [0, 0, 0]"), format!("boundary; ball; {BALL}; velocity = [0, 0, -1]")];
    assert_solves(
        &[STOKES, OUTSIDE],
        &[&tables[0], &tables[1]],
        1e-5,
        &[("/ball/force/2", 8.0 * PI * brenner)],
    );
}

#[test]
fn an_insulating_plane_is_a_mirror() {
    let wire = |name: &str, center: &str, value: i32| {
        format!("boundary; {name}; circle = {{ center = {center}, radius = 0.5 }}; value = {value}")
    };
    let wires =
        [wire("a", "[0, 1]", 1), wire("b", "[2, 2]", 0), wire("c", "[0, -1]", 1), wire("d", "[2, -2]", 0)];
    let [a, b, c, d] = wires.each_ref().map(String::as_str);
    let whole = Folder::with(problem(&[LAPLACE, OUTSIDE, "tolerance = 1e-10\n"], &[a, b, c, d]))
        .report("solve p.toml");
    let mirror = "boundary; floor; plane = { point = [0, 0], up = [0, 1] }; flux = 0";
    assert_solves(
        &[LAPLACE, OUTSIDE],
        &[a, mirror, b],
        1e-8,
        &[("/a/flux", number(&whole, "/boundaries/a/flux"))],
    );
}

/// A bar of two layers, between electrodes. Its resistance is `edge + (3 - edge)/k + 1/h`.
fn layered_bar() -> String {
    let tables = [
        "boundary; bar; box = { min = [0, 0], max = [3, 1] }; flux = 0",
        "part; low; where = 'x == 0'; value = 0; transfer = 'h'",
        "part; high; where = 'x == 3'; value = 1",
        "part; seen; where = 'y == 0 and x < 0.7'",
        "material; layer; box = { min = ['edge', -1], max = [4, 2] }; conductivity = 'k'",
    ];
    problem(&[LAPLACE, "tolerance = 1e-8\n[parameters]\nedge = 1\nk = 4\nh = 2\n"], &tables)
}

#[test]
fn devices_have_derivatives() {
    let report = Folder::with(layered_bar()).report("solve p.toml --derivatives edge,k,h");
    let flux = |name: &str| format!("/derivatives/{name}/boundaries/bar/parts/high/flux");
    assert_near(
        &report,
        1e-6,
        &[(&flux("edge"), -0.75 / 4.0), (&flux("k"), 0.125 / 4.0), (&flux("h"), 0.25 / 4.0)],
    );

    let tables = [
        "boundary; floor; plane = { point = [0, '-depth'], up = [0, 1] }; velocity = [0, 0]",
        "boundary; rod; circle = { center = [0, 'height'], radius = 1 }; force = ['4*pi', 0]",
    ];
    let head = [STOKES, OUTSIDE, "tolerance = 1e-8\n[parameters]\ndepth = 1\nheight = 1\n"];
    let report = Folder::with(problem(&head, &tables)).report("solve p.toml --derivatives depth,height");
    let speed = |name: &str| format!("/derivatives/{name}/boundaries/rod/velocity/0");
    assert_near(
        &report,
        1e-6,
        &[(&speed("depth"), 3f64.sqrt().recip()), (&speed("height"), 3f64.sqrt().recip())],
    );
}

#[test]
fn a_sweep_of_a_device_has_the_bits_of_fresh_runs() {
    let folder = Folder::with(layered_bar());
    let options = "--vary edge=1:1.5:2 --vary k=4:1:2 --vary h=2:8:2";
    let (updated, fresh) = (folder.sweep(options), folder.sweep(&format!("{options} --fresh")));
    assert_eq!(updated.len(), 8);
    for (case, other) in updated.iter().zip(&fresh) {
        let [edge, k, h] = ["edge", "k", "h"].map(|name| number(&case["parameters"], &format!("/{name}")));
        assert_near(
            case,
            1e-8,
            &[("/boundaries/bar/parts/high/flux", 1.0 / (edge + (3.0 - edge) / k + 1.0 / h))],
        );
        assert_eq!(answer(case), answer(other));
    }
}

#[test]
fn a_capacitance_matrix_has_the_electrodes_in_the_order_of_the_file() {
    let report = Folder::with(layered_bar()).report("capacitance p.toml");
    assert_eq!(report["capacitance"]["labels"], serde_json::json!(["bar.low", "bar.high"]));
    assert_near(&report, 1e-8, &[("/capacitance/matrix/0/0", 0.5), ("/capacitance/matrix/1/0", -0.5)]);
    let tables = [
        "boundary; ground; plane = { point = [0, 0], up = [0, 1] }; value = 0",
        "boundary; wire; circle = { center = [0, 2], radius = 1 }; value = 0",
    ];
    let report = Folder::with(problem(&[LAPLACE, OUTSIDE], &tables)).report("capacitance p.toml");
    assert_eq!(report["capacitance"]["labels"], serde_json::json!(["ground", "wire"]));
    let flux = TAU / 2f64.acosh();
    assert_near(&report, 1e-6, &[("/capacitance/matrix/0/0", flux), ("/capacitance/matrix/0/1", -flux)]);
}

#[test]
fn a_cylinder_settles_on_a_floor_at_the_known_rate() {
    let tables = [
        "boundary; floor; plane = { point = [0, 0], up = [0, 1] }; velocity = [0, 0]",
        "boundary; rod; circle = { center = [0, 2], radius = 1 }; force = [0, '-4*pi']",
    ];
    let folder = Folder::with(problem(&[STOKES, OUTSIDE], &tables));
    let frames = json_lines(&folder.run("simulate p.toml --until 2 --frames 2 --json --output paths.png"));
    // The time to fall is the integral of the resistance of Jeffrey and Onishi.
    let (end, steps) = (number(&frames[2], "/boundaries/rod/position/1"), 10_000);
    let resistance = |height: f64| 1.0 / (height.acosh() - (1.0 - height.powi(-2)).sqrt());
    let step = (2.0 - end) / f64::from(steps);
    let time: f64 = (0..steps).map(|k| step * resistance(end + step * (f64::from(k) + 0.5))).sum();
    assert!((time - 2.0).abs() < 2e-5, "{time}");
    folder.assert_picture("paths.png");
}

#[test]
fn a_body_that_is_driven_into_a_floor_ends_the_run_as_it_touches() {
    let tables = [
        "boundary; floor; plane = { point = [0, 0], up = [0, 1] }; velocity = [0, 0]",
        "boundary; rod; circle = { center = [0, '2 - time'], radius = 1 }; velocity = [0, -1]",
    ];
    let folder = Folder::with(problem(&[STOKES, OUTSIDE], &tables));
    let output = folder.command("simulate p.toml --until 2 --frames 5 --json").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(json_lines(&String::from_utf8_lossy(&output.stdout)).len(), 3);
    assert!(message.contains("at time 1: the gap between `rod` and `floor`"), "{message}");
}

#[test]
fn parts_show_in_files() {
    let folder = Folder::with(layered_bar());
    let table = folder.run("solve p.toml --output field.png --boundary walls.csv");
    folder.run("solve p.toml --output walls.vtu");
    assert!(table.contains("\n  high "), "{table}");
    folder.assert_picture("field.png");
    assert!(
        ["Name=\"part\"", "Name=\"part_names\""]
            .iter()
            .all(|name| folder.read("walls.boundary.vtu").contains(name))
    );
    let rows = folder.read("walls.csv");
    let seen = rows.lines().filter(|row| row.ends_with(",seen"));
    let length: f64 = seen.map(|row| row.split(',').nth(3).unwrap().parse::<f64>().unwrap()).sum();
    assert!((length - 0.7).abs() < 1e-10, "{length}");
}

#[test]
fn mistakes_are_shown_at_their_lines() {
    const BOX: &str = "boundary; wall; box = { min = [0, 0], max = [2, 1] }";
    let (still, ball) = (format!("{BOX}; velocity = [0, 0]"), format!("boundary; ball; {BALL}; value = 1"));
    let floor = "boundary; floor; plane = { point = [0, 0, -2], up = [0, 0, 1] }; value = 0";
    let plate = "boundary; plate; mesh = 'square.obj'; sheet = true; value = 1";
    let cases: [(&[&str], &[&str], &[&str]); 14] = [
        (&[STOKES], &[&still, "part; far; where = 'x > 5'"], &["`far`", "selects nothing", "x > 5"]),
        (
            &[STOKES],
            &[&still, "part; hot; where = 'x > 1'; value = 1"],
            &["no condition for the stokes", "value = 1"],
        ),
        (&[STOKES], &[&still, "part; top; group = 'top'"], &["goes with `mesh`"]),
        (&[STOKES], &[&format!("{still}; slip = -1")], &["from 0 to inf", "slip = -1"]),
        (&[STOKES], &[&format!("{BOX}; slip = 1")], &["needs a `velocity`"]),
        (&[STOKES], &[&format!("{BOX}; traction = [0, 0]")], &["rigid body"]),
        (&[STOKES], &[&still, "material; oil; circle = { center = [1, 0], radius = 1 }"], &["no materials"]),
        (
            &[LAPLACE, OUTSIDE],
            &[plate, "part; top; group = 'top'"],
            &["no group `top`", "`plate`", "group = 'top'"],
        ),
        (&[LAPLACE, OUTSIDE], &[&plate.replace("value", "flux")], &["sheet"]),
        (&[LAPLACE], &[plate], &["encloses nothing"]),
        (&[LAPLACE], &[&ball, floor], &["exterior"]),
        (&[LAPLACE, OUTSIDE], &[&ball, &floor.replace("-2", "2")], &["beneath"]),
        (
            &[LAPLACE, OUTSIDE],
            &[&ball, &floor.replace("value = 0", "value = 'x'")],
            &["one value everywhere"],
        ),
        (
            &[LAPLACE, OUTSIDE],
            &[&ball, "boundary; other; sphere = { center = [1, 0, 0], radius = 1 }; value = 1"],
            &["`ball`", "joined"],
        ),
    ];
    for (head, tables, words) in cases {
        let folder = Folder::with(problem(head, tables));
        folder.write("square.obj", SQUARE);
        folder.assert_refused("solve p.toml", words);
    }
}
