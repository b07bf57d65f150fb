//! The integral equation of each kind of boundary, as data. docs/formulations.md has the same two tables.
//!
//! The field is a sum of layer potentials. At each node the density of each layer is linear in the node's unknown `ξ` and in
//! its data `g`, and so is the free term of its row:
//!
//! ```text
//! principal value of the trace of the field  +  free term  =  0
//! ```

use super::condition::{Class, LocalCondition, RobinLength};
use super::kernels::{Layer, Pde, TraceKind, Value};
use arrayvec::ArrayVec;
use nalgebra::SVector;

/// How a body is discretized.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ElementKind {
    /// The trapezoid rule on a smooth curve. It has no singular quadrature, so its kernels must be smooth.
    Trapezoid,
    CurvePanels,
    /// The same, on one of many curves.
    PackedPanels,
    /// Curved patches, or clusters of triangles.
    Surface,
}

/// The integral equation on one body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Formulation {
    /// The unknown is the density of one layer, and the given trace of the field must equal the data.
    Indirect(Layer, TraceKind),
    /// Green's formula, whose densities are the solution's own flux and value. The unknown is what the condition leaves open.
    Direct,
}

/// The formulation for a `class` of condition on this kind of `elements`, if there is one. In a combined layer
/// `D + z S`, `|z|` is the wavenumber, or `least_coupling` if that is more.
pub(crate) fn formulate(
    class: Class,
    elements: ElementKind,
    pde: &Pde,
    least_coupling: f64,
) -> Option<Formulation> {
    use {Class::*, ElementKind::*, Formulation::*};

    let combined = Layer::Combined(pde.coupling * pde.wavenumber.max(least_coupling));
    // Any one layer would resonate inside a body, and so would Green's formula.
    let resonates = pde.wavenumber > 0.0;
    Some(match (class, elements) {
        (Dirichlet, Trapezoid) if resonates => return None,
        (Dirichlet, _) if resonates => Indirect(combined, TraceKind::Dirichlet),
        // On a hole a double layer has no net load, so a pole inside must complete it.
        (Dirichlet, Trapezoid) => Indirect(Layer::Double, TraceKind::Dirichlet),
        // `D - c S` needs no pole. Nor has it the nearly null modes that `D` has where a thin solid can bend.
        (Dirichlet, CurvePanels) => Indirect(combined, TraceKind::Dirichlet),
        (Neumann, Trapezoid) => Indirect(Layer::Single, TraceKind::Neumann),
        // A single layer is smoother, so among many bodies it compresses far better, and loose factors of it still serve.
        (_, CurvePanels | PackedPanels | Surface) => Direct,
        (Sheet | General, Trapezoid) => return None,
    })
}

/// Factors on the normal and on the tangential components of a vector. They differ only for a velocity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Factors(pub(crate) [f64; 2]);

/// The linear form `unknown · ξ + data · g` in a node's unknown `ξ` and its data `g`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Linear {
    pub(crate) unknown: Factors,
    pub(crate) data: f64,
}

/// The terms of the operator at one node.
#[derive(Clone, Debug)]
pub(crate) struct Terms {
    /// Each layer with its density.
    pub(crate) layers: ArrayVec<(Layer, Linear), 2>,
    /// The free term of its row: the jump, and any data outside the integrals.
    pub(crate) free: Linear,
    /// The Cauchy data `[u, q]` of the solution. Either is zero where it is neither given nor an unknown.
    pub(crate) cauchy: [Linear; 2],
}

impl Formulation {
    /// The trace of the field that its rows impose: the value or the flux.
    pub(crate) fn trace(self) -> TraceKind {
        match self {
            Self::Indirect(_, trace) => trace,
            Self::Direct => TraceKind::Dirichlet,
        }
    }

