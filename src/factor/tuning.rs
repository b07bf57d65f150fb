//! The sizes that decide speed. They depend on the dimension and the tolerance alone, never on the nodes,
//! because an update must choose what a fresh factorization would. docs/performance.md has the measurements.

#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// The most nodes in a leaf.
    pub leaf_size: usize,
    /// The proxy ratio of a box with at most `small_box` active indices, and the least of any box.
    pub widest_ratio: f64,
    pub small_box: usize,
    pub tightest_ratio: f64,
    /// A box is passed up whole unless it has this many times the indices of its largest child's skeleton.
    pub least_gain: f64,
    /// Columns of a sketch for each active index, and a few more.
    pub sketch_ratio: f64,
    pub sketch_extra: usize,
    /// Samples are sketched if there are this many times as many as the sketch has columns.
    pub sketch_above: f64,
    /// The bytes of a sketch that one task works on, which should stay in its core's cache.
    pub strip_bytes: usize,
}

fn env(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

impl Tuning {
    /// The proxy radius over the radius of a box with that many active indices.
    ///
    /// Distant proxies lower a small box's rank. A large box's rank is set by its nearest neighbours, and a
    /// tight surface spares it the others.
    pub fn proxy_ratio(&self, active: usize) -> f64 {
        let smallness = self.small_box as f64 / active.max(self.small_box) as f64;
        (1.0 + (self.widest_ratio - 1.0) * smallness).max(self.tightest_ratio)
    }

    /// The columns of the sketch for a box of that many active indices.
    pub fn sketch_width(&self, active: usize) -> usize {
        (self.sketch_ratio * active as f64) as usize + self.sketch_extra
    }

    pub fn new(dimension: usize, _tolerance: f64) -> Self {
        let (leaf_size, proxy_ratio) = if dimension <= 2 { (72.0, 3.0) } else { (256.0, 2.0) };
        Self {
            leaf_size: env("LEAF", leaf_size) as usize,
            widest_ratio: env("RATIO", proxy_ratio),
            small_box: env("N0", 64.0) as usize,
            tightest_ratio: env("RMIN", 1.3),
            least_gain: env("GAIN", 1.2),
            sketch_ratio: env("SKR", 1.5),
            sketch_extra: env("SKE", 16.0) as usize,
            sketch_above: env("SKA", 1.5),
            strip_bytes: env("STRIP", 700000.0) as usize,
        }
    }
}
