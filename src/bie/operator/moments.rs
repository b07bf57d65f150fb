//! The integrals of layer potentials against each polynomial of an element.

use super::near::{Halves, integrate};
use crate::bie::formulation::normal_part;
use crate::bie::kernels::{Kernels, Layer, Row, TraceKind};
use crate::bie::panels::{Panels, Rule, Target};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::TargetOffset;
use nalgebra::SVector;

/// The trace and the normal of the row at a target.
pub(super) type TraceAt<'a, const D: usize> = dyn Fn(usize) -> (TraceKind, SVector<f64, D>) + Sync + 'a;

/// For each of some `layers` on an element, what the rows at `targets` read of the interpolating polynomial of each node. They
/// are ordered by target, node, component of the density, and real of the trace.
pub(crate) fn moments<const D: usize>(
    (kernels, halves): (&dyn Kernels<D>, Halves),
    (panels, element): (&dyn Panels<D>, usize),
    layers: &[Layer],
    (targets, traces): (&[Target<D>], &TraceAt<D>),
) -> Vec<Vec<f64>> {
    let (points, reals) =
        (&panels.elements()[element].points, kernels.pde().components() * kernels.pde().reals);
    let mut all = vec![vec![0.0; targets.len() * points.len() * reals]; layers.len()];
    let (mut responses, mut at_creases, mut coefficients, mut normals) =
        (Vec::new(), Vec::new(), None, Vec::new());
    integrate((kernels, halves), (panels, element), targets, &mut |rule, near, heights| {
        if coefficients.is_none() && rule.coefficients.is_some() {
            (coefficients, normals) = (rule.coefficients.clone(), rule.normals.clone());
            at_creases = vec![[0.0; 3]; targets.len() * normals.len()];
        }
        responses.resize(responses.len().max(rule.packs.len() * reals), Lanes::default());
        let responses = &mut responses[..rule.packs.len() * reals];
        for (&layer, moments) in layers.iter().zip(&mut all) {
            for &TargetOffset { target, offset } in near {
                let ((trace, normal), height) = (traces(target), heights.map(|heights| heights[target]));
                kernels.responses(layer, &rule.packs, (&Row { offset, normal, trace }, height), responses);
                let row = &mut moments[target * reals * points.len()..];
                let is_symmetric = trace == TraceKind::Dirichlet && height.is_none();
                match reals {
                    1 => contract::<1, D>(responses, (rule, points.start), row),
                    2 => contract::<2, D>(responses, (rule, points.start), row),
                    4 if const { D == 2 } => contract::<4, D>(responses, (rule, points.start), row),
                    _ if const { D == 3 } && rule.coefficients.is_some() => {
                        let count = if layer == Layer::Single { normals.len() } else { 0 };
                        contract_flow(
                            (responses, is_symmetric),
                            rule,
                            row,
                            &mut at_creases[target * count..][..count],
                        );
                    }
                    _ if const { D == 3 } => {
                        contract_tensor((responses, is_symmetric), (rule, points.start), row)
                    }
                    _ => unreachable!("an unknown has 1, 2 or `D` reals"),
                }
            }
        }
    });
    let Some(coefficients) = coefficients.filter(|_| D == 3) else { return all };
    for (&layer, moments) in layers.iter().zip(&mut all) {
        match reals {
            1 => to_nodes::<1>((&coefficients, points.len()), moments.as_chunks_mut().0),
            2 => to_nodes::<2>((&coefficients, points.len()), moments.as_chunks_mut().0),
            _ => to_nodes::<9>((&coefficients, points.len()), moments.as_chunks_mut().0),
        }
        if layer == Layer::Single {
            to_nodes((&coefficients, points.len()), &mut at_creases);
            for ((block, pressure), normal) in
                moments.as_chunks_mut::<9>().0.iter_mut().zip(&at_creases).zip(normals.iter().cycle())
            {
                let normal = normal_part(normal);
                (0..9).for_each(|entry| block[entry] += normal[entry / 3] * pressure[entry % 3]);
            }
        }
    }
    all
}

