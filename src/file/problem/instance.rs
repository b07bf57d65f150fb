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
    pub fn new(file: &ProblemFile, values: Vec<f64>, before: Option<&Self>) -> Result<Self> {
        let earlier = |index: usize| Some((before?.built[index].as_ref()?, before?.values.as_slice()));
        let built =
            file.boundaries.iter().enumerate().map(|(index, entry)| entry.build(&values, earlier(index)));
        let built = built.collect::<Result<Vec<_>>>()?;
        let earlier = |index: usize| Some((before?.materials[index].as_ref()?, before?.values.as_slice()));
        let materials =
            file.materials.iter().enumerate().map(|(index, entry)| entry.build(&values, earlier(index)));
        let materials = materials.collect::<Result<Vec<_>>>()?;
        let earlier = before.and_then(|before| Some((before.plane.as_ref()?, before.values.as_slice())));
        let plane = file.plane.as_ref().map(|entry| entry.build(&values, earlier)).transpose()?.flatten();
        let ambient = |entry: &AmbientEntry| {
            let differs =
                |before: &Self| entry.formulas.iter().any(|part| part.differs(&values, &before.values));
            let kept = before.filter(|before| !differs(before)).and_then(|before| before.ambient.clone());
            kept.unwrap_or_else(|| entry.build(&values))
        };
        let ambient = file.ambient.as_ref().map(ambient);
        let empty =
            if file.is_exterior { Problem::exterior } else { Problem::interior }(file.equation(&values)?);
        let problem =
            built.iter().flatten().fold(empty, |problem, built| problem.boundary(built.boundary.clone()));
        let problem = ambient.iter().cloned().fold(problem, Problem::ambient);
        let problem =
            materials.iter().flatten().map(|built| built.material.clone()).fold(problem, Problem::material);
        let problem = plane.iter().map(|built| built.plane.clone()).fold(problem, Problem::plane);
        let probes = file.probes.iter().zip(file.probe_points(&values)?);
        let problem = probes.fold(problem, |problem, ((name, _), point)| problem.probe(name, point));
        Ok(Self { problem, values, built, materials, plane, ambient })
    }
}
