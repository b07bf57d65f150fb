//! `--derivatives`, and the searches that use them.

use std::f64::consts::PI;

use crate::{CABLE, Folder, cable_capacitance, number};

#[test]
fn loads_probes_and_areas_have_derivatives() {
    let folder = Folder::with(CABLE.replace("top = [0, 0.8]", "top = [0, \"0.55 + radius\"]"));
    let report = folder.report("solve p.toml --set offset=0 --derivatives radius");
    let by_radius = |pointer: &str| number(&report, &format!("/derivatives/radius/{pointer}"));
    let flux = (cable_capacitance(0.0, 0.25 + 1e-6) - cable_capacitance(0.0, 0.25 - 1e-6)) / 2e-6;
    assert!((by_radius("boundaries/core/flux") - flux).abs() < 1e-7 * flux);
    assert!((by_radius("boundaries/core/enclosed") - 0.5 * PI).abs() < 1e-7);
    // The potential is ln r / ln(radius), and the probe moves too.
    let value = 1.0 / (0.8 * 0.25_f64.ln()) - 0.8_f64.ln() / (0.25 * 0.25_f64.ln().powi(2));
    assert!((by_radius("probes/top/value") - value).abs() < 1e-7);
}

#[test]
fn a_constraint_on_the_report_is_met() {
    let goal = r#"
[optimize]
minimize = "boundaries.core.flux"
vary = ["offset", "radius"]
subject_to = ["boundaries.core.enclosed == pi/9"]
"#;
    let report = Folder::with(CABLE.to_owned() + goal).report("optimize p.toml");
    assert_eq!(report["optimization"]["stop"], "converged");
    assert!((number(&report, "/objective") - cable_capacitance(0.0, 1.0 / 3.0)).abs() < 1e-6);
    let steps = report["optimization"]["history"].as_array().unwrap().len();
    assert!(number(&report, "/optimization/solves") <= 3.0 * steps as f64, "{}", report["optimization"]);
}

#[test]
fn parameters_and_probes_that_name_the_time_have_derivatives() {
    let problem = CABLE.replace("radius = 0.25", "radius = 0.25\nlift = 'time + 2*radius'");
    let folder = Folder::with(problem.replace("top = [0, 0.8]", "top = ['time', 'time + 0.3 + lift']"));
    let report = folder.report("solve p.toml --derivatives radius");
    assert_eq!(report["derivatives"]["radius"]["probes"]["top"]["point"], serde_json::json!([0.0, 2.0]));
}
