//! The sizes that decide speed. They depend on the options and on a box's own size, never on the other nodes,
//! because an update must choose what a fresh factorization would. docs/performance.md has the measurements.

use super::FactorOptions;
use crate::tree::splits_per_halving;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// The most nodes in a leaf.
    pub leaf_size: usize,
    /// The proxy ratio of a box with at most `small_box` active indices, and the least of any box.
    pub widest_ratio: f64,
    pub small_box: usize,
    pub tightest_ratio: f64,
    /// A box with more than `large_box` active indices sees its neighbours as they were this many levels down.
    pub lag: u32,
    pub large_box: usize,
    /// A box is passed up whole unless its active indices outnumber its children's largest rank by this factor.
    pub least_gain: f64,
    /// Columns of a sketch for each active index, and a few more.
    pub sketch_ratio: f64,
    pub sketch_extra: usize,
    /// Samples are sketched if there are this many times as many as the sketch has columns.
    pub sketch_above: f64,
    /// For each active index, so many of the nearest typical indices are all sampled. With one, factors of long thin bodies are poor.
    pub thinning: f64,
    /// The bytes of a sketch that one task works on, which should stay in its core's cache.
    pub strip_bytes: usize,
    /// About the most entries that it fills, if there are more than two threads.
    pub strip_entries: usize,
}

impl Tuning {
    pub fn new<const D: usize>(options: &FactorOptions<D>) -> Self {
        // On a curve a box's rank is about three times the digits kept, and its best size three or four ranks.
        let small_box = (4.0 - 10.0 * options.tolerance.log10()).clamp(64.0, 160.0).round() as usize;
        Self {
            leaf_size: if D <= 2 { small_box } else { 256 },
            widest_ratio: if D <= 2 { 3.25 } else { 2.0 },
            small_box,
            tightest_ratio: if D <= 2 { 1.15 } else { 1.25 },
            lag: 2 * splits_per_halving(&*options.tree),
            large_box: if D <= 2 { 4 * small_box } else { 2 * small_box },
            least_gain: 1.2,
            sketch_ratio: 1.25,
            sketch_extra: 24,
            sketch_above: 1.5,
            thinning: 3.0,
            strip_bytes: 700_000,
            strip_entries: 50_000,
        }
    }

    /// The proxy radius over the radius of a box with that many active indices.
    ///
    /// Distant proxies lower a small box's rank. A large box's rank is set by its nearest neighbours, and a
    /// tight surface spares it the others.
    pub fn proxy_ratio(&self, active: usize) -> f64 {
        let smallness = self.small_box as f64 / active.max(self.small_box) as f64;
        (1.0 + (self.widest_ratio - 1.0) * smallness).max(self.tightest_ratio)
    }

    /// How many levels down a box with that many active indices looks for its near indices.
    ///
    /// A dirty box changes its whole skeleton. If its neighbours' parents saw that, the dirty region would grow
    /// by a box at each level, and soon hold all the large ones. Deeper skeletons contain those of their
    /// ancestors, and change only close to the edit. Below a large box they have few more indices, so the lag
    /// costs little there.
    pub fn lag_of(&self, active: usize) -> u32 {
        if active > self.large_box { self.lag } else { 0 }
    }

    /// The columns of the sketch for a box of that many active indices.
    pub fn sketch_width(&self, active: usize) -> usize {
        (self.sketch_ratio * active as f64) as usize + self.sketch_extra
    }
}
