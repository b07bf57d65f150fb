//! Conditions of any kind, as a law between the value and the flux.
//!
//! In Green's formula the layers are the solution's own flux `q` and value `u`. Let `ε` be the permittivity on the side of
//! the domain and `ε'` that behind, which is zero in a solid. Then everywhere, with the flux counting `ε` in,
//!
//! ```text
//! ε u = S q - D (ε - ε') u,      and on a boundary the principal value is (ε + ε') u / 2.
//! ```
//!
//! A condition leaves one number open for each component, and both layers are linear in it. So one row serves them all. A
//! sheet has `ε' > 0` and a given value, and an interface between materials has `ε' > 0` and no flux of its own.

use crate::bie::equation::separation::{dot, each, plus, scaled};

/// The length `L` for which `u + L q` is given, across the boundary and along it. Where it is infinite, `q` is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Law(pub(crate) [f64; 2]);

/// A factor on the component across a boundary, and one on those along it. They are the same for a potential.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shares(pub(crate) [f64; 2]);

/// The law and the permittivities on one piece of a body, in the frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lining {
    /// The boundary's part, counted from 1, or 0 for the rest of it.
    pub(crate) part: usize,
    pub(crate) law: Law,
    /// `ε` and `ε'`.
    pub(crate) media: [f64; 2],
}

/// How much of each layer the column of one node holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Blend {
    pub(crate) single: Shares,
    pub(crate) double: Shares,
}

impl Law {
    pub(crate) const VALUE: Self = Self([0.0; 2]);
    pub(crate) const FLUX: Self = Self([f64::INFINITY; 2]);

    /// Whether the data is a flux, and not a value.
    pub(crate) fn has_flux_data(self) -> bool {
        self.0[0].is_infinite()
    }

    /// The value and the flux that a unit of the unknown adds at a node whose cell has this `width`. Either then moves the
    /// node's own row by about a half.
    pub(crate) fn open(self, width: f64) -> [Shares; 2] {
        [self.0.map(|length| (1.0 + width / length).recip()), self.0.map(|length| -(width + length).recip())]
            .map(Shares)
    }
}

impl Shares {
    /// `vector` with these factors applied, on a boundary with this `normal`.
    #[inline]
    pub(crate) fn of<const D: usize, const W: usize>(self, vector: [f64; W], normal: &[f64; D]) -> [f64; W] {
        let Self([across, along]) = self;
        if across == along {
            return scaled(vector, along);
        }
        let normal = each(|axis| normal[axis % D]);
        plus(scaled(vector, along), scaled(normal, (across - along) * dot(&normal, &vector)))
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self(self.0.map(|share| share * factor))
    }

    pub(crate) fn is_zero(self) -> bool {
        self.0 == [0.0; 2]
    }
}

impl Lining {
    /// That of a solid wall with no parts and no materials.
    pub(crate) fn plain(law: Law) -> Self {
        Self { part: 0, law, media: [1.0, 0.0] }
    }

    /// The double layer for each unit of the value.
    pub(crate) fn double(&self) -> f64 {
        self.media[1] - self.media[0]
    }

    /// The principal value of the layers for each unit of the value.
    pub(crate) fn mean(&self) -> f64 {
        self.media[0].midpoint(self.media[1])
    }

    /// For a node whose cell has this `width`, and whose scale is the root of its weight over that.
    pub(crate) fn blend(&self, width: f64) -> Blend {
        let [value, flux] = self.law.open(width);
        Blend { single: flux.times(width), double: value.times(width * self.double()) }
    }

    /// All that entries depend on, for a cache key.
    pub(crate) fn numbers(&self) -> [f64; 4] {
        [self.law.0[0], self.law.0[1], self.media[0], self.media[1]]
    }
}
