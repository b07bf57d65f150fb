//! Areas and centroids against closed forms, on drawings written as their programs write them.

use crate::geometry::{Curve, Drawing, ReadError, Traced};
use approx::assert_relative_eq;
use nalgebra::Point2;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

/// A DXF file of these blocks and entities, whose codes and values are given on one line.
fn dxf_with(blocks: &str, entities: &str) -> String {
    let words =
        format!("0 SECTION 2 BLOCKS {blocks} 0 ENDSEC 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF");
    Vec::from_iter(words.split_whitespace()).join("\r\n")
}

fn dxf(entities: &str) -> String {
    dxf_with("", entities)
}

fn line([x, y]: [f64; 2], [u, v]: [f64; 2]) -> String {
    format!("0 LINE 10 {x} 20 {y} 11 {u} 21 {v} ")
}

fn polygon(corners: &[[f64; 2]]) -> String {
    corners.iter().fold("0 LWPOLYLINE 70 1 ".into(), |text, [x, y]| format!("{text}10 {x} 20 {y} "))
}

fn trace(text: &str, group: Option<&str>) -> Result<Traced, ReadError> {
    Drawing::from_bytes(text.as_bytes())?.curve(group)
}

#[track_caller]
fn assert_shape(text: &str, area: f64, centroid: [f64; 2]) {
    let curve = trace(text, None).unwrap().curve;
    assert_relative_eq!(curve.enclosed(), area, max_relative = 1e-13);
    assert_relative_eq!(curve.centroid(), Point2::from(centroid), epsilon = 1e-12);
}

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let message = trace(text, None).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn bulges_and_arcs_are_exact_in_either_direction_and_seen_from_below() {
    let (half, arm) = (PI / 2.0, 4.0 / (3.0 * PI));
    assert_shape(&dxf("0 LWPOLYLINE 70 1 10 1 20 0 42 1 10 -1 20 0"), half, [0.0, arm]);
    assert_shape(
        &dxf("0 POLYLINE 70 1 0 VERTEX 10 1 20 0 42 -1 0 VERTEX 10 -1 20 0 0 SEQEND"),
        half,
        [0.0, -arm],
    );
    let mirrored = "0 ARC 10 5 20 0 40 1 50 270 51 90 230 -1 ".to_owned() + &line([-5.0, 1.0], [-5.0, -1.0]);
    assert_shape(&dxf(&mirrored), half, [-5.0 - arm, 0.0]);
    // The centre of this side is 250 million lengths away.
    assert_shape(
        &dxf("0 LWPOLYLINE 70 1 10 0 20 0 42 1e-9 10 1 20 0 10 1 20 1 10 0 20 1"),
        1.0 + 1e-9 / 3.0,
        [0.5, 0.5 - 1e-9 / 6.0],
    );
}

#[test]
fn arcs_of_one_circle_and_lines_alone_are_the_plain_shapes() {
    let circle = trace(&dxf("0 ARC 10 1 20 2 40 3 50 0 51 90 0 ARC 10 1 20 2 40 3 50 90 51 360"), None);
    assert_eq!(circle.unwrap().curve, Curve::circle([1.0, 2.0], 3.0).unwrap());
    let corners = [[0.0, 0.0], [2.0, 0.0], [0.0, 1.0]];
    assert_eq!(trace(&dxf(&polygon(&corners)), None).unwrap().curve, Curve::polygon(corners).unwrap());
    assert_shape(&dxf("0 ELLIPSE 10 1 20 2 11 3 21 4 40 0.5 41 0 42 6.28319"), 12.5 * PI, [1.0, 2.0]);
}

#[test]
fn splines_are_exact_with_weights_and_without_clamps() {
    let sides = line([0.0, 1.0], [0.0; 2]) + &line([0.0; 2], [1.0, 0.0]);
    let quarter = format!(
        "0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 {FRAC_1_SQRT_2} 41 1 10 1 20 0 10 1 20 1 10 0 20 1 {sides}"
    );
    assert_shape(&dxf(&quarter), PI / 4.0, [4.0 / (3.0 * PI); 2]);
    // Each of the four parabolas cuts a third off its corner of the square.
    assert_shape(
        &dxf("0 SPLINE 70 1 71 2 10 1 20 1 10 -1 20 1 10 -1 20 -1 10 1 20 -1"),
        4.0 - 4.0 / 6.0,
        [0.0; 2],
    );
    // Through the corners of a square, chords are even, as the parameter of the library's own spline is.
    let even = Curve::spline([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]).unwrap();
    assert_shape(
        &dxf("0 SPLINE 70 1 71 3 11 1 21 1 11 -1 21 1 11 -1 21 -1 11 1 21 -1"),
        even.enclosed(),
        [0.0; 2],
    );
}

