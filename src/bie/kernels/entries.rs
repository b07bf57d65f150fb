//! The loops that fill a block of the matrix by the plain rule, eight rows at a time.

use super::blocks::{Block, KernelNode, TermSet};
use super::green::{Green, Source};
use super::image::Mirror;
use super::separation::{Separation, contract, dot, each, outer, plus, scaled, stage_logarithms};
use crate::Scalar;
use crate::scalar::RealsMut;
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::{BATCH, Batch};

const DOUBLES: u8 = TermSet::DOUBLE | TermSet::VALUE;
const SINGLES: u8 = TermSet::SINGLE | TermSet::VALUE;
const ADJOINTS: u8 = TermSet::SINGLE | TermSet::FLUX;
const VALUES: u8 = DOUBLES | SINGLES;
const SLIPS: u8 = VALUES | TermSet::NORMAL;
const ALL: u8 = SLIPS | TermSet::FLUX;

/// The first row of each pack of rows, with its nodes.
type RowPacks<'a, const D: usize> = &'a [(usize, KernelNode<Lanes, D>)];

/// See [`Kernels::fill`](super::Kernels::fill).
pub(super) fn fill<E: Green<D, W>, const D: usize, const W: usize>(
    (pde, mirror): (E, Option<&Mirror<D>>),
    terms: TermSet,
    (rows, columns): (RowPacks<D>, &[KernelNode<f64, D>]),
    Block { rows: height, incoming, outgoing }: Block,
) {
    let (problem, ends) = ((pde, mirror, terms), (rows, columns, height));
    match (incoming, outgoing) {
        (RealsMut::Single(incoming), Some(RealsMut::Single(outgoing))) => {
            fill_in::<_, _, D, W, true>(problem, Sweep { ends, incoming, outgoing });
        }
        (RealsMut::Double(incoming), Some(RealsMut::Double(outgoing))) => {
            fill_in::<_, _, D, W, true>(problem, Sweep { ends, incoming, outgoing });
        }
        (RealsMut::Single(incoming), _) => {
            fill_in::<_, _, D, W, false>(problem, Sweep { ends, incoming, outgoing: &mut [] })
        }
        (RealsMut::Double(incoming), _) => {
            fill_in::<_, _, D, W, false>(problem, Sweep { ends, incoming, outgoing: &mut [] })
        }
    }
}

/// The nodes of a block, the length of its columns, and its reals. `outgoing` is used only for `BOTH` directions.
struct Sweep<'a, P, const D: usize, const BOTH: bool> {
    ends: (RowPacks<'a, D>, &'a [KernelNode<f64, D>], usize),
    incoming: &'a mut [P],
    outgoing: &'a mut [P],
}

/// Each set of terms is a loop of its own, so only the usual ones are named. Waves spend their time on Green's function.
fn fill_in<E: Green<D, W>, P: Scalar, const D: usize, const W: usize, const BOTH: bool>(
    (pde, mirror, TermSet(terms)): (E, Option<&Mirror<D>>, TermSet),
    mut sweep: Sweep<P, D, BOTH>,
) {
    let are_within = |set: u8| terms & !set == 0;
    if const { !E::IS_COMPLEX && D == 2 } && are_within(DOUBLES) {
        sweep.write::<E, W, DOUBLES>(pde);
    } else if const { !E::IS_COMPLEX && D == 3 } && are_within(SINGLES) {
        sweep.write::<E, W, SINGLES>(pde);
    } else if const { W == 1 } && are_within(ADJOINTS) {
        sweep.write::<E, W, ADJOINTS>(pde);
    } else if const { D == 3 || !E::IS_COMPLEX } && are_within(VALUES) {
        sweep.write::<E, W, VALUES>(pde);
    } else if const { E::IS_VECTOR } && are_within(SLIPS) {
        sweep.write::<E, W, SLIPS>(pde);
    } else {
        sweep.write::<E, W, ALL>(pde);
    }
    if const { !E::IS_COMPLEX }
        && let Some(mirror) = mirror
    {
        sweep.add_images(pde, mirror);
    }
}

