//! Things that touch, against closed forms: joined walls, prisms, materials that cross others, and substrates.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI};

use super::devices::{BALL, LAPLACE, OUTSIDE, STOKES, assert_near, assert_solves, problem};
use super::*;

const FLOOR: &str = "plane = { point = [0, 0, 0], up = [0, 0, 1] }";
const ROOM: &str = "box = { min = [0, 0, 0], max = [2, 1, 1] }";
const DUCT: [&str; 3] = [
    "boundary; duct; box = { min = [0, 0], max = [3, 1] }; velocity = [0, 0]",
    "part; inlet; where = 'x == 0'; pressure = 1",
    "part; outlet; where = 'x == 3'; pressure = 0",
];

#[test]
fn spheres_that_cross_or_kiss_have_their_capacitances() {
    let first = format!("boundary; first; {BALL}; value = 1; joined = true");
    for (center, capacitance) in [("[1, 1, 0]", 2.0 - FRAC_1_SQRT_2), ("[0, 1.2, 1.6]", 2.0 * LN_2)] {
        let second = format!(
            "boundary; second; sphere = {{ center = {center}, radius = 1 }}; value = 1; joined = true"
        );
        let half = 2.0 * PI * capacitance;
        assert_solves(
            &[LAPLACE, OUTSIDE],
            &[&first, &second],
            1e-3,
            &[("/first/flux", half), ("/second/flux", half)],
        );
    }
}

#[test]
fn bodies_that_are_sunk_into_a_plane() {
    let insulator = format!("boundary; floor; {FLOOR}; flux = 0");
    let disc = "boundary; disc; circle = { center = [0, 0], radius = 1 }; extrude = [-1, 0]; value = 1; joined = true";
    assert_solves(&[LAPLACE, OUTSIDE], &[disc, &insulator], 1e-3, &[("/disc/flux", 4.0)]);
    let floating = format!("boundary; dome; {BALL}; charge = 1; joined = true");
    assert_solves(&[LAPLACE, OUTSIDE], &[&floating, &insulator], 1e-4, &[("/dome/value", 0.5 / PI)]);

    // Price's drag on a hemisphere in shear, to its three digits.
    let dome = format!("boundary; dome; {BALL}; velocity = [0, 0, 0]; joined = true");
    let wall = format!("boundary; floor; {FLOOR}; velocity = [0, 0, 0]");
    assert_solves(
        &[STOKES, OUTSIDE, "ambient = ['z', 0, 0]\n"],
        &[&dome, &wall],
        2e-3,
        &[("/dome/force/0", 4.30 * PI)],
    );
}

#[test]
fn a_harmonic_field_is_met_around_whatever_is_joined_to_a_room() {
    let shapes = [
        "box = { min = [-0.2, -0.2, -0.3], max = [0.2, 0.2, 0.3] }; rotate = [0.3, 0.4, 0.5]; translate = [1.2, 0.5, 0.1]",
        "circle = { center = [1.2, 0.45], radius = 0.2 }; extrude = [3e-8, 1.00000006]",
        "cylinder = { from = [1.5, 0, 0.4], to = [1.6, 0.4, 1.1], radius = 0.15 }",
        "sphere = { center = [1.9, 0.85, 0.1], radius = 0.4 }",
        "polyline = [[1.2, 0], [1.3, 0.6]]; extrude = [0, 0.6]",
        "polygon = [[1, 0.2], [1.6, 0.3], [1.3, 0.5], [1.5, 0.8], [1.1, 0.7]]; extrude = [0, 0.5]",
    ];
    for shape in shapes {
        let room = format!("boundary; room; {ROOM}; value = 'x*y + z'");
        let body = format!("boundary; body; {shape}; value = 'x*y + z'; joined = true");
        let head = [LAPLACE, "probes.p = [0.6, 0.4, 0.5]\n"];
        assert_solves(&head, &[&room, &body], 1e-3, &[("/probes/p/value", 0.74)]);
    }
}