#[test]
fn loose_lines_chain_in_any_order_across_small_gaps_and_repeats() {
    let lines = [
        line([2.0, 1.0], [2.0, 0.0]),
        line([0.0; 2], [2.0, 0.0]),
        line([0.0; 2], [2.0, 1.0 + 1e-6]),
        line([2.0, 0.0], [0.0; 2]),
    ];
    let traced = trace(&dxf(&lines.concat()), None).unwrap();
    assert_relative_eq!(traced.curve.enclosed(), 1.0);
    assert_eq!(traced.repairs, ["closed 1 gap of up to 1.0e-6", "dropped 1 repeated shape"]);
}

#[test]
fn keyholes_open_and_polygons_that_abut_unite() {
    // The cut runs on along an edge of the hole, with no vertex where it gets there.
    let keyhole = [[0, 0], [0, 3], [1, 3], [1, 1], [2, 1], [2, 3], [0, 3], [0, 4], [4, 4], [4, 0]];
    let traced = trace(&dxf(&polygon(&keyhole.map(|corner| corner.map(f64::from)))), None).unwrap();
    assert_eq!((traced.curve.enclosed(), traced.depths.iter().sum::<usize>()), (14.0, 1));
    assert_eq!(traced.filled().curve.enclosed(), 16.0);
    let tee =
        "0 SOLID 10 0 20 0 11 3 21 0 12 0 22 1 13 3 23 1 0 SOLID 10 1 20 1 11 2 21 1 12 1 22 2 13 2 23 2";
    assert_shape(&dxf(tee), 4.0, [1.5, 0.75]);
    let bar = |from: f64, to: f64| polygon(&[[from, 0.0], [to, 0.0], [to, 1.0], [from, 1.0]]);
    assert_shape(&dxf(&(bar(0.0, 2.0) + &bar(4.0, 2.0))), 4.0, [2.0, 0.5]);
    assert_refused(&dxf(&(bar(0.0, 2.0) + &bar(4.0, 1.0))), "overlap at (1.5, 0)");
}

#[test]
fn blocks_are_placed_and_lend_their_layer() {
    let blocks = "0 BLOCK 2 Post 10 1 20 0 0 CIRCLE 8 0 10 2 20 0 40 0.5 0 ENDBLK 0 BLOCK 2 row 0 INSERT 2 POST 70 3 44 4 41 2 0 ENDBLK";
    let text =
        dxf_with(blocks, "0 INSERT 8 posts 2 row 10 0 20 10 50 90 0 TEXT 8 posts 0 CIRCLE 8 other 67 1 40 1");
    assert_shape(&text, 1.5 * PI, [0.0, 16.0]);
    let drawing = Drawing::from_bytes(text.as_bytes()).unwrap();
    assert_eq!((drawing.layers(), drawing.notes()), (vec!["posts"], vec!["ignored 1 text".into()]));
    assert_eq!(drawing.curve(Some("POSTS")).unwrap().curve.loops().len(), 3);
    assert!(drawing.curve(Some("other")).unwrap_err().to_string().contains("it has `posts`"));
}

#[test]
fn a_hatch_stands_in_only_for_outlines_that_are_not_drawn() {
    let hatch = "0 HATCH 10 0 20 0 91 1 92 1 93 2 72 1 10 1 20 0 11 -1 21 0 72 2 10 0 20 0 40 1 50 180 51 360 73 0 97 0 75 1 98 1 10 9 20 9 ";
    assert_shape(&dxf(hatch), PI / 2.0, [0.0, 4.0 / (3.0 * PI)]);
    assert_shape(&dxf(&(hatch.to_owned() + "0 CIRCLE 40 1")), PI, [0.0; 2]);
}