impl<P: Scalar, const D: usize, const BOTH: bool> Sweep<'_, P, D, BOTH> {
    #[inline(never)]
    fn write<E: Green<D, W>, const W: usize, const TERMS: u8>(&mut self, pde: E) {
        let (rows, columns, height) = self.ends;
        let (incoming, outgoing) = (&mut *self.incoming, &mut *self.outgoing);
        dispatch(
            #[inline(always)]
            move || {
                let (pde, reals) = (pde, W / E::COMPONENTS);
                let mut batch = [Lanes::splat(0.0); BATCH];
                for rows in rows.chunks(BATCH) {
                    let width = BATCH / rows.len();
                    for (group, columns) in columns.chunks(width).enumerate() {
                        if const { E::HAS_LOGARITHM && TERMS & SINGLES == SINGLES } {
                            stage_block(rows, columns, (&mut batch, !P::IS_DOUBLE));
                        }
                        for (place, &other) in columns.iter().enumerate() {
                            let top = (group * width + place) * height;
                            for ((start, pack), logarithms) in rows.iter().zip(&batch[place * rows.len()..]) {
                                let entries = Self::entries::<E, W, TERMS>(pde, (pack, logarithms), &other);
                                let (first, count) = ((top + start) * reals, Lanes::WIDTH * reals);
                                copy(&entries[0], &mut incoming[first..][..count]);
                                if BOTH {
                                    copy(&entries[1], &mut outgoing[first..][..count]);
                                }
                                keep_lanes_whole();
                            }
                        }
                    }
                }
            },
        );
    }

    /// The reals of a `pack` of rows in the column of `other`, incoming and then outgoing.
    #[inline(always)]
    fn entries<E: Green<D, W>, const W: usize, const TERMS: u8>(
        pde: E,
        (pack, logarithms): (&KernelNode<Lanes, D>, &Lanes),
        other: &KernelNode<f64, D>,
    ) -> [[P; 2 * Lanes::WIDTH]; 2] {
        let (reals, mut entries) = (W / E::COMPONENTS, [[P::zero(); 2 * Lanes::WIDTH]; 2]);
        for lane in 0..Lanes::WIDTH {
            let own = pack.lane(lane);
            let offset = plus(own.position, scaled(other.position, -1.0));
            let green = pde.green(if const { E::HAS_LOGARITHM && TERMS & SINGLES == SINGLES } {
                Separation::staged(offset, logarithms.0[lane])
            } else if const { P::IS_DOUBLE } {
                Separation::new(offset)
            } else {
                Separation::rough(offset)
            });
            let forth = entry::<E, D, W, TERMS>((&green, &offset, 1.0), &own, other);
            let back =
                if BOTH { entry::<E, D, W, TERMS>((&green, &offset, -1.0), other, &own) } else { forth };
            for part in 0..reals {
                entries[0][lane * reals + part] = P::from_real(forth[part]);
                entries[1][lane * reals + part] = P::from_real(back[part]);
            }
        }
        entries
    }

    /// No row takes a flux beside a plane.
    fn add_images<E: Green<D, W>, const W: usize>(&mut self, pde: E, mirror: &Mirror<D>) {
        let (rows, columns, height) = self.ends;
        for (column, other) in columns.iter().enumerate().filter(|(_, other)| other.has_image != 0.0) {
            let (other, mut done) = (KernelNode::<Lanes, D>::splat(other), rows[0].0);
            for (start, own) in rows {
                let ways = [(&mut *self.incoming, own, &other), (&mut *self.outgoing, &other, own)];
                for (reals, target, source) in ways.into_iter().take(1 + usize::from(BOTH)) {
                    let images = images(pde, mirror, target, source);
                    // The last pack may overlap the one before it.
                    for row in done..start + Lanes::WIDTH {
                        reals[row + column * height] += P::from_real(images.0[row - start]);
                    }
                }
                done = start + Lanes::WIDTH;
            }
        }
    }
}

fn stage_block<const D: usize>(rows: RowPacks<D>, columns: &[KernelNode<f64, D>], batch: (&mut Batch, bool)) {
    stage_logarithms(
        columns.iter().map(|end| end.position),
        rows.iter().map(|(_, pack)| &pack.position[..]),
        batch,
    );
}

#[allow(
    clippy::manual_memcpy,
    reason = "a debug check of the addresses keeps the caller from being vectorised"
)]
#[inline(always)]
fn copy<P: Copy>(from: &[P], to: &mut [P]) {
    for index in 0..to.len() {
        to[index] = from[index];
    }
}

/// The entry of two distinct points as a real and an imaginary part, where `sign` times `offset` runs from
/// source to target.
#[cfg_attr(not(unoptimized), inline(always))]
fn entry<E: Green<D, W>, const D: usize, const W: usize, const TERMS: u8>(
    pair: (&E::Radial, &[f64; D], f64),
    target: &KernelNode<f64, D>,
    source: &KernelNode<f64, D>,
) -> [f64; 2] {
    let (test, direction, normal) =
        (leading(&target.direction), leading(&source.direction), leading(&source.normal));
    let ([single, imaginary, double], normals) = (source.layers, [&target.normal, &source.normal]);
    let [mut value, mut flux] =
        layers::<E, D, W, TERMS>(pair, normals, [&test, &direction], ([single, imaginary], double));
    let mut density = scaled(direction, double);
    if const { E::IS_VECTOR && TERMS & TermSet::NORMAL != 0 } {
        let [single, double] = source.along_normal;
        let rest = layers::<E, D, W, TERMS>(pair, normals, [&test, &normal], ([single, 0.0], double));
        (value, flux, density) =
            (plus(value, rest[0]), plus(flux, rest[1]), plus(density, scaled(normal, double)));
    }
    if const { TERMS == ALL } {
        let double_flux = contract(&target.normal, &E::double_flux(pair.0, &outer(&source.normal, density)));
        let flux = plus(E::project(&test, double_flux), flux);
        plus(scaled(value, 1.0 - target.takes_flux), scaled(flux, target.takes_flux))
    } else if const { TERMS == ADJOINTS } {
        flux
    } else {
        value
    }
}

