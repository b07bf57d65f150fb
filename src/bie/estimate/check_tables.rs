//! The near field of each element at its own body's checks, kept from one move to the next.
//!
//! Integrating it is most of a check, and it depends on neither the pose nor the other bodies. Making a table costs
//! a few checks, so only problems with movers have them. On clusters it costs five, so those movers must be marked too. Tables leave
//! out images, and bodies in several bands have none.

use super::checks::Checks;
use crate::bie::error::Error;
use crate::bie::kernels::{Kernels, Layer, Reading};
use crate::bie::matrix::fingerprint;
use crate::bie::memo::{Memo, Same};
use crate::bie::operator::{
    Densities, Halves, Operator, RowProduct, add_corrections, element_name, moments, numbers_of,
};
use crate::bie::panels::{BoundaryPoint, Element, Panels, Target};
use crate::bie::resources::Resources;
use crate::memory::{Charge, Exhausted};
use crate::summation::Cloud;
use std::sync::{Arc, OnceLock};

/// A body that would have more entries for one layer has no tables. They take several times the memory of its near field.
const MOST_ENTRIES: usize = 16 << 20;

/// The checks of one body.
struct OwnChecks<const D: usize> {
    list: Vec<BoundaryPoint<D>>,
    /// For each element, the places in the list of its targets.
    near: Vec<Vec<u32>>,
    /// For each element, names for itself and for its targets, which outlast a change of other panels.
    names: Vec<[u64; 2]>,
    _charge: Charge,
}

impl<const D: usize> OwnChecks<D> {
    fn new(Same(panels): &Same<dyn Panels<D>>, resources: &Resources) -> Result<Arc<Self>, Error> {
        let mut list = Vec::new();
        (0..panels.elements().len()).for_each(|element| list.extend(panels.checks(element)));
        let cloud =
            Cloud::new(&Vec::from_iter(list.iter().map(|at| at.point.position)), resources.parallelism);
        let elements = resources.parallelism.map(0..panels.elements().len(), |index| {
            let (element, mut near, mut numbers) = (&panels.elements()[index], Vec::new(), Vec::new());
            for place in cloud.within(&element.center, element.reach) {
                if !panels.is_plain_at(index, &Target::on(0, &list[place])) {
                    near.push(place as u32);
                    numbers.extend(numbers_of(&list[place].point));
                }
            }
            (near, [element_name(&**panels, index), fingerprint(numbers)])
        });
        let (near, names): (Vec<Vec<u32>>, _) = elements.into_iter().unzip();
        let places: usize = near.iter().map(|places| size_of_val(&**places)).sum();
        Ok(Arc::new(Self {
            _charge: resources.ledger.charge(size_of_val(&*list) + places)?,
            list,
            near,
            names,
        }))
    }
}

/// For an element's pure single layer and for any other, what each of its targets reads of each of its points.
type Entries = [OnceLock<(Vec<f64>, Charge)>; 2];

fn slot(layer: Layer) -> usize {
    usize::from(layer != Layer::Single)
}

#[derive(Default)]
pub(crate) struct CheckCache<const D: usize> {
    checks: Memo<Same<dyn Panels<D>>, Arc<OwnChecks<D>>>,
    entries: Memo<u64, Arc<Entries>>,
}

impl<const D: usize> CheckCache<D> {
    pub(crate) fn next(&self) -> Self {
        Self { checks: self.checks.next(), entries: self.entries.next() }
    }
}

/// The tables of one body, in its own frame.
struct BodyTables<const D: usize> {
    panels: Arc<dyn Panels<D>>,
    checks: Arc<OwnChecks<D>>,
    /// For each element.
    entries: Vec<Arc<Entries>>,
}

impl<const D: usize> BodyTables<D> {
    fn integrate(&self, kernels: &dyn Kernels<D>, layer: Layer, element: usize) -> Vec<f64> {
        let near =
            Vec::from_iter(self.checks.near[element].iter().map(|&place| &self.checks.list[place as usize]));
        let (targets, trace) =
            (Vec::from_iter(near.iter().map(|at| Target::on(0, at))), self.panels.formulation().trace());
        let row = |target: usize| (trace, near[target].point.normal);
        moments((kernels, Halves::Direct), (&*self.panels, element), &[layer], (&targets, &row))
            .swap_remove(0)
    }
}

/// Those of each body that has any. Their entries are made when they are first read.
#[derive(Default)]
pub(super) struct CheckTables<const D: usize>(Vec<Option<BodyTables<D>>>);

