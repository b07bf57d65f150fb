//! Smooth maps of the unit square, evaluated eight points at a time.

use crate::geometry::Affine;
use crate::simd::{Lanes, Vectors, dispatch};
use nalgebra::{Point3, Vector2, Vector3};
use std::f64::consts::PI;

/// The most terms of a [`Series`] in each parameter.
pub(super) const MAX_TERMS: usize = 16;

/// A map of the parameters `[u, v]`. The side at either end of `v` may be a single point.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Chart {
    /// Bilinear between these corners, counterclockwise from the origin of the parameters.
    Flat([Point3<f64>; 4]),
    /// `meridian` along `v`, turned along `u` between two `longitudes` about the z axis, and then placed.
    Revolved {
        meridian: Meridian,
        longitudes: [f64; 2],
        map: Affine<3>,
    },
    Series(Series),
    /// A piece of another chart.
    Trimmed(Box<Chart>, Cell),
}

/// The piece of a chart between two curves in its parameters, whose points are joined by straight lines there.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cell {
    /// The piece's own parameter along those curves.
    running: usize,
    /// Their Chebyshev series, where its other parameter is 0 and where it is 1.
    flanks: [Vec<Vector2<f64>>; 2],
}

impl Cell {
    /// The `flanks` are put in the order that keeps the chart's orientation.
    pub(super) fn new(running: usize, flanks: [Vec<Vector2<f64>>; 2]) -> Self {
        let mut cell = Self { running, flanks };
        let (_, [[a, b], [c, d]]) = cell.map([0.5.into(); 2]);
        if (a * d - b * c).0[0] < 0.0 {
            cell.flanks.swap(0, 1);
        }
        cell
    }

    /// The chart's parameters at some of its own.
    pub(super) fn parameters(&self, own: [f64; 2]) -> Vector2<f64> {
        self.map(own.map(Lanes::splat)).0.map(|lanes| lanes.0[0]).into()
    }

    /// The same, with their derivatives by each of its `own`.
    #[inline(always)]
    fn map(&self, own: [Lanes; 2]) -> ([Lanes; 2], [[Lanes; 2]; 2]) {
        let (along, share) = (own[self.running], own[1 - self.running]);
        let terms = chebyshev(along, self.flanks[0].len().max(self.flanks[1].len()));
        let (mut parameters, mut derivatives) = ([Lanes::default(); 2], [[Lanes::default(); 2]; 2]);
        for axis in 0..2 {
            let mut flanks = [[Lanes::default(); 2]; 2];
            for (flank, series) in flanks.iter_mut().zip(&self.flanks) {
                for (coefficient, &[value, slope]) in series.iter().zip(&terms) {
                    *flank = [flank[0] + value * coefficient[axis], flank[1] + slope * coefficient[axis]];
                }
            }
            let [[start, first_slope], [end, last_slope]] = flanks;
            parameters[axis] = start + (end - start) * share;
            derivatives[self.running][axis] = first_slope + (last_slope - first_slope) * share;
            derivatives[1 - self.running][axis] = end - start;
        }
        (parameters, derivatives)
    }

    #[inline(always)]
    fn frames(&self, whole: &Chart, u: Lanes, v: Lanes) -> Frames {
        let (parameters, [[a, b], [c, d]]) = self.map([u, v]);
        let Frames { position, tangents: [first, second], measure } = whole.frames(parameters);
        Frames {
            position,
            tangents: [first * a + second * b, first * c + second * d],
            measure: measure * (a * d - b * c),
        }
    }
}

/// A curve in the half plane of the radius and the height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Meridian {
    Line([Vector2<f64>; 2]),
    /// Between two latitudes of the circle of this `radius`, whose centre is `ring` from the axis.
    Arc {
        ring: f64,
        radius: f64,
        latitudes: [f64; 2],
    },
}

/// A double Chebyshev series.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Series {
    /// The degree in `u` runs fastest.
    coefficients: Vec<Vector3<f64>>,
    terms: [usize; 2],
    /// Whether the side at each end of `v` is a point.
    has_apex: [bool; 2],
}

/// Eight points of a chart.
#[derive(Clone, Copy)]
pub(crate) struct Frames {
    pub(crate) position: Vectors,
    /// The derivatives by each parameter.
    pub(crate) tangents: [Vectors; 2],
    /// A smooth measure that vanishes where the area does. Charge for each unit of it is smoother than for each unit
    /// of area, since stretching a conductor takes its charge along.
    pub(crate) measure: Lanes,
}