/// Its seam is found in pieces, between two of which there is a gap.
#[test]
fn a_seam_between_curved_bodies_leaves_no_crack() {
    let tables = [
        format!("boundary; room; {ROOM}; value = 'z'"),
        "boundary; post; ellipse = { center = [1.2371, 0.4393], radii = [0.2364, 0.295] }; extrude = [0, 0.5]; value = 'z'; joined = true".into(),
        "boundary; ball; sphere = { center = [1.4555, 0.596, -0.0851], radius = 0.214 }; value = 'z'; joined = true".into(),
    ];
    let report =
        Folder::with(problem(&[LAPLACE], &[&tables[0], &tables[1], &tables[2]])).report("solve p.toml");
    // The post's sides are upright, so its flux is that through its top.
    assert_near(&report, 1e-3, &[("/boundaries/post/flux", -PI * 0.2364 * 0.295)]);
}

#[test]
fn a_block_on_a_wall_bears_the_stress_on_its_wetted_sides() {
    // The pressure of this flow is 2 (x - 1), and its shear stress 2 (y + 1).
    let tables = [
        "boundary; room; box = { min = [0, 0], max = [2, 1] }; velocity = ['y*y + y', 'x']",
        "boundary; block; box = { min = [1, 1e-8], max = [1.4, 0.4] }; velocity = ['y*y + y', 'x']; joined = true",
    ];
    assert_solves(&[STOKES], &tables, 1e-6, &[("/block/force/0", 0.8), ("/block/force/1", -0.16)]);
}

#[test]
fn a_wave_from_within_joined_bodies_is_met_outside() {
    let wave = "value = ['cos(2*sqrt(x*x + y*y + z*z)) / sqrt(x*x + y*y + z*z)', 'sin(2*sqrt(x*x + y*y + z*z)) / sqrt(x*x + y*y + z*z)']";
    let tables = [
        format!("boundary; first; {BALL}; {wave}; joined = true"),
        format!("boundary; second; sphere = {{ center = [1, 0, 0], radius = 0.7 }}; {wave}; joined = true"),
    ];
    let head = ["equation = 'helmholtz'\nwavenumber = 2\nprobes.p = [3, 0, 0]\n", OUTSIDE];
    assert_solves(&head, &[&tables[0], &tables[1]], 1e-2, &[("/probes/p/value/0", 6f64.cos() / 3.0)]);
}

#[test]
fn thick_and_thin_layers_add_in_series() {
    let (heights, permittivities) = ([0.0, 0.3, 0.301, 0.6, 1.0], [3.9, 0.05, 25.0, 2.7]);
    let mut tables = vec![
        format!("boundary; stack; {ROOM}; flux = 0"),
        "part; top; where = 'z == 1'; value = 1".into(),
        "part; bottom; where = 'z == 0'; value = 0".into(),
    ];
    let mut resistance = 0.0;
    for (ends, permittivity) in heights.windows(2).zip(permittivities) {
        let (from, to) = (ends[0], ends[1]);
        tables.push(format!("material; from {from}; box = {{ min = [-1, -1, {from}], max = [3, 2, {to}] }}; permittivity = {permittivity}"));
        resistance += (to - from) / permittivity;
    }
    let tables = Vec::from_iter(tables.iter().map(String::as_str));
    assert_solves(&[LAPLACE], &tables, 1e-3, &[("/stack/parts/top/flux", 2.0 / resistance)]);
}

#[test]
fn a_corner_may_poke_through_an_interface_by_a_hair() {
    let exact = "value = 'x + max(z - 0.8, 0) + min(z - 0.8, 0) / 4'";
    let block = "box = { min = [-0.3, -0.3, -0.3], max = [0.2, 0.1, 0.2] }; rotate = [0.1, 0.7, 0.3]; translate = [1.8, 0.5, 0.9]";
    let tables = [
        &format!("boundary; room; {ROOM}; {exact}"),
        &format!("boundary; block; {block}; {exact}; joined = true"),
        "material; base; plane = { point = [0, 0, 0.8], up = [0, 0, 1] }; permittivity = 4",
    ];
    assert_solves(&[LAPLACE, "probes.p = [0.6, 0.4, 0.4]\n"], &tables, 1e-2, &[("/probes/p/value", 0.5)]);
}

