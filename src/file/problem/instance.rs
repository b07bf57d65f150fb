//! The library's problem for one choice of the parameters.

use crate::{Ambient, Problem};

use super::ProblemFile;
use super::ambient::AmbientEntry;
use super::boundary::Built;
use super::material::BuiltMaterial;
use super::plane::BuiltPlane;
use crate::file::failure::Result;

pub struct Instance<const D: usize> {
    pub problem: Problem<D>,
    /// Those of all the parameters.
    pub values: Vec<f64>,
    /// One for each boundary of the file; `None` where it is not enabled.
    pub built: Vec<Option<Built<D>>>,
    pub materials: Vec<Option<BuiltMaterial<D>>>,
    pub plane: Option<BuiltPlane<D>>,
    ambient: Option<Ambient<D>>,
}

impl<const D: usize> Instance<D> {
    /// It takes over from `before` whatever does not differ, so that the solver recognises it.
    #[inline(never)]
    pub fn new(file: &ProblemFile, values: Vec<f64>, before: Option<&Self>) -> Result<Self> {
        let (mut built, mut materials) = (Vec::with_capacity(file.boundaries.len()), Vec::new());
        for (index, entry) in file.boundaries.iter().enumerate() {
            let earlier = || Some((before?.built[index].as_ref()?, before?.values.as_slice()));
            built.push(entry.build(&values, earlier())?);
        }
        for (index, entry) in file.materials.iter().enumerate() {
            let earlier = || Some((before?.materials[index].as_ref()?, before?.values.as_slice()));
            materials.push(entry.build(&values, earlier())?);
        }
        let earlier = before.and_then(|before| Some((before.plane.as_ref()?, before.values.as_slice())));
        let plane = file.plane.as_ref().map(|entry| entry.build(&values, earlier)).transpose()?.flatten();
        let ambient = |entry: &AmbientEntry| {
            let differs =
                |before: &Self| entry.formulas.iter().any(|part| part.differs(&values, &before.values));
            let kept = before.filter(|before| !differs(before)).and_then(|before| before.ambient.clone());
            kept.unwrap_or_else(|| entry.build(&values))
        };
        let ambient = file.ambient.as_ref().map(ambient);
        let mut problem =
            if file.is_exterior { Problem::exterior } else { Problem::interior }(file.equation(&values)?);
        for built in built.iter().flatten() {
            problem = problem.boundary(built.boundary.clone());
        }
        if let Some(ambient) = &ambient {
            problem = problem.ambient(ambient.clone());
        }
        for built in materials.iter().flatten() {
            problem = problem.material(built.material.clone());
        }
        if let Some(built) = &plane {
            problem = problem.plane(built.plane.clone());
        }
        for ((name, _), point) in file.probes.iter().zip(file.probe_points(&values)?) {
            problem = problem.probe(name, point);
        }
        Ok(Self { problem, values, built, materials, plane, ambient })
    }
}
