//! Free bodies, ambient fields and simulations.

use std::f64::consts::PI;

use serde_json::Value;

use crate::{CABLE, Folder, answer, json_lines, number};

const TANK: &str = r#"equation = "stokes"

[parameters]
push = 3

[[boundary]]
name = "tank"
circle = { center = [0, 0], radius = 1 }
velocity = [0, 0]

[[boundary]]
name = "disc"
circle = { center = [0, 0], radius = 0.25 }
force = ["push", 0]
torque = 5
"#;

/// The stream carries the bead to x = time², and the shear turns it by -time/2.
const STREAM: &str = r#"equation = "stokes"
domain = "exterior"
tolerance = 1e-5
ambient = ["speed + y", 0]

[parameters]
speed = "2*time"

[probes]
ahead = ["time^2 + 1", 0]

[[boundary]]
name = "bead"
circle = { center = [0, 0], radius = 0.5 }
force = [0, 0]
"#;

#[track_caller]
fn assert_near(report: &Value, pointer: &str, exact: f64) {
    let value = number(report, pointer);
    assert!((value - exact).abs() < 1e-5 * exact.abs().max(1.0), "{pointer} is {value}, and not {exact}");
}

#[test]
fn a_free_disc_has_its_motion_and_its_mobility() {
    let folder = Folder::with(TANK);
    let (sliding, turning) = ((4_f64.ln() - 15.0 / 17.0) / (4.0 * PI), 15.0 / (4.0 * PI));
    let report = folder.report("drag p.toml");
    assert_near(&report, "/boundaries/disc/velocity/0", 3.0 * sliding);
    assert_near(&report, "/boundaries/disc/spin", 5.0 * turning);
    assert_near(&report, "/boundaries/disc/force/0", -3.0);
    assert_near(&report, "/boundaries/tank/enclosed", PI);
    assert_near(&report, "/mobility/matrix/4/4", sliding);
    assert_eq!(report["mobility"]["labels"][5], "disc.spin");
    assert!(report["boundaries"]["tank"].get("velocity").is_none());
    assert_near(&folder.sweep("--vary push=1:2:2")[1], "/boundaries/disc/velocity/0", 2.0 * sliding);
}

#[test]
fn a_conductor_shields_an_ambient_field() {
    let folder = Folder::with(
        "equation = 'laplace'\ndomain = 'exterior'\nambient = 'x'\nprobes = { a = [2, 0] }\n\
         [[boundary]]\ncircle = { center = [0, 0], radius = 1 }\nvalue = 0\n",
    );
    assert_near(&folder.report("solve p.toml"), "/probes/a/value", 1.5);
}

#[test]
fn frames_follow_the_time_and_go_to_every_kind_of_file() {
    let folder = Folder::with(STREAM);
    let files = "-o a.csv -o a.jsonl -o a.png -o a.gif -o a&b.pvd --grid 30";
    let printed = folder.run(&format!("simulate p.toml --until 2 --frames 4 --json {files}"));
    let frames = json_lines(&printed);
    assert_eq!(Vec::from_iter(frames.iter().map(|frame| number(frame, "/time"))), [0.0, 0.5, 1.0, 1.5, 2.0]);
    for frame in &frames {
        let time = number(frame, "/time");
        assert_near(frame, "/boundaries/bead/position/0", time * time);
        assert_near(frame, "/boundaries/bead/rotation", -time / 2.0);
        assert_near(frame, "/probes/ahead/velocity/0", 2.0 * time);
    }
    assert_eq!(frames[0]["probes"], folder.report("solve p.toml")["probes"]);
    let alone = json_lines(&folder.run("simulate p.toml --until 2 --frames 4 --json --threads 1"));
    assert!(frames.iter().map(answer).eq(alone.iter().map(answer)));

    assert_eq!(folder.read("a.jsonl"), printed);
    let table = folder.read("a.csv");
    let rows = Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split(','))));
    let column = rows[0].iter().position(|&name| name == "boundaries.bead.position[0]").unwrap();
    assert_eq!(rows[5][column].parse(), Ok(number(&frames[4], "/boundaries/bead/position/0")));
    folder.assert_picture("a.png");
    assert!(
        folder.read("a&b.pvd").contains(r#"timestep="1.5" part="0" name="field" file="a&amp;b.0003.vtu""#)
    );
    assert!(folder.read("a&b.0004.boundary.vtu").contains("traction"));
    assert_eq!(folder.names().len(), 6 + 2 * 5);

    let film = std::fs::File::open(folder.0.join("a.gif")).unwrap();
    let pictures = Vec::from_iter(gif::Decoder::new(film).unwrap().into_iter().map(Result::unwrap));
    let changed = |picture: &gif::Frame| {
        picture.buffer.iter().filter(|&&pixel| Some(pixel) != picture.transparent).count()
    };
    assert!(pictures.len() == 5 && pictures.iter().all(|picture| changed(picture) > 1000));
}