#[test]
fn a_conductor_that_is_halved_by_a_substrate_sees_the_mean_permittivity() {
    let substrate = format!("material; silicon; {FLOOR}; permittivity = 11");
    let disc = "circle = { center = [0, 0], radius = 1 }; extrude = [0, 0]";
    for (shape, in_vacuum) in [(BALL, 4.0 * PI), (disc, 8.0)] {
        let conductor = format!("boundary; pad; {shape}; value = 1");
        assert_solves(
            &[LAPLACE, OUTSIDE],
            &[&conductor, &substrate],
            1e-3,
            &[("/pad/flux", 6.0 * in_vacuum)],
        );
    }
}

#[test]
fn an_ambient_field_is_refracted_by_a_substrate() {
    let exact = "value = 'x + max(y, 0) + min(y, 0) / 4'";
    let tables = [
        format!("boundary; crossing; circle = {{ center = [1.2, 0.1], radius = 0.25 }}; {exact}"),
        format!("boundary; resting; box = {{ min = [0, 0], max = [0.5, 0.2] }}; {exact}"),
        format!("boundary; buried; circle = {{ center = [2, -0.9], radius = 0.3 }}; {exact}"),
        "material; base; plane = { point = [0, 0], up = [0, 1] }; permittivity = 4".into(),
    ];
    let head = [LAPLACE, OUTSIDE, "ambient = 'x + y'\nprobes = { above = [1, 1], below = [1.2, -0.4] }\n"];
    let tables = Vec::from_iter(tables.iter().map(String::as_str));
    assert_solves(&head, &tables, 1e-7, &[("/probes/above/value", 2.0), ("/probes/below/value", 1.1)]);
}

#[test]
fn a_pocket_is_left_out_with_a_note_unless_it_matters() {
    let discs = ["[1.2, 0.35]", "[1.5, 0.35]", "[1.35, 0.61]"].map(|center| {
        format!("boundary; at {center}; circle = {{ center = {center}, radius = 0.16 }}; value = 'x*y'; joined = true")
    });
    let tables = [
        "boundary; room; box = { min = [0, 0], max = [2, 1] }; value = 'x*y'",
        &discs[0],
        &discs[1],
        &discs[2],
    ];
    let report = Folder::with(problem(&[LAPLACE, "probes.p = [0.3, 0.4]\n"], &tables)).report("solve p.toml");
    assert_near(&report, 1e-6, &[("/probes/p/value", 0.12)]);
    assert!(report["notes"][0].as_str().unwrap().contains("pocket"), "{report}");

    let plug =
        "boundary; plug; circle = { center = [1.5, 0.5], radius = 0.6 }; velocity = [0, 0]; joined = true";
    Folder::with(problem(&[STOKES], &[&DUCT[..], &[plug]].concat()))
        .assert_refused("solve p.toml", &["seal"]);
}

#[test]
fn a_derivative_by_the_place_of_a_joined_body_is_that_of_fresh_solves() {
    let bump =
        "boundary; bump; circle = { center = [1.5, 'rise'], radius = 0.3 }; velocity = [0, 0]; joined = true";
    let folder = Folder::with(problem(
        &[STOKES, "tolerance = 1e-8\nparameters.rise = 0.05\n"],
        &[&DUCT[..], &[bump]].concat(),
    ));
    let pointer = "/boundaries/duct/parts/outlet/flow";
    let flow = |rise: f64| number(&folder.report(&format!("solve p.toml --set rise={rise}")), pointer);
    let report = folder.report("solve p.toml --derivatives rise");
    assert_near(
        &report,
        1e-4,
        &[(&format!("/derivatives/rise{pointer}"), (flow(0.051) - flow(0.049)) / 0.002)],
    );
}