/// Turns `moments` against monomials into those against the `count` polynomials with these `coefficients`.
fn to_nodes<const N: usize>((coefficients, count): (&[f64], usize), moments: &mut [[f64; N]]) {
    let mut modes = vec![[0.0; N]; count];
    dispatch(
        #[inline(always)]
        move || {
            for moments in moments.chunks_exact_mut(count) {
                modes.copy_from_slice(moments);
                for (moment, coefficients) in moments.iter_mut().zip(coefficients.chunks_exact(count)) {
                    let mut sums = [0.0; N];
                    for (mode, coefficient) in modes.iter().zip(coefficients) {
                        (0..N).for_each(|real| sums[real] += mode[real] * coefficient);
                        keep_lanes_whole();
                    }
                    *moment = sums;
                }
            }
        },
    );
}

/// Adds to `row` the sum of the `responses`, which have `N` reals at each pack of `rule`, against each polynomial.
fn contract<const N: usize, const D: usize>(
    responses: &[Lanes],
    (rule, first): (&Rule<D>, usize),
    row: &mut [f64],
) {
    let (responses, count) = (responses.as_chunks::<N>().0, rule.line());
    dispatch(
        #[inline(always)]
        move || {
            for index in 0..count {
                let mut sums = [Lanes::splat(0.0); N];
                for (responses, shares) in responses.iter().zip(rule.along.chunks_exact(count)) {
                    for real in 0..N {
                        sums[real] += responses[real] * shares[index];
                    }
                    keep_lanes_whole();
                }
                for (points, &share) in rule.points.chunks_exact(count).zip(&rule.across) {
                    for (entry, &sum) in row[(points[index] - first) * N..][..N].iter_mut().zip(&sums) {
                        *entry += (sum * share).sum();
                        keep_lanes_whole();
                    }
                }
            }
        },
    );
}

/// The entries of a tensor that are summed at once, which fill the registers. Six give all of one that `is_symmetric`.
fn sweeps(is_symmetric: bool) -> &'static [[usize; 3]] {
    if is_symmetric { &[[0, 1, 2], [4, 5, 8]] } else { &[[0, 1, 2], [3, 4, 5], [6, 7, 8]] }
}

/// The same for a flow in space. A sum across the lanes is slow, so the polynomials of the second factor take the lanes in turn.
fn contract_tensor<const D: usize>(
    (responses, is_symmetric): (&[Lanes], bool),
    (rule, first): (&Rule<D>, usize),
    row: &mut [f64],
) {
    let (responses, row, count) = (responses.as_chunks::<9>().0, row.as_chunks_mut::<9>().0, rule.line());
    for (lines, across) in rule.points.chunks(count * Lanes::WIDTH).zip(rule.across.chunks(Lanes::WIDTH)) {
        let mut shares = [Lanes::default(); Lanes::WIDTH];
        for (line, own) in across.iter().enumerate() {
            (0..Lanes::WIDTH).for_each(|lane| shares[lane].0[line] = own.0[lane]);
        }
        let (row, shares) = (&mut *row, &shares);
        dispatch(
            #[inline(always)]
            move || {
                for index in 0..count {
                    let mut totals = [Lanes::splat(0.0); 9];
                    for &[a, b, c] in sweeps(is_symmetric) {
                        let (entries, mut sums) = ([a.min(8), b.min(8), c.min(8)], [Lanes::splat(0.0); 3]);
                        for (responses, along) in responses.iter().zip(rule.along.chunks_exact(count)) {
                            for (sum, entry) in sums.iter_mut().zip(entries) {
                                *sum += responses[entry] * along[index];
                            }
                            keep_lanes_whole();
                        }
                        let (sums, mut lines) = (std::hint::black_box(&sums), [Lanes::splat(0.0); 3]);
                        for (lane, &share) in shares.iter().enumerate() {
                            for (line, sum) in lines.iter_mut().zip(sums) {
                                *line += share * sum.0[lane];
                            }
                            keep_lanes_whole();
                        }
                        [totals[entries[0]], totals[entries[1]], totals[entries[2]]] = lines;
                    }
                    if is_symmetric {
                        (totals[3], totals[6], totals[7]) = (totals[1], totals[2], totals[5]);
                    }
                    for (lane, line) in (0..Lanes::WIDTH).zip(lines.chunks_exact(count)) {
                        for (entry, total) in row[line[index] - first].iter_mut().zip(&totals) {
                            *entry += total.0[lane];
                        }
                        keep_lanes_whole();
                    }
                }
            },
        );
    }
}

