//! A problem file of version 1 and its report. Neither is ever edited: every later release must read the
//! one, and give every field of the other.

use serde_json::Value;

use crate::Folder;

/// Fields that measure the solver rather than the solution. They must stay numbers, of any value.
const MEASUREMENTS: [&str; 6] =
    ["unknowns", "residual", "error_estimate", "boxes", "seconds", "factor_bytes"];

fn assert_kept(now: &Value, stored: &Value, path: &str) {
    match (now, stored) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().for_each(|(key, stored)| assert_kept(&now[key], stored, &format!("{path}/{key}")));
        }
        (Value::Array(now), Value::Array(stored)) if now.len() == stored.len() => {
            now.iter().zip(stored).for_each(|(now, stored)| assert_kept(now, stored, path));
        }
        (Value::Number(_), Value::Number(_)) if MEASUREMENTS.contains(&path.split('/').nth(1).unwrap()) => {}
        (Value::Number(now), Value::Number(stored)) => {
            let [now, stored] = [now, stored].map(|number| number.as_f64().unwrap());
            assert!(
                (now - stored).abs() <= 1e-5 * stored.abs().max(1.0),
                "{path} is {now}, and was {stored}"
            );
        }
        _ => assert_eq!(now, stored, "{path}"),
    }
}

#[test]
fn the_stored_problem_gives_the_stored_report() {
    let report = Folder::with(include_str!("stored/problem.toml")).report("solve p.toml");
    let stored: Value = serde_json::from_str(include_str!("stored/report.json")).unwrap();
    assert_kept(&report, &stored, "");
    let names = |report: &Value| Vec::from_iter(report.as_object().unwrap().keys().cloned());
    assert_eq!(names(&report), names(&stored), "a new field belongs in a second stored report");
}