impl<const D: usize> CheckTables<D> {
    pub(super) fn new(
        Operator { setting, mesh, .. }: &Operator<D>,
        cache: &CheckCache<D>,
    ) -> Result<Self, Error> {
        let of_body =
            |body: usize| {
                let (panels, mut entries) =
                    (mesh.at_rest[body].as_ref().unwrap_or(&mesh.bodies[body]), Vec::new());
                let band = |element: &Element<D>| element.condition.subdomain().band;
                if !panels.is_corrected()
                    || !(panels.is_nodal() || setting.movers.are_marked(&setting.conditions))
                    || panels.elements().iter().any(|own| band(own) != band(&panels.elements()[0]))
                {
                    return Ok(None);
                }
                let key = Same(panels.clone());
                let checks = cache.checks.get(key.bucket(), key, &setting.resources, OwnChecks::new)?;
                let pairs = |(near, element): (&Vec<u32>, &Element<D>)| near.len() * element.points.len();
                let pairs: usize = checks.near.iter().zip(panels.elements()).map(pairs).sum();
                if pairs * setting.pde.components() * setting.pde.reals > MOST_ENTRIES {
                    return Ok(None);
                }
                for &[of_source, of_targets] in &checks.names {
                    entries.push(
                        cache
                            .entries
                            .get(of_source, of_targets, &setting.resources, |_, _| Ok(Arc::default()))?,
                    );
                }
                Ok(Some(BodyTables { panels: panels.clone(), checks, entries }))
            };
        let count = if setting.movers.any() { mesh.bodies.len() } else { 0 };
        mesh.parallelism.map(0..count, of_body).into_iter().collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn has(&self, body: usize) -> bool {
        self.0.get(body).is_some_and(Option::is_some)
    }

    /// Makes the entries that reading `densities` needs.
    pub(super) fn fill(&self, operator: &Operator<D>, densities: &Densities<D>) -> Result<(), Exhausted> {
        let (pde, mut tasks) = (operator.pde(), Vec::new());
        for (tables, own) in self.0.iter().zip(&densities.bodies) {
            let Some(tables) = tables else { continue };
            for layer in own.iter().map(|density| density.layer) {
                let missing = (0..tables.entries.len())
                    .filter(|&element| tables.entries[element][slot(layer)].get().is_none());
                tasks.extend(missing.map(|element| (tables, layer, element)));
            }
        }
        let filled = operator.mesh.parallelism.map(tasks, |(tables, layer, element)| {
            let (cell, points) =
                (&tables.entries[element][slot(layer)], tables.panels.elements()[element].points.len());
            // Copies of one mover share their cells.
            if cell.get().is_none() {
                let count = tables.checks.near[element].len() * points * pde.components() * pde.reals;
                let charge = operator.setting.resources.ledger.charge(count * size_of::<f64>())?;
                let entries = tables.integrate(&*operator.setting.kernels, layer, element);
                cell.get_or_init(|| (entries, charge));
            }
            Ok(())
        });
        filled.into_iter().collect()
    }

    /// Corrects the `traces` at all `checks`, which were taken from a `reading` by the plain rule.
    pub(super) fn correct(
        &self,
        operator: &Operator<D>,
        (reading, densities): (Reading, &Densities<D>),
        checks: &Checks<D>,
        traces: &mut [f64],
    ) {
        if self.0.is_empty() {
            return;
        }
        add_corrections(&operator.mesh, traces, &|body, element| {
            let (Some(tables), own, pde) = (&self.0[body], &densities.bodies[body], operator.pde()) else {
                return Default::default();
            };
            let (first, points) =
                (checks.of_body(body).start, tables.panels.elements()[element].points.clone());
            let targets =
                Vec::from_iter(tables.checks.near[element].iter().map(|&place| first + place as usize));
            let positions = Vec::from_iter(targets.iter().map(|&check| checks.list[check].at.point.position));
            let (minus_plain, mut terms) = (
                operator
                    .potentials()
                    .minus_plain_rule((reading, Halves::Direct), (body, element), &[own], &positions)
                    .remove(0),
                vec![0.0; targets.len() * pde.reals],
            );
            for (target, &check) in targets.iter().enumerate() {
                pde.add_in(
                    &mut terms,
                    target,
                    minus_plain.trace(target, operator.mesh.trace(body), &checks.list[check].at.point.normal),
                );
            }
            for density in own {
                let (entries, _) =
                    tables.entries[element][slot(density.layer)].get().expect("the tables have been filled");
                let product =
                    RowProduct::at_rest(&operator.setting, body, density.reals(pde, points.clone()));
                for (target, row) in
                    entries.chunks_exact(points.len() * pde.components() * pde.reals).enumerate()
                {
                    pde.add_in(&mut terms, target, product.of(row));
                }
            }
            (targets, terms)
        });
    }
}
