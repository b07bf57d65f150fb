//! Any bytes are a table and an outline, or are refused.

#![no_main]

use reskel::geometry::{Curve, Outline, Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(points) = Table::from_bytes(bytes).and_then(|table| table.points::<3>()) {
        assert!(points.iter().all(|point| point.iter().all(|x| x.is_finite())));
    }
    if let Ok(outline) = Outline::from_bytes(bytes) {
        assert!(outline.area().is_finite() && outline.length().is_normal());
        assert!(Curve::polygon(outline.points().iter().copied()).is_ok());
    }
});
