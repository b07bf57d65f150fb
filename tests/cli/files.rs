//! Fields and boundaries as files.

use approx::assert_relative_eq;

use crate::{CABLE, Folder, cable_capacitance};

fn rows(sheet: &str) -> Vec<Vec<&str>> {
    sheet.lines().map(|line| line.split(',').collect()).collect()
}

/// The numbers of the array called `name` in a VTU file.
fn array(file: &str, name: &str) -> Vec<f64> {
    let (_, rest) = file.split_once(&format!("Name=\"{name}\"")).unwrap();
    rest.split(['>', '<']).nth(1).unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect()
}

#[test]
fn a_grid_holds_the_exact_field_in_both_formats() {
    let folder = Folder::with(CABLE);
    folder.run("solve p.toml --set offset=0 --grid 12 --output u.csv --output u.vtu");
    let (sheet, mut values) = (folder.read("u.csv"), Vec::new());
    let rows = rows(&sheet);
    assert!(
        rows[0] == ["x", "y", "inside", "value", "gradient_x", "gradient_y"] && rows.len() == 1 + 12 * 12
    );
    for row in &rows[1..] {
        let radius = f64::hypot(row[0].parse().unwrap(), row[1].parse().unwrap());
        if (0.25..1.0).contains(&radius) {
            values.push(row[3].parse::<f64>().unwrap());
            assert_relative_eq!(values[values.len() - 1], radius.log(0.25), epsilon = 1e-7);
        } else {
            assert_eq!(row[2..], ["0", "", "", ""]);
        }
    }
    let grid = folder.read("u.vtu");
    assert_eq!(array(&grid, "value"), values);
    assert_eq!(array(&grid, "gradient").len(), 3 * values.len());
    assert!(array(&grid, "connectivity").iter().all(|&corner| corner < values.len() as f64));
}

#[test]
fn listed_points_give_the_values_of_probes() {
    let folder = Folder::with(CABLE);
    folder.write("at.txt", "0 0.8\n5 5\n0 0.8\n");
    let report = folder.report("solve p.toml --points at.txt --output u.csv");
    let sheet = folder.read("u.csv");
    assert_eq!(Vec::from_iter(rows(&sheet).iter().map(|row| row[2])), ["inside", "1", "0", "1"]);
    assert_relative_eq!(
        rows(&sheet)[3][3].parse::<f64>().unwrap(),
        crate::number(&report, "/probes/top/value"),
        epsilon = 1e-9
    );
}

/// A problem that takes next to no time, whose probe reads the sum of `parameters`.
fn sum_of(parameters: &[&str]) -> String {
    let (table, sum) = (parameters.join(" = 1\n"), parameters.join(" + "));
    format!(
        "equation = 'laplace'\n[parameters]\n{table} = 1\n[probes]\nat = [0, 0]\n\
         [[boundary]]\ncircle = {{ center = [0, 0], radius = 1 }}\nvalue = '{sum}'\n"
    )
}

#[test]
fn rows_of_points_and_cases_are_never_lost_in_silence() {
    let folder = Folder::with(sum_of(&["a", "b"]));
    for (header, command) in
        [("x,y", "solve p.toml --output u.csv --points"), ("a,b", "sweep p.toml --cases")]
    {
        folder.write("t.csv", format!("Run 3\n{header}\n0.1,0.2\n0.3,0.4\nto do\n"));
        let output = folder.command(&format!("{command} t.csv")).output().unwrap();
        let notes = String::from_utf8_lossy(&output.stderr);
        assert!(
            notes.contains("above the data, from line 1") && notes.contains("below the data, from line 5"),
            "{notes}"
        );
        folder.write("t.csv", format!("{header}\n0.1,0.2\n0.3,0.4\n#N/A,#N/A\n"));
        folder.assert_refused(&format!("{command} t.csv"), &["line 4", "#N/A"]);
    }
}

#[test]
fn no_parameter_doubles_a_column() {
    let folder = Folder::with(sum_of(&["error", "case", "Warnings", "residual", "shown", "plain"]));
    let first = folder.sweep("--vary error=2:3:2 --vary case=5:6:2 --show shown --output r.csv");
    let sheet = folder.read("r.csv");
    let headings = &rows(&sheet)[0];
    assert_eq!(
        headings[..7],
        [
            "case",
            "parameters.error",
            "parameters.case",
            "Warnings",
            "parameters.residual",
            "parameters.shown",
            "plain"
        ]
    );
    assert!((1..headings.len()).all(|k| !headings[..k].contains(&headings[k])), "{headings:?}");
    let again = folder.sweep("--cases r.csv");
    assert!(again.len() == 4 && again.iter().map(crate::answer).eq(first.iter().map(crate::answer)));
}

#[test]
fn boundaries_carry_their_flux_and_their_names_stay_text() {
    let name = "=1+1<é>&";
    let folder = Folder::with(CABLE.replace("core", name));
    folder.run("solve p.toml --boundary b.csv");
    let sheet = folder.read("b.csv");
    let core = rows(&sheet).into_iter().filter(|row| row[0] == format!("'{name}"));
    let flux: f64 = core.map(|row| row[3].parse::<f64>().unwrap() * row[4].parse::<f64>().unwrap()).sum();
    assert_relative_eq!(flux, cable_capacitance(0.2, 0.25), max_relative = 1e-3);

    folder.run("solve p.toml --grid 2 --output u.vtu");
    let codes = array(&folder.read("u.boundary.vtu"), "boundary_names");
    let names = String::from_utf8(codes.iter().map(|&code| (code as i8).cast_unsigned()).collect());
    assert_eq!(names.unwrap(), format!("shield\0{name}\0"));
}

#[test]
fn a_failed_run_leaves_every_file_as_it_was() {
    let folder = Folder::with(CABLE);
    folder.write("old.csv", "0.5,0.5\n");
    // The collision would be found by the solve, which the bad outputs must forestall.
    let refuse =
        |options, word| folder.assert_refused(&format!("solve p.toml --set offset=0.9 {options}"), &[word]);
    refuse("--output old.csv --output new.png", "`core`");
    refuse("--output old.csv --output absent/new.png", "folder does not exist");
    refuse("--output new.jpg", ".png or .vtu or .csv");
    refuse("--output new.csv --output ./new.csv", "twice");
    refuse("--points old.csv --output old.csv", "input");
    assert!(folder.names() == ["old.csv", "p.toml"] && folder.read("old.csv") == "0.5,0.5\n");
}

#[test]
fn odd_views_are_drawn() {
    let folder = Folder::with(CABLE);
    for view in
        ["--window x=0.5:0.5000001 --window y=0:1e-7", "--window x=50:60", "--window y=-1e9:1e9", "--grid 2"]
    {
        let grid = if view.contains("grid") { "" } else { " --grid 20" };
        folder.run(&format!("solve p.toml --output u.png --tree tree.png {view}{grid}"));
        tiny_skia::Pixmap::load_png(folder.0.join("u.png")).unwrap();
    }
}
