//! Stratified samples of rows or of checks, drawn with no random numbers so that every run takes the same.

pub(crate) const FEWEST_ROWS: usize = 64;

/// How many rows to sample, for a cost of a few solves.
pub(crate) fn affordable_rows(unknowns: usize) -> usize {
    (16_000_000 / unknowns.max(1)).clamp(FEWEST_ROWS, 256).next_multiple_of(32)
}

/// Draws `count` times from items with these `odds`, once from each equal share of them.
///
/// A draw is an item, a fraction that is evenly spread over `[0, 1)`, and the weight that makes a sum over
/// the draws an unbiased estimate of the sum over the items. Irrational steps keep any period from hiding.
pub(crate) fn draw(odds: &[f64], count: usize) -> impl Iterator<Item = (usize, f64, f64)> {
    let share = odds.iter().sum::<f64>() / count as f64;
    let (mut item, mut passed) = (0, 0.0);
    (0..count).map(move |index| {
        let place = (index as f64 + ((index + 1) as f64 * std::f64::consts::SQRT_2).fract()) * share;
        while item + 1 < odds.len() && passed + odds[item] <= place {
            passed += odds[item];
            item += 1;
        }
        (item, ((place - passed) / odds[item]).clamp(0.0, 1.0 - f64::EPSILON), share / odds[item])
    })
}
