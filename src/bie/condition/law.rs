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
//!
//! That formula is the sum of each material's own, weighted by `ε`, and so loses as many digits as the contrast has. It is
//! therefore summed only within a [`Subdomain`]. A piece between two of those has a [face](LocalCondition::faces) in each.

use crate::bie::equation::separation::{dot, each, plus, scaled};

/// The length `L` for which `u + L q` is given, across the boundary and along it. Where it is infinite, `q` is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RobinLength(pub(crate) [f64; 2]);

/// A factor on the component across a boundary, and one on those along it. They are the same for a potential.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shares(pub(crate) [f64; 2]);

/// A connected part of the domain whose permittivities lie in one narrow band.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Subdomain {
    pub(crate) index: usize,
    /// Bands count up from the lowest permittivity. Layers act only on the rows of their own.
    pub(crate) band: u8,
}

/// The law and the permittivities on one piece of a body, in the frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LocalCondition {
    /// The boundary's part, counted from 1, or 0 for the rest of it.
    pub(crate) part: usize,
    pub(crate) robin: RobinLength,
    /// `ε` and `ε'`, each in the unit of its band.
    pub(crate) media: [f64; 2],
    /// Before it and behind it. They are the same unless it parts two bands.
    pub(crate) subdomains: [Subdomain; 2],
    /// Whether it has Robin's condition with a small Biot number. The solution is then far from the given value `g`, which
    /// acts as the flux `g / L`.
    pub(crate) is_weakly_held: bool,
}

/// How much of each layer the column of one node holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Blend {
    pub(crate) single: Shares,
    pub(crate) double: Shares,
    /// The band of the other face, if that shares the node's unknown, and what the column is multiplied by there.
    pub(crate) twin: (u8, f64),
}

impl RobinLength {
    pub(crate) const DIRICHLET: Self = Self([0.0; 2]);
    pub(crate) const NEUMANN: Self = Self([f64::INFINITY; 2]);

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

impl LocalCondition {
    /// That of a solid wall with no parts and no materials.
    pub(crate) fn plain(robin: RobinLength) -> Self {
        Self { part: 0, robin, media: [1.0, 0.0], subdomains: Default::default(), is_weakly_held: false }
    }

    /// Its front and its back as linings of their own, if it parts two bands. On an interface the higher band has the value
    /// for its unknown, and the lower one the flux.
    pub(crate) fn faces(&self) -> Option<[Self; 2]> {
        let bands = self.subdomains.map(|subdomain| subdomain.band);
        let face = |side: usize| Self {
            robin: if bands[side] < bands[1 - side] { RobinLength::DIRICHLET } else { self.robin },
            media: each(|other| if other == side { self.media[side] } else { 0.0 }),
            subdomains: [self.subdomains[side]; 2],
            ..*self
        };
        (bands[0] != bands[1]).then(|| [0, 1].map(face))
    }

    /// That of a face, or of a piece that has only one.
    pub(crate) fn subdomain(&self) -> Subdomain {
        self.subdomains[0]
    }

    /// Whether its data enters Green's formula as a flux, and not as a value.
    pub(crate) fn has_flux_data(&self) -> bool {
        self.robin.has_flux_data() || self.is_weakly_held
    }

    /// The least permittivity beside it.
    pub(crate) fn least_medium(&self) -> f64 {
        self.media.into_iter().filter(|&medium| medium > 0.0).fold(f64::INFINITY, f64::min)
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
    pub(crate) fn blend(&self, width: f64, twin: (u8, f64)) -> Blend {
        let [value, flux] = self.robin.open(width);
        Blend { single: flux.times(width), double: value.times(width * self.double()), twin }
    }

    /// All that entries depend on, for a cache key.
    pub(crate) fn numbers(&self) -> [f64; 5] {
        [self.robin.0[0], self.robin.0[1], self.media[0], self.media[1], self.subdomain().band.into()]
    }
}