#[test]
fn what_bounds_nothing_is_refused_with_the_place() {
    let open = line([0.0; 2], [2.0, 0.0]) + &line([2.0, 0.0], [0.0, 1.0]) + &line([0.0, 1.0], [0.0, 0.01]);
    assert_refused(&dxf(&open), "one at (0, 0), which is 1.000e-2 from the next at (0, 0.01)");
    assert!(Drawing::from_bytes(dxf(&open).as_bytes()).unwrap().sheet(None).unwrap().curve.is_sheet());
    assert_refused(&dxf(&(open + &line([1.0, 0.0], [1.0, -1.0]))), "branches at (1, 0)");
    assert_refused(&dxf("0 CIRCLE 40 5 0 CIRCLE 10 6 40 5"), "touches itself near (3, ");
    // The arc leaves a corner on one side of the line before it, and crosses that.
    assert_refused(&dxf("0 LWPOLYLINE 70 1 10 0 20 0 10 1 20 0 42 0.05 10 0.1 20 -0.01"), "touches itself");
    assert_refused(&dxf("0 CIRCLE 40 nan"), "line 14");
    assert_refused(&dxf("0 CIRCLE 40 1").replace("ENDSEC\r\n0\r\nEOF", ""), "cut short");
    assert_refused(&dxf("0 MTEXT"), "ignored 1 text");
    assert_refused("AutoCAD Binary DXF\r\n", "DXF in ASCII");
}

#[test]
fn blocks_cannot_unfold_without_end() {
    assert_refused(&dxf_with("0 BLOCK 2 a 0 INSERT 2 a 0 ENDBLK", "0 INSERT 2 a"), "64 levels");
    assert_refused(&dxf_with("0 BLOCK 2 a 0 ENDBLK", "0 INSERT 2 a 70 30000 71 30000"), "5000000 elements");
}

#[test]
fn a_mirror_reaches_each_loop() {
    let plate = trace(&dxf("0 LWPOLYLINE 70 1 10 4 20 0 42 1 10 -4 20 0 0 CIRCLE 10 1 20 2 40 1"), None)
        .unwrap()
        .curve;
    let loops = plate.stretched([-2.0, 1.0]).rotated(PI / 2.0).loops();
    assert_relative_eq!(loops[1].centroid(), Point2::new(-2.0, -2.0), epsilon = 1e-14);
    for curve in loops {
        let points = curve.polyline(4000);
        let sides = points.iter().zip(points.iter().cycle().skip(1));
        assert_relative_eq!(
            sides.map(|(a, b)| a.coords.perp(&b.coords) / 2.0).sum::<f64>(),
            curve.enclosed(),
            max_relative = 1e-5
        );
    }
}

#[test]
fn mutated_drawings_are_read_or_refused() {
    let entities = "0 INSERT 2 a 50 30 70 2 44 9 0 SPLINE 70 1 71 2 41 1 41 2 41 1 10 30 20 1 10 -1 20 30 10 40 20 40 0 ELLIPSE 10 -9 11 1 40 0.5";
    let samples = [
        dxf_with("0 BLOCK 2 a 0 LWPOLYLINE 70 1 10 1 20 0 42 1 10 -1 20 0 0 ENDBLK", entities),
        r##"<svg><g transform="rotate(30)"><path id="a" d="m 1,0 c 0,0 1,1 2,0 s 1,2 0,3 a 2 1 10 0 1 -2 0 q -1 -1 -1 -2 z"/></g><use href="#a" x="9"/></svg>"##.into(),
    ];
    let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..4000 {
        let mut bytes = Vec::from(samples[random.usize(..2)].as_bytes());
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            let word = ["0", "1", "-", "9", "e99", "e-30", ".", " ", ""][random.usize(..9)];
            bytes.splice(at..at + random.usize(..2), word.bytes());
        }
        if let Ok(traced) = Drawing::from_bytes(&bytes).and_then(|drawing| drawing.curve(None)) {
            assert!(traced.curve.enclosed() > 0.0 && traced.curve.centroid().iter().all(|x| x.is_finite()));
            read += 1;
        }
    }
    assert!(read > 100, "{read}");
}

