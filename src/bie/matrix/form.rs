//! What a matrix is, apart from its nodes.

use super::node::Coefficients;
use crate::bie::formulation::Formulation;
use crate::bie::kernels::{Layer, Pde, TraceKind};

/// All that a factorization depends on, beside its nodes and its options.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Form {
    pub(crate) pde: Pde,
    /// The row and the column of each kind of proxy, in a fixed order.
    pub(crate) proxies: Vec<Coefficients>,
    /// The bands of permittivity. Each has proxies of its own.
    pub(crate) bands: Vec<u8>,
    /// The tolerance of the factorization.
    pub(crate) compression: f64,
    /// What is added to the diagonal of a single layer, if the matrix is only close to the operator. A thin solid has modes
    /// that are nearly null, and the inverse would otherwise be all error in those.
    pub(crate) stiffening: f64,
    /// Whether the factorization is only ever a preconditioner, for which single precision is enough.
    pub(crate) is_rough: bool,
    /// Whether its boxes are compressed against a [sample](crate::kernel::Site::is_typical) of their neighbours.
    pub(crate) is_thinned: bool,
}

impl Form {
    /// The form for nodes with these `formulations`.
    pub(crate) fn new(pde: Pde, formulations: &[Formulation], compression: f64) -> Self {
        // A double layer spans the fields of combined ones, unless the proxy surface resonates.
        let double = if pde.wavenumber > 0.0 {
            Layer::Combined(pde.coupling * pde.wavenumber.max(1.0))
        } else {
            Layer::Double
        };
        let kinds = [
            (double, TraceKind::Dirichlet),
            (Layer::Single, TraceKind::Dirichlet),
            (Layer::Single, TraceKind::Neumann),
        ];
        let occurs = |(layer, trace): &(Layer, TraceKind)| {
            formulations.iter().any(|formulation| match formulation {
                Formulation::Indirect(own, own_trace) => (own.double(), own_trace) == (layer.double(), trace),
                // Its unknowns are scaled as those of a single layer are.
                Formulation::Direct => (*layer, *trace) == (Layer::Single, TraceKind::Dirichlet),
            })
        };
        let proxies = kinds
            .into_iter()
            .filter(occurs)
            .map(|(layer, trace)| Coefficients::of_layer(layer, trace))
            .collect();
        Self {
            pde,
            proxies,
            bands: vec![0],
            compression,
            stiffening: 0.0,
            is_rough: false,
            is_thinned: false,
        }
    }
}
