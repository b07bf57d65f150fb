//! The contract between the solver and a discretization.

use super::setting::Setting;
use super::{Condition, Error, Field, Load, Trace};
use crate::kernel::{Node, Operator};
use nalgebra::{Complex, Point};
use std::any::Any;
use std::sync::Arc;

/// An entry of a density or a right-hand side. The real equations leave the imaginary part zero.
pub(crate) type Value = Complex<f64>;

/// A run of consecutive unknowns. One that is the same `Arc` as before an update is known to be unchanged.
pub(crate) type Part<const D: usize> = Arc<Vec<Node<D>>>;

/// Where each of `parts` starts in a vector, and where the last ends.
pub(crate) fn starts<const D: usize>(parts: &[Part<D>]) -> Vec<usize> {
    let ends = parts.iter().scan(0, |end, part| {
        *end += part.len();
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

/// One discretized problem, in the unit frame and at unit viscosity.
///
/// It must be a function of its [`Setting`] alone: a `previous` model may save work, but may change no bit.
/// Vectors have one entry for each node of the parts in turn, and carry the nodes' root weights.
pub(crate) trait Model<const D: usize>: Any + Send + Sync {
    fn operator(&self) -> Operator;

    /// One part for each boundary, in order, with its bordering nodes. Nodes of no boundary may follow.
    fn parts(&self) -> Vec<Part<D>>;

    /// The right-hand side under `condition` for all the nodes of the part of `boundary`.
    fn right_hand_side(&self, boundary: usize, condition: &Condition<D>) -> Result<Vec<Value>, Error>;

    /// How much of the net flux in that right-hand side could be due to the discretization.
    fn flux_uncertainty(&self, boundary: usize, right_hand_side: &[Value]) -> f64;

    /// The product with the uncompressed matrix, jumps and borders included, to the relative `tolerance`.
    fn product(&self, density: &[Value], tolerance: f64) -> Vec<Value>;

    /// A finer model, if `density` shows that this one misses the tolerance. The density leaves the relative
    /// `residual`. `previous` is the model that the same round of refinement gave before an update.
    fn refined(
        &self,
        density: &[Value],
        residual: f64,
        previous: Option<&dyn Model<D>>,
    ) -> Result<Option<Arc<dyn Model<D>>>, Error>;

    /// Each boundary's share of the estimated relative error of the field. The shares add up.
    fn errors(&self, density: &[Value], conditions: &[Condition<D>]) -> Result<Vec<f64>, Error>;

    /// The load on each boundary. Torques are about the centroids of the setting's shapes.
    fn loads(&self, density: &[Value], right_hand_side: &[Value]) -> Vec<Load<D>>;

    /// The field at points that lie in the domain or on its boundary.
    fn fields(
        &self,
        density: &[Value],
        conditions: &[Condition<D>],
        points: &[Point<f64, D>],
    ) -> Vec<Field<D>>;

    /// The trace on each boundary, for a pressure that is `datum` lower than in [`fields`](Self::fields).
    fn traces(&self, density: &[Value], conditions: &[Condition<D>], datum: f64) -> Vec<Trace<D>>;
}

/// The first model of `setting`.
pub(super) fn discretize<const D: usize>(
    setting: &Arc<Setting<D>>,
    previous: Option<&dyn Model<D>>,
) -> Result<Arc<dyn Model<D>>, Error> {
    let any: &dyn Any = setting;
    let model: Box<dyn Any> = if let Some(setting) = any.downcast_ref() {
        Box::new(Arc::new(super::plane::Curves::new(setting, concrete(previous))?) as Arc<dyn Model<2>>)
    } else {
        let setting = any.downcast_ref().expect("only curves and surfaces can be made");
        Box::new(Arc::new(super::surface::Surfaces::new(setting, concrete(previous))?) as Arc<dyn Model<3>>)
    };
    Ok(*model.downcast().expect("a model has the dimension of its setting"))
}

/// `model` as the type that it has.
pub(crate) fn concrete<M: Any, const D: usize>(model: Option<&dyn Model<D>>) -> Option<&M> {
    (model? as &dyn Any).downcast_ref()
}