/// The same on a cluster. If there is room `at_creases`, it adds
/// there what a pressure makes at the [creases](Rule::creases), and overwrites the `responses`.
fn contract_flow<const D: usize>(
    (responses, is_symmetric): (&mut [Lanes], bool),
    rule: &Rule<D>,
    row: &mut [f64],
    at_creases: &mut [[f64; 3]],
) {
    let (responses, row) =
        (responses.as_chunks_mut::<9>().0, &mut row.as_chunks_mut::<9>().0[..rule.points.len()]);
    dispatch(
        #[inline(always)]
        move || {
            for &entries in sweeps(is_symmetric) {
                sweep(
                    (responses, entries),
                    rule,
                    #[inline(always)]
                    |index, totals| {
                        for (entry, total) in entries.into_iter().zip(totals) {
                            row[index][entry] += total;
                            if is_symmetric && entry % 4 != 0 {
                                row[index][entry % 3 * 3 + entry / 3] += total;
                            }
                        }
                    },
                );
            }
            if at_creases.is_empty() {
                return;
            }
            for ((responses, creases), pack) in responses.iter_mut().zip(&rule.creases).zip(&rule.packs) {
                // The responses have the weight in them already. A spare lane has none, and no response.
                let (scale, mut sums) =
                    (1.0 / (pack.single_weight + f64::MIN_POSITIVE.sqrt()), [Lanes::splat(0.0); 3]);
                for axis in 0..D {
                    (0..3)
                        .for_each(|real| sums[real] += responses[3 * axis + real] * (creases[axis] * scale));
                }
                responses[..3].copy_from_slice(&sums);
                keep_lanes_whole();
            }
            sweep(
                (responses, [0, 1, 2]),
                rule,
                #[inline(always)]
                |index, totals| {
                    (0..3).for_each(|real| at_creases[index][real] += totals[real]);
                },
            );
        },
    );
}

/// Visits each polynomial of `rule` with its sums against three `entries` of the `responses`.
#[inline(always)]
fn sweep<const D: usize>(
    (responses, entries): (&[[Lanes; 9]], [usize; 3]),
    rule: &Rule<D>,
    mut visit: impl FnMut(usize, [f64; 3]),
) {
    let (count, entries) = (rule.points.len(), entries.map(|entry| entry.min(8)));
    // Two polynomials at a time fill the registers.
    for pair in (0..count).step_by(2).map(|index| [index, (index + 1).min(count - 1)]) {
        let mut sums = [[Lanes::splat(0.0); 3]; 2];
        for (responses, shares) in responses.iter().zip(rule.along.chunks_exact(count)) {
            let shares = [shares[pair[0]], shares[pair[1]]];
            for real in 0..3 {
                sums[0][real] += responses[entries[real]] * shares[0];
                sums[1][real] += responses[entries[real]] * shares[1];
            }
            keep_lanes_whole();
        }
        for (&index, sums) in pair.iter().zip(sums).take(1 + pair[1] - pair[0]) {
            let mut totals = [0.0; 3];
            for real in 0..3 {
                totals[real] = sums[real].sum();
                keep_lanes_whole();
            }
            visit(index, totals);
        }
    }
}
