//! One table that stands for many boundaries or materials.

use crate::{Folder, number};

const TANK: &str = r#"equation = "laplace"

[parameters]
far = 2

[[boundary]]
name = "tank"
circle = { center = [0, 0], radius = 5 }
value = "x"
"#;

const ROD: &str = "ellipse = { center = [0, 0], radii = [0.5, 0.2] }";

#[test]
fn copies_are_the_boundaries_that_one_would_write_out() {
    let written = |name: &str, placement: &str| {
        format!("[[boundary]]\nname = \"{name}\"\n{ROD}\nvalue = 1\n{placement}\n")
    };
    let folder = Folder::with(TANK.to_owned() + &written("rod", "translate = [0, 1]\ncopies = \"rods.csv\""));
    folder.write("rods.csv", "Rotate;y;x;scale\r\n0,5;-1;2;1\r\n0;1;-2;1,5\r\n");
    let each = [("rod-1", "rotate = 0.5\ntranslate = [2, 0]"), ("rod-2", "scale = 1.5\ntranslate = [-2, 2]")];
    folder.write(
        "each.toml",
        TANK.to_owned() + &each.map(|(name, placement)| written(name, placement)).concat(),
    );
    assert_eq!(folder.report("solve p.toml")["boundaries"], folder.report("solve each.toml")["boundaries"]);
}

#[test]
fn offsets_follow_the_parameters_and_materials_have_copies() {
    let folder = Folder::with(format!(
        "{TANK}[[material]]\n{ROD}\npermittivity = 3\ncopies = [[\"far\", 0], [-2, 0]]\n[probes]\nmiddle = [0, 0]"
    ));
    let cases = folder.sweep("--vary far=2:1:2");
    let [even, uneven] = [0, 1].map(|case| number(&cases[case], "/probes/middle/value"));
    assert!(even.abs() < 1e-5 && uneven > 1e-2, "{even} {uneven}");
}

#[test]
fn a_plane_keeps_its_name_and_its_place_after_copies() {
    let folder = Folder::with(format!(
        "equation = \"laplace\"\ndomain = \"exterior\"\n[[boundary]]\n{ROD}\nvalue = 1\ncopies = [[0, 1], [2, 1]]\n\
         [[boundary]]\nplane = {{ point = [0, 0], up = [0, 1] }}\nvalue = 0"
    ));
    let labels = &folder.report("capacitance p.toml")["capacitance"]["labels"];
    assert_eq!(*labels, serde_json::json!(["boundary1-1", "boundary1-2", "boundary2"]));
}

#[test]
fn bad_copies_are_refused_by_cause() {
    for (copies, words) in [
        ("[1, 2]", &["a list of offsets"][..]),
        ("[]", &["a list of offsets"]),
        ("[[1, 2, 3]]", &["2 values"]),
        ("[[1, 0], [1.5, 0]]", &["rod-1", "rod-2"]),
        ("\"absent.csv\"", &["absent.csv"]),
        ("\"unnamed.csv\"", &["name the columns"]),
        ("\"damaged.csv\"", &["damaged.csv", "line 3"]),
    ] {
        let folder =
            Folder::with(format!("{TANK}[[boundary]]\nname = \"rod\"\n{ROD}\nvalue = 1\ncopies = {copies}"));
        folder.write("unnamed.csv", "a,scale\n1,1\n3,2\n");
        folder.write("damaged.csv", "x,y,scale\n1,1,1\n3,2,\n");
        folder.assert_refused("solve p.toml", words);
    }
}
