//! The integral of a wave's normal derivative over each boundary.
//!
//! Maue's identity writes the double layer's normal derivative as `d/ds S[dμ/ds] + k² n · S[n μ]`. Around a
//! closed curve the first term integrates to zero, and the second is only as singular as a single layer.

use super::Curves;
use super::potential::{Strength, layer_strength};
use crate::bie::Load;
use crate::bie::model::Value;
use crate::bie::sources::lane_by_lane;
use crate::kernel::{Helmholtz, Role};
use crate::simd::Lanes;
use crate::summation::{Cloud, PointKernel};

/// The vector whose normal component is the integrand: a charge's gradient, and `k² g` times a dipole.
struct Integrand(Helmholtz);

impl Integrand {
    fn at(&self, offset: [f64; 2], strength: &Strength) -> [f64; 4] {
        let (single, even) = self.0.layers(&offset);
        let number = |index: usize| Value::new(strength[2 * index], strength[2 * index + 1]);
        let [x, y] = [0, 1].map(|axis| {
            number(1 + axis) * single * self.0.wavenumber.powi(2) - number(0) * even * offset[axis]
        });
        [x.re, x.im, y.re, y.im]
    }
}

impl PointKernel<2, 6, 4> for Integrand {
    fn field(&self, offset: [Lanes; 2], strength: &Strength) -> [Lanes; 4] {
        lane_by_lane(offset, |offset| self.at(offset, strength))
    }

    fn wavenumber(&self) -> f64 {
        self.0.wavenumber
    }
}

impl Curves {
    pub(super) fn wave_fluxes(&self, wavenumber: f64, density: &[Value]) -> Vec<Load<2>> {
        let (integrand, options) = (Integrand(Helmholtz { wavenumber }), &self.setting.options);
        let (points, strengths) = self.sources(density);
        let cloud = Cloud::new(&points, options.parallelism);
        let plain = cloud.sum(&integrand, &strengths, &cloud, 1e-2 * options.tolerance, options.parallelism);

        let flux_at = |boundary: usize, point: usize| {
            let (grid, mut vector) = (&self.grids[boundary], plain[self.starts[boundary] + point]);
            for (source, element, target) in self.surroundings().panels_near(boundary, point) {
                self.grids[source].correct(
                    self.share(density, source),
                    &[element],
                    &target,
                    &mut |sample, density| {
                        let strength =
                            layer_strength(self.setting.pde, Role::Double, &sample.normal, density);
                        let terms = integrand.at(sample.offset.into(), &strength);
                        vector.iter_mut().zip(terms).for_each(|(sum, term)| *sum += sample.weight * term);
                    },
                );
            }
            let (node, [x, y]) =
                (grid.node(point), [0, 2].map(|part| Value::new(vector[part], vector[part + 1])));
            let jump = 0.5 * integrand.0.coupling() * grid.density(self.share(density, boundary), point)[0];
            (x * node.normal.x + y * node.normal.y + jump) * node.root_weight.powi(2)
        };
        let flux = |boundary: usize| {
            let terms = options
                .parallelism
                .map(0..self.grids[boundary].point_count(), |point| flux_at(boundary, point));
            Load::WaveFlux(terms.into_iter().sum())
        };
        (0..self.grids.len()).map(flux).collect()
    }
}
