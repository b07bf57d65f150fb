//! What a simulation adds to a report.

use std::collections::HashMap;

use crate::simulation::{self, Frame};
use nalgebra::{UnitQuaternion, Vector3};
use serde_json::Value;

use crate::file::failure::Result;
use crate::file::problem::{Instance, ProblemFile};
use crate::file::quantity::{self, axial, position};

/// Where a boundary is, and its turn since the start as a rotation vector.
#[derive(Clone, Copy, PartialEq)]
pub struct Pose {
    pub position: Vector3<f64>,
    pub rotation: Vector3<f64>,
}

impl Pose {
    pub fn orientation(&self) -> UnitQuaternion<f64> {
        UnitQuaternion::from_scaled_axis(self.rotation)
    }
}

/// The work of a simulation so far.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    steps: usize,
    solves: usize,
}

impl Effort {
    /// What the `report` of a frame gives.
    pub fn of(report: &Value) -> Self {
        let count = |key: &str| report[key].as_u64().unwrap_or(0) as usize;
        Self { steps: count("steps"), solves: count("solves") }
    }
}

/// The name and the pose of each enabled boundary. The fluid moves the free ones, and the file any others.
#[inline(never)]
pub fn poses<'a, const D: usize>(
    file: &'a ProblemFile,
    frame: &Frame<D>,
    instance: &Instance<D>,
    start: &Instance<D>,
) -> Result<Vec<(&'a str, Pose)>> {
    let free = HashMap::<_, _>::from_iter(frame.poses.iter().map(|(name, pose)| (name, pose)));
    let mut poses = Vec::new();
    for (entry, built) in file.boundaries.iter().zip(&instance.built) {
        let Some(built) = built else { continue };
        let pose = match free.get(&entry.name) {
            Some(pose) => Pose { position: position(&pose.position), rotation: pose.rotation },
            None => {
                let [from, to] = [start, instance].map(|instance| entry.shape.rotation(&instance.values));
                Pose { position: position(&built.shape.centroid()), rotation: turn::<D>(from?, to?) }
            }
        };
        poses.push((entry.name.as_str(), pose));
    }
    Ok(poses)
}

/// The rotation from one value of `rotate` to another.
fn turn<const D: usize>(from: [f64; 3], to: [f64; 3]) -> Vector3<f64> {
    let orientation = |vector: [f64; 3]| UnitQuaternion::from_scaled_axis(Vector3::from(vector));
    if D == 2 || from == to {
        Vector3::z() * (to[0] - from[0])
    } else {
        (orientation(to) / orientation(from)).scaled_axis()
    }
}

/// The poses of the free bodies in the `report` of a frame.
#[inline(never)]
pub fn free_poses<const D: usize>(file: &ProblemFile, report: &Value) -> Vec<(String, simulation::Pose<D>)> {
    let pose = |name: &String| {
        let entry = report["boundaries"].get(name)?;
        let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
        let (position, rotation) = (&entry["position"], &entry["rotation"]);
        let rotation =
            if D == 2 { [0.0, 0.0, number(rotation)] } else { [0, 1, 2].map(|axis| number(&rotation[axis])) };
        Some((
            name.clone(),
            simulation::Pose::new(std::array::from_fn(|axis| number(&position[axis])), rotation),
        ))
    };
    file.boundaries.iter().filter(|entry| entry.is_free()).filter_map(|entry| pose(&entry.name)).collect()
}

/// The report of `frame`, whose problem is `instance` with the free bodies moved. Its counts go on from those
/// of an `earlier` run.
#[inline(never)]
pub fn describe_frame<const D: usize>(
    file: &ProblemFile,
    frame: &Frame<D>,
    earlier: Effort,
    instance: &Instance<D>,
    poses: &[(&str, Pose)],
) -> Result<Value> {
    let probes = file.probe_points(&instance.values)?;
    let mut report = super::describe(file, instance, &probes, frame.solver.solution(), 0.0);
    for (name, Pose { position, rotation }) in poses {
        add_pose(
            &mut report["boundaries"][name],
            D,
            &[&position.as_slice()[..D], axial::<D>(rotation)].concat(),
        );
    }
    super::warn(&mut report, frame.warnings.iter().map(|warning| format!("on the way here, {warning}")));
    let effort = Effort { steps: earlier.steps + frame.steps, solves: earlier.solves + frame.solves };
    Ok(at_time(report, frame.time, effort))
}

/// The [outline](super::outline) of a frame's report.
pub fn frame_outline(file: &ProblemFile) -> Value {
    let mut report = super::outline(file);
    for boundary in &file.boundaries {
        add_pose(&mut report["boundaries"][&boundary.name], file.dimension, &[0.0; 6]);
    }
    at_time(report, 0.0, Effort::default())
}

fn add_pose(boundary: &mut Value, dimension: usize, numbers: &[f64]) {
    if let Some(fields) = boundary.as_object_mut() {
        fields.extend(quantity::to_json(&quantity::of_pose(dimension), numbers));
    }
}

fn at_time(mut report: Value, time: f64, Effort { steps, solves }: Effort) -> Value {
    super::prepend(&mut report, "time", time);
    (report["steps"], report["solves"]) = (steps.into(), solves.into());
    report
}