/// The value along `test` of so much of `S` and `D` with this `density`, and the flux of that `S`. The `normals`
/// are the target's and the source's.
#[cfg_attr(not(unoptimized), inline(always))]
fn layers<E: Green<D, W>, const D: usize, const W: usize, const TERMS: u8>(
    (green, offset, sign): (&E::Radial, &[f64; D], f64),
    normals: [&[f64; D]; 2],
    [test, density]: [&[f64; W]; 2],
    (single, double): ([f64; 2], f64),
) -> [[f64; 2]; 2] {
    let even = E::even_entry(green, test, density);
    let of_double = scaled(even, dot(offset, normals[1]) * (sign * double));
    let of_single = E::times(E::single_entry(green, test, density), single);
    let value = match TERMS {
        DOUBLES => of_double,
        SINGLES => of_single,
        _ => plus(of_double, of_single),
    };
    [value, E::times(scaled(even, dot(offset, normals[0]) * -sign), single)]
}

/// The entries of the images of eight `sources` in the rows of eight `targets`.
#[inline(never)]
fn images<E: Green<D, W>, const D: usize, const W: usize>(
    pde: E,
    mirror: &Mirror<D>,
    targets: &KernelNode<Lanes, D>,
    sources: &KernelNode<Lanes, D>,
) -> Lanes {
    let (mirror, at_origin) = (*mirror, mirror.half_space.height(&nalgebra::Point::origin()));
    dispatch(
        #[inline(always)]
        move || {
            let (pde, mirror, mut entries) = (pde, mirror, Lanes::splat(0.0));
            for lane in 0..Lanes::WIDTH {
                let (target, source) = (targets.lane(lane), sources.lane(lane));
                let (direction, normal) = (leading(&source.direction), leading(&source.normal));
                let single =
                    plus(scaled(direction, source.layers[0]), scaled(normal, source.along_normal[0]));
                let double =
                    plus(scaled(direction, source.layers[2]), scaled(normal, source.along_normal[1]));
                let height = dot(&mirror.up(), &target.position) + at_origin;
                let offset = plus(
                    plus(target.position, scaled(source.position, -1.0)),
                    scaled(
                        mirror.up(),
                        if E::IS_VECTOR || mirror.turns(source.depth, height) { height * -2.0 } else { 0.0 },
                    ),
                );
                let [first, second] = if E::IS_VECTOR { [1.0; 2] } else { mirror.strengths(source.depth) };
                let (single, double) = (scaled(single, first), scaled(double, second));
                let image = mirror.field(
                    pde,
                    (Separation::new(offset), height),
                    &Source { single, double: outer(&source.normal, double) },
                );
                let entry = dot(&leading(&target.direction), &image.value);
                entries.0[lane] = if target.has_image * source.has_image != 0.0 { entry } else { 0.0 };
            }
            entries
        },
    )
}

/// The first `W` entries of `vector`.
#[inline(always)]
pub(super) fn leading<const D: usize, const W: usize>(vector: &[f64; D]) -> [f64; W] {
    each!(|index| vector[index])
}

#[inline(always)]
pub(super) fn lane_of<const N: usize>(vector: &[Lanes; N], lane: usize) -> [f64; N] {
    each!(|index| vector[index].0[lane])
}

impl<const D: usize> KernelNode<Lanes, D> {
    #[inline(always)]
    fn lane(&self, lane: usize) -> KernelNode<f64, D> {
        KernelNode {
            position: lane_of(&self.position, lane),
            normal: lane_of(&self.normal, lane),
            direction: lane_of(&self.direction, lane),
            layers: lane_of(&self.layers, lane),
            along_normal: lane_of(&self.along_normal, lane),
            takes_flux: self.takes_flux.0[lane],
            has_image: self.has_image.0[lane],
            depth: self.depth.0[lane],
        }
    }

    /// `end` in every lane.
    pub(crate) fn splat(end: &KernelNode<f64, D>) -> Self {
        Self {
            position: each!(|axis| Lanes::splat(end.position[axis])),
            normal: each!(|axis| Lanes::splat(end.normal[axis])),
            direction: each!(|axis| Lanes::splat(end.direction[axis])),
            layers: each!(|index| Lanes::splat(end.layers[index])),
            along_normal: each!(|index| Lanes::splat(end.along_normal[index])),
            takes_flux: Lanes::splat(end.takes_flux),
            has_image: Lanes::splat(end.has_image),
            depth: Lanes::splat(end.depth),
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, lane: usize, end: &KernelNode<f64, D>) {
        let set = |to: &mut [Lanes], from: &[f64]| {
            to.iter_mut().zip(from).for_each(|(to, &from)| to.0[lane] = from)
        };
        set(&mut self.position, &end.position);
        set(&mut self.normal, &end.normal);
        set(&mut self.direction, &end.direction);
        set(&mut self.layers, &end.layers);
        set(&mut self.along_normal, &end.along_normal);
        (self.takes_flux.0[lane], self.has_image.0[lane], self.depth.0[lane]) =
            (end.takes_flux, end.has_image, end.depth);
    }
}