    /// The terms at a node with this `condition`, whose cell has this `width`.
    ///
    /// For Green's formula, let `ε` be the permittivity on the side of the domain and `ε'` that behind, which is zero in a
    /// solid. With the value `u`, and the flux `q` counting `ε` in,
    ///
    /// ```text
    /// ε u = S q + D (ε' - ε) u,      and on a boundary the principal value is (ε + ε') u / 2.
    /// ```
    ///
    /// In the face of a substrate, that mean is weighted by the permittivities above and beneath.
    /// A sheet has `ε' > 0` and a given value, and an interface between materials has `ε' > 0` and no flux of its own.
    /// The unknown adds `q = ξ w / (w + L)` and `u = -L q`, which leaves `u + L q` as it is given. Whatever the Robin length
    /// `L`, it then moves the node's own row by about half its width `w`.
    #[inline]
    pub(crate) fn terms(self, condition: &LocalCondition, width: f64) -> Terms {
        let linear = |unknown: f64, data: f64| Linear { unknown: Factors([unknown; 2]), data };
        let is_flux = f64::from(condition.has_flux_data());
        let (mut value, mut flux, mut layers) =
            (linear(0.0, 1.0 - is_flux), linear(0.0, is_flux), ArrayVec::new());
        let free = match self {
            Self::Indirect(layer, trace) => {
                layers.push((layer, linear(1.0, 0.0)));
                linear(jump(layer, trace), -1.0)
            }
            Self::Direct => {
                let (RobinLength([across, along]), [before, behind]) = (condition.robin, condition.media);
                value.unknown = Factors([-width / (1.0 + width / across), -width / (1.0 + width / along)]);
                flux.unknown = Factors([width / (width + across), width / (width + along)]);
                layers.push((Layer::Single, flux));
                layers.push((Layer::Double, value.times(behind - before)));
                let [first, second] = condition.backgrounds;
                value.times(-(first * before + second * behind) / (first + second))
            }
        };
        Terms { layers, free, cauchy: [value, flux] }
    }

    /// The jump term, as a scalar on the diagonal. It is zero for Green's formula, whose free term may differ between
    /// directions or act on another face, and so is put in the near tables.
    pub(crate) fn diagonal(self) -> f64 {
        match self {
            Self::Indirect(layer, trace) => jump(layer, trace),
            Self::Direct => 0.0,
        }
    }
}

/// What gives the normal part of a vector at a node with this mean `normal`, by their dot product.
#[inline]
pub(crate) fn normal_part<const D: usize>(normal: &SVector<f64, D>) -> SVector<f64, D> {
    // A cluster that is folded in two has no normal to speak of.
    normal / normal.norm_squared().max(0.05)
}

/// The multiple of its density by which a `trace` of `layer`, taken from the domain, exceeds its principal value.
pub(crate) fn jump(layer: Layer, trace: TraceKind) -> f64 {
    match trace {
        TraceKind::Dirichlet => -0.5 * layer.double(),
        TraceKind::Neumann => 0.5 * layer.single().re,
    }
}

impl Factors {
    /// `vector` with these factors applied, at a node with this mean `normal`.
    #[inline]
    pub(crate) fn of<const D: usize>(self, vector: Value<D>, normal: &SVector<f64, D>) -> Value<D> {
        let Self([across, along]) = self;
        if across == along {
            vector * along
        } else {
            vector * along + normal * ((across - along) * normal_part(normal).dot(&vector))
        }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor])
    }

    pub(crate) fn is_zero(self) -> bool {
        self.0 == [0.0; 2]
    }
}

impl Linear {
    fn times(self, factor: f64) -> Self {
        Self { unknown: self.unknown.times(factor), data: self.data * factor }
    }

    /// Its value for this `unknown` and this `data`, on a boundary with this `normal`.
    #[inline]
    pub(crate) fn at<const D: usize>(
        self,
        [unknown, data]: [Value<D>; 2],
        normal: &SVector<f64, D>,
    ) -> Value<D> {
        self.unknown.of(unknown, normal) + data * self.data
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::Vector2;

    /// Whatever the unknown, the value and the flux of Green's formula meet the condition, across a wall and along it.
    #[test]
    fn the_direct_formulation_meets_its_condition() {
        let (normal, tangent) = (Vector2::new(0.6, 0.8), Vector2::new(-0.8, 0.6));
        let (unknown, data) = (Vector2::new(1.3, -0.4), Vector2::new(0.2, 0.9));
        for lengths in [[0.0; 2], [0.3; 2], [f64::INFINITY; 2], [0.0, 0.3]] {
            let terms = Formulation::Direct.terms(&LocalCondition::plain(RobinLength(lengths)), 0.1);
            let [value, flux] = terms.cauchy.map(|linear| linear.at([unknown, data], &normal));
            for (length, direction) in lengths.into_iter().zip([normal, tangent]) {
                let given = if length.is_finite() { value + flux * length } else { flux };
                assert!((given - data).dot(&direction).abs() < 1e-15, "{lengths:?}");
            }
        }
    }

    /// On an outer wall the principal value of `D 1` is -1/2, so a constant with no flux solves Green's formula.
    #[test]
    fn a_constant_inside_a_wall_leaves_no_residual() {
        let terms = Formulation::Direct.terms(&LocalCondition::plain(RobinLength::DIRICHLET), 0.1);
        let double: f64 = terms.layers.iter().map(|(layer, density)| layer.double() * density.data).sum();
        assert_eq!(-0.5 * double + terms.free.data, 0.0);
    }
}