impl Frames {
    /// The normal, with the area for each unit of the parameters as its length.
    #[inline(always)]
    pub(crate) fn area(&self) -> Vectors {
        self.tangents[0].cross(&self.tangents[1])
    }
}

impl Chart {
    #[inline(always)]
    fn inlined_frames(&self, [u, v]: [Lanes; 2]) -> Frames {
        match self {
            Self::Flat([a, b, c, d]) => {
                let (along, twist) = (Vectors::from(b - a), Vectors::from((c - d) - (b - a)));
                let tangents = [along + twist * v, Vectors::from(d - a) + twist * u];
                let position = Vectors::from(a.coords) + along * u + tangents[1] * v;
                Frames { position, tangents, measure: tangents[0].cross(&tangents[1]).norm() }
            }
            Self::Revolved { meridian, longitudes: [from, to], map } => {
                let ([radius, height], [spread, rise]) = meridian.at(v);
                let (sine, cosine) = (u * (to - from) + *from).sin_cos();
                let x = Vectors::from(map.linear.column(0).into_owned());
                let y = Vectors::from(map.linear.column(1).into_owned());
                let z = Vectors::from(map.linear.column(2).into_owned());
                let (outward, around) = (x * cosine + y * sine, y * cosine - x * sine);
                Frames {
                    position: Vectors::from(map.offset) + outward * radius + z * height,
                    tangents: [around * (radius * (to - from)), outward * spread + z * rise],
                    measure: radius,
                }
            }
            Self::Series(series) => series.frames(u, v),
            Self::Trimmed(whole, cell) => cell.frames(whole, u, v),
        }
    }

    #[inline(never)]
    pub(crate) fn frames(&self, parameters: [Lanes; 2]) -> Frames {
        dispatch(
            #[inline(always)]
            || self.inlined_frames(parameters),
        )
    }

    pub(crate) fn point(&self, parameters: [f64; 2]) -> Point3<f64> {
        self.frames(parameters.map(Lanes::splat)).position.lane(0).into()
    }

    /// The unit normal, which at an apex is that just beside it.
    pub(crate) fn normal(&self, [u, v]: [f64; 2]) -> Vector3<f64> {
        let u = if matches!(self, Self::Trimmed(..)) { u.clamp(1e-8, 1.0 - 1e-8) } else { u };
        self.frames([u.into(), v.clamp(1e-8, 1.0 - 1e-8).into()]).area().lane(0).normalize()
    }

    /// Whether the side at this `end` of `v` is a single point.
    pub(crate) fn has_corner_at(&self, end: usize) -> bool {
        let width = |v: f64| (self.point([1.0, v]) - self.point([0.0, v])).norm();
        width(end as f64) <= 1e-6 * width(0.5)
    }

    /// Whether it is flat by its kind.
    pub(super) fn is_flat(&self) -> bool {
        match self {
            Self::Flat(_) => true,
            Self::Revolved { meridian: Meridian::Line([from, to]), .. } => from.y == to.y,
            Self::Trimmed(whole, _) => whole.is_flat(),
            Self::Revolved { .. } | Self::Series(_) => false,
        }
    }

    pub(super) fn mapped(&self, outer: &Affine<3>) -> Self {
        match self {
            Self::Flat(corners) => Self::Flat(corners.map(|corner| outer.point(corner))),
            &Self::Revolved { meridian, longitudes, map } => {
                let map = Affine {
                    linear: outer.linear * map.linear,
                    offset: outer.point(map.offset.into()).coords,
                };
                Self::Revolved { meridian, longitudes, map }
            }
            Self::Series(series) => {
                let mut coefficients =
                    Vec::from_iter(series.coefficients.iter().map(|&term| outer.vector(term)));
                coefficients[0] += outer.offset;
                Self::Series(Series { coefficients, ..*series })
            }
            Self::Trimmed(whole, cell) => Self::Trimmed(whole.mapped(outer).into(), cell.clone()),
        }
    }
}

impl Meridian {
    /// The radius and the height, and their derivatives.
    #[inline(always)]
    fn at(&self, v: Lanes) -> ([Lanes; 2], [Lanes; 2]) {
        match *self {
            Self::Line([from, to]) => {
                let step = to - from;
                ([v * step.x + from.x, v * step.y + from.y], [step.x.into(), step.y.into()])
            }
            Self::Arc { ring, radius, latitudes: [from, to] } => {
                let ((sine, cosine), speed) = ((v * (to - from) + from).sin_cos(), radius * (to - from));
                ([cosine * radius + ring, sine * radius], [sine * -speed, cosine * speed])
            }
        }
    }
}

