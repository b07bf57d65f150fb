//! Any bytes are a drawing with a shape, or are refused.

#![no_main]

use reskel::geometry::Drawing;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(drawing) = Drawing::from_bytes(bytes) {
        for traced in [drawing.curve(None), drawing.sheet(None)].into_iter().flatten() {
            assert!(traced.curve.centroid().iter().all(|x| x.is_finite()));
        }
    }
});
