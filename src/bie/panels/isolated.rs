//! One body without its neighbours, and the data that its panels are chosen for.

use super::nearest_power_of_two;
use crate::bie::condition::{Given, Kind, Padded};
use crate::bie::error::Error;
use crate::bie::kernels::Pde;
use crate::bie::setting::{Column, Frame, Setting};
use crate::geometry::Component;
use nalgebra::{Point, SVector};
use std::sync::Arc;

/// What a setting says of one body alone. It stays the same while the others move, and so serves in cache keys.
#[derive(PartialEq)]
pub(super) struct Isolated<const D: usize> {
    /// The name of its boundary, for errors.
    name: String,
    pub(super) component: Component<D>,
    pub(super) frame: Frame<D>,
    pub(super) kind: Kind,
    /// At unit viscosity.
    pub(super) pde: Pde,
    pub(super) tolerance: f64,
}

impl<const D: usize> Isolated<D> {
    /// One for each body of `setting`.
    pub(super) fn all_of(setting: &Setting<D>) -> Vec<Arc<Self>> {
        let Setting { regions, conditions, .. } = setting;
        let mut all = Vec::new();
        for body in regions.domain.components() {
            let mut component = body.clone();
            component.boundary = 0;
            all.push(Arc::new(Self {
                name: conditions.boundaries[body.boundary].name.clone(),
                component,
                frame: regions.frame,
                kind: conditions.kind(body.boundary),
                pde: Pde { flux_unit: 1.0, ..setting.pde },
                tolerance: setting.options.tolerance,
            }));
        }
        all
    }

    /// The data `given` at a point, in the frame and less its level.
    pub(super) fn data(
        &self,
        given: &Given,
        point: &Point<f64, D>,
        normal: &SVector<f64, D>,
    ) -> Result<Padded, Error> {
        self.frame.data(&self.name, given, point, normal)
    }
}

/// A body's distinct data, each with the size of its field.
pub(super) type Loading = Vec<(Given, f64)>;

/// The data of `boundary` in all `columns`, whose fields have these `sizes`. Data that recurs takes the least size.
pub(super) fn loading(columns: &[Column], sizes: &[f64], boundary: usize) -> Loading {
    let mut loading = Loading::new();
    for (column, &size) in columns.iter().zip(sizes) {
        let given = &column.conditions[boundary];
        match loading.iter_mut().find(|(known, _)| known == given) {
            Some((_, least)) => *least = least.min(size),
            None => loading.push((given.clone(), size)),
        }
    }
    loading
}

/// The size of the field of each of `columns`, from the `peak` of its data on each body. It is a power of two, so that a
/// small change of data leaves the panels alone.
pub(super) fn field_sizes<const D: usize>(
    setting: &Setting<D>,
    columns: &[Column],
    peak: &(dyn Fn(usize, &Given) -> Result<f64, Error> + Sync),
) -> Result<Vec<f64>, Error> {
    let (bodies, mut sizes) = (setting.regions.domain.components(), Vec::new());
    for column in columns {
        let of_body = |body: usize| peak(body, &column.conditions[bodies[body].boundary]);
        let mut size = column.least_size;
        for peak in setting.resources.parallelism.map(0..bodies.len(), of_body) {
            size = size.max(peak?);
        }
        sizes.push(if size > 0.0 { nearest_power_of_two(0.7 * size) } else { 1.0 });
    }
    Ok(sizes)
}