impl Series {
    /// The series of so many `terms` in each parameter that interpolates `position`. Its sides depend only on the
    /// sides of that, so neighbours meet.
    pub(super) fn fit(
        terms: usize,
        has_apex: [bool; 2],
        position: &dyn Fn(f64, f64) -> Vector3<f64>,
    ) -> Self {
        let last = terms - 1;
        let cosines = Vec::from_iter((0..2 * last).map(|step| (PI * step as f64 / last as f64).cos()));
        let share = |index: usize| if index.is_multiple_of(last) { 0.5 } else { 1.0 };
        // Transforms along the fastest index, and makes that the slowest.
        let transform = |values: Vec<Vector3<f64>>| {
            let coefficient = |index: usize| {
                let (degree, line) = (index / terms, &values[index % terms * terms..]);
                let term = |point: usize| line[point] * (share(point) * cosines[degree * point % (2 * last)]);
                (0..terms).map(term).sum::<Vector3<f64>>() * (2.0 * share(degree) / last as f64)
            };
            Vec::from_iter((0..terms * terms).map(coefficient))
        };
        let at = |index: usize| 0.5 + 0.5 * cosines[index];
        let values = (0..terms * terms).map(|index| position(at(index % terms), at(index / terms)));
        Self { coefficients: transform(transform(values.collect())), terms: [terms; 2], has_apex }
    }

    /// The curve with this `series` along `u`, drawn along `v` between two `heights`.
    pub(super) fn extruded(series: &[Vector2<f64>], [bottom, top]: [f64; 2]) -> Self {
        let mut coefficients = Vec::from_iter(series.iter().map(|term| term.push(0.0)));
        coefficients.resize(2 * series.len(), Vector3::zeros());
        (coefficients[0].z, coefficients[series.len()].z) = (bottom.midpoint(top), (top - bottom) / 2.0);
        Self { coefficients, terms: [series.len(), 2], has_apex: [false; 2] }
    }

    /// How many terms in each parameter hold all coefficients that exceed `negligible`.
    pub(super) fn significant_terms(&self, negligible: f64) -> [usize; 2] {
        let significant = self.coefficients.iter().enumerate().filter(|(_, term)| term.amax() > negligible);
        significant.fold([2; 2], |[first, second], (index, _)| {
            [first.max(index % self.terms[0] + 1), second.max(index / self.terms[0] + 1)]
        })
    }

    pub(super) fn truncated(&self, terms: [usize; 2]) -> Self {
        let lines = self.coefficients.chunks(self.terms[0]).take(terms[1]);
        Self { coefficients: lines.flat_map(|line| &line[..terms[0]]).copied().collect(), terms, ..*self }
    }

    #[inline(always)]
    fn frames(&self, u: Lanes, v: Lanes) -> Frames {
        let (along, across) = (chebyshev(u, self.terms[0]), chebyshev(v, self.terms[1]));
        let zero = Vectors::default();
        let mut frames = Frames { position: zero, tangents: [zero; 2], measure: 1.0.into() };
        for (line, &[value, slope]) in self.coefficients.chunks_exact(self.terms[0]).zip(&across) {
            let (mut sum, mut derivative) = (zero, zero);
            for (&term, &[value, slope]) in line.iter().zip(&along) {
                (sum, derivative) =
                    (sum + Vectors::from(term) * value, derivative + Vectors::from(term) * slope);
            }
            frames.position = frames.position + sum * value;
            frames.tangents = [frames.tangents[0] + derivative * value, frames.tangents[1] + sum * slope];
        }
        if self.has_apex[0] {
            frames.measure *= v;
        }
        if self.has_apex[1] {
            frames.measure *= 1.0 - v;
        }
        frames
    }
}

/// The first Chebyshev polynomials of `[0, 1]`, each with its derivative.
#[inline(always)]
fn chebyshev(fraction: Lanes, terms: usize) -> arrayvec::ArrayVec<[Lanes; 2], MAX_TERMS> {
    let (x, mut table) = (fraction * 2.0 - 1.0, arrayvec::ArrayVec::new());
    let (mut before, mut last) = ([x, 2.0.into()], [1.0.into(), 0.0.into()]);
    for _ in 0..terms {
        table.push(last);
        (before, last) =
            (last, [x * last[0] * 2.0 - before[0], x * last[1] * 2.0 + last[0] * 4.0 - before[1]]);
    }
    table
}