#[test]
fn a_parameter_may_be_called_time() {
    let folder = Folder::with(STREAM.replace("[parameters]", "[parameters]\ntime = 3"));
    let frames = json_lines(&folder.run("simulate p.toml --until 2 --frames 1 --json"));
    assert_near(&frames[1], "/boundaries/bead/position/0", 12.0);
}

#[test]
fn a_collision_ends_the_run_and_keeps_the_frames() {
    let folder = Folder::with(CABLE.replace(
        r#"center = ["offset", 0], radius = "radius" }"#,
        "center = [0, 0], radius = 0.25 }\nrotate = '7*time'\ntranslate = ['time', 0]",
    ));
    let output =
        folder.command("simulate p.toml --until 2 --frames 10 --json -o a.csv -o a.png").output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(1) && message.contains("between `shield` and `core`"), "{message}");
    let frames = json_lines(&String::from_utf8(output.stdout).unwrap());
    assert_eq!((frames.len(), folder.read("a.csv").lines().count()), (4, 5));
    assert_near(&frames[3], "/boundaries/core/position/0", 0.6);
    assert_near(&frames[3], "/boundaries/core/rotation", 4.2);
    assert_near(&frames[3], "/boundaries/core/flux", crate::cable_capacitance(0.6, 0.25));
    folder.assert_picture("a.png");
}

#[test]
fn a_driven_wall_without_its_velocity_draws_a_warning() {
    let folder = Folder::with(TANK.replace("radius = 1 }", "radius = 1 }\ntranslate = ['time', 0]"));
    let output = folder.command("simulate p.toml --until 0.01 --frames 1").output().unwrap();
    assert!(
        output.status.success()
            && String::from_utf8(output.stderr).unwrap().contains("`tank` moves with `time`")
    );
}

#[test]
fn mistakes_about_motion_are_named() {
    let folder = Folder::with("");
    let mistakes: [(&str, &str, &str, &[&str]); 9] = [
        (TANK, "force = [\"push\", 0]\n", "", &["`torque` needs a `force`", "p.toml:14"]),
        (TANK, "torque = 5", "torque = [0, 0, 5]", &["`torque` must be 1 value"]),
        (TANK, "\"push\", 0", "\"x\", 0", &["unknown name `x` in `force`"]),
        (TANK, "torque = 5", "moving = 1", &["true or false"]),
        (TANK, "radius = 0.25", "radius = '0.25 + time'", &["`disc` is free", "p.toml:13"]),
        (TANK, "\n\n", "\nambient = [1, 0]\n", &["exterior", "p.toml:2"]),
        (CABLE, "value = 1", "force = [1, 0]", &["`force` is no condition for the laplace"]),
        (STREAM, "speed + y", "x", &["divergence", "p.toml:4"]),
        (STREAM, "1e-5", "'1e-5*(1 + speed)'", &["cannot depend on `time`", "p.toml:3"]),
    ];
    for (problem, right, wrong, words) in mistakes {
        folder.write("p.toml", problem.replacen(right, wrong, 1));
        folder.assert_refused("simulate p.toml --until 1 -o a.csv", words);
    }
    folder.write("p.toml", TANK);
    for (options, word) in [
        ("--until -1", "after the start"),
        ("--until 1 --frames 0", "from 1"),
        ("--until 1 -o a.vtu", ".pvd"),
        ("--until 1 --frames 5000 -o a.gif", "limit"),
        ("--until 1 --slice z=0", "3D"),
        ("--until 1 --show boundaries.disc.positon[0]", "did you mean `position`"),
    ] {
        folder.assert_refused(&format!("simulate p.toml {options}"), &[word]);
    }
    assert_eq!(folder.names(), ["p.toml"]);
}

#[test]
fn contact_stops_a_disc_short_of_its_tank() {
    let with_gap = |gap: &str| {
        Folder::with(
            TANK.replace("[parameters]", &format!("tolerance = 1e-4\n[contact]\ngap = {gap}\n[parameters]"))
                .replace("torque = 5", ""),
        )
    };
    let frames = json_lines(&with_gap("\"push/15\"").run("simulate p.toml --until 20 --frames 1 --json"));
    assert!((number(&frames[1], "/boundaries/disc/position/0") - 0.55).abs() < 1e-4);
    for (gap, words) in
        [("0", "must be positive"), ("\"time\"", "cannot depend on `time`"), ("0.8", "less than the gap")]
    {
        with_gap(gap).assert_refused("simulate p.toml --until 1 --frames 1", &[words]);
    }
}