#[cfg(feature = "svg")]
mod svg {
    use super::*;

    fn svg(content: &str) -> String {
        format!(
            r#"<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
            xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" width="50mm" viewBox="0 0 100 100">{content}</svg>"#
        )
    }

    #[test]
    fn shapes_and_paths_are_exact_with_y_turned_up() {
        assert_shape(
            &svg(r#"<rect x="1" y="2" width="4" height="2" ry="0.5"/>"#),
            7.0 + PI / 4.0,
            [3.0, -3.0],
        );
        assert_shape(&svg(r#"<rect width="4" height="2" rx="9"/>"#), 2.0 * PI, [2.0, -1.0]);
        assert_shape(&svg(r#"<circle cx="50%" r="0.25in"/>"#), 576.0 * PI, [50.0, 0.0]);
        assert_shape(&svg(r#"<polygon points="0,0 3,0 0,3"/>"#), 4.5, [1.0, -1.0]);
        assert_shape(&svg(r#"<path d="M-1 0Q0 2 1 0z"/>"#), 4.0 / 3.0, [0.0, -0.4]);
        assert_shape(&svg(r#"<path d="m1 0q0 1-1 1t-1-1 1-1 1 1"/>"#), 10.0 / 3.0, [0.0; 2]);
        // The radii are too small, and grow. Then come three quarters of a turned ellipse.
        assert_shape(&svg(r#"<path d="M1 0A.5 .25 0 01-1 0z"/>"#), PI / 4.0, [0.0, -2.0 / (3.0 * PI)]);
        let arm = 4.0 / (9.0 * PI);
        assert_shape(&svg(r#"<path d="M0 0H1A2 1 90 1 0 0 2z"/>"#), 1.5 * PI, [-arm, 2.0 * arm]);
    }

    #[test]
    fn a_handle_on_its_node_is_no_cusp() {
        // Between x = t², y = t³ and the y axis lies an area of 3/5.
        let curve = trace(&svg(r#"<path d="M0 0C0 0 1 0 3 3H0z"/>"#), None).unwrap().curve;
        assert_relative_eq!(curve.enclosed(), 9.0 * 0.6, max_relative = 1e-9);
    }

    #[test]
    fn transforms_clones_and_viewports_compose() {
        let nested =
            r#"<g transform="translate(10) skewX(45)"><circle transform="scale(2,-3)" cy="1" r="1"/></g>"#;
        assert_shape(&svg(nested), 6.0 * PI, [7.0, 3.0]);
        let symbol = r##"<symbol id="s" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1"/></symbol><use xlink:href="#s" x="1" width="8" height="4"/>"##;
        assert_shape(&svg(symbol), 4.0 * PI, [5.0, -2.0]);
        assert_refused(&svg(r##"<g id="a"><use href="#a"/></g>"##), "64 levels");
        assert_refused(&svg(r#"<path d="M0 0 L 1 x"/>"#), "line 2: the data of a path");
    }

    #[test]
    fn layers_go_by_label_or_id_and_a_hidden_one_only_by_name() {
        let text = svg(
            r#"<g id="layer1" inkscape:label="Chip"><circle r="2"/><circle id="post" r="1"/><text>A</text></g>
            <g id="old" style="fill:red;display:none"><circle r="3"/></g><defs><circle r="4"/></defs>"#,
        );
        let area = |group| trace(&text, group).unwrap().curve.enclosed() / PI;
        for (group, expected) in
            [(None, 3.0), (Some("Chip"), 3.0), (Some("layer1"), 3.0), (Some("post"), 1.0), (Some("old"), 9.0)]
        {
            assert_relative_eq!(area(group), expected);
        }
        let drawing = Drawing::from_bytes(text.as_bytes()).unwrap();
        assert_eq!((drawing.layers(), drawing.unit()), (vec!["Chip", "old"], Some("0.5 mm")));
    }

    #[test]
    fn no_other_file_is_opened() {
        assert_refused(&svg(r#"<use href="other.svg#a"/>"#), "ignored 1 external reference");
        assert_refused(r#"<!DOCTYPE svg [<!ENTITY e SYSTEM "other.svg">]><svg>&e;</svg>"#, "entity");
    }
}
