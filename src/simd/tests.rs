use super::{Lanes, Path, ln, logarithms, rough_logarithms};

#[test]
fn logarithms_are_within_two_units_and_the_same_on_every_path() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..20_000 {
        let x = Lanes::from_fn(|_| match round % 3 {
            0 => f64::from_bits(rng.u64(f64::MIN_POSITIVE.to_bits()..=f64::MAX.to_bits())),
            1 => 0.25 + 3.0 * rng.f64(),
            _ => 1.0 + (rng.f64() - 0.5) * 0.5f64.powi(rng.i32(0..55)),
        });
        let found = Lanes(x.0.map(ln));
        for (x, found) in x.0.into_iter().zip(found.0) {
            assert!(found.to_bits().abs_diff(x.ln().to_bits()) <= 2, "ln {x:e} = {found:e}");
        }
        for path in Path::available() {
            assert_eq!(
                path.run(
                    #[inline(always)]
                    || Lanes::from_fn(
                        #[inline(always)]
                        |lane| ln(x.0[lane])
                    )
                ),
                found
            );
        }
    }
}

#[test]
fn logarithms_in_bulk_have_the_same_bits() {
    let mut rng = fastrand::Rng::with_seed(3);
    for count in [0, 1, 16, 37] {
        let mut values = Vec::from_iter((0..count).map(|_| Lanes::from_fn(|_| 9.0 * rng.f64())));
        let expected = Vec::from_iter(values.iter().map(|x| Lanes(x.0.map(ln))));
        logarithms(&mut values);
        assert_eq!(values, expected);
    }
}

#[test]
fn rough_logarithms_are_within_single_precision_at_any_size() {
    let mut rng = fastrand::Rng::with_seed(4);
    let values =
        Vec::from_iter((0..600).map(|power| Lanes::from_fn(|_| (0.5 + rng.f64()) * 3f64.powi(power - 300))));
    let mut found = values.clone();
    rough_logarithms(&mut found);
    for (x, found) in values.iter().flat_map(|own| own.0).zip(found.iter().flat_map(|own| own.0)) {
        assert!((found - x.ln()).abs() < 2e-7 * x.ln().abs().max(1.0), "ln {x:e} = {found}");
    }
}

#[test]
fn lanes_compute_as_scalars_do() {
    let x = Lanes::from_fn(|lane| lane as f64);
    for path in Path::available() {
        let found = path.run(
            #[inline(always)]
            || x.greater_than(0.0).select(-(3.0 / x.sqrt()) + x / 7.0, 5.0),
        );
        assert_eq!(found.0, x.0.map(|x| if x > 0.0 { -(3.0 / x.sqrt()) + x / 7.0 } else { 5.0 }));
    }
}

#[test]
fn sines_and_cosines_are_those_of_the_standard_library() {
    let mut rng = fastrand::Rng::with_seed(2);
    for size in [1e-9, 1.0, 10.0, 1e4] {
        for _ in 0..200 {
            let angles = Lanes::from_fn(|_| size * (2.0 * rng.f64() - 1.0));
            let (sines, cosines) = angles.sin_cos();
            for (lane, (sine, cosine)) in angles.0.map(f64::sin_cos).into_iter().enumerate() {
                assert!(
                    (sines.0[lane] - sine).abs().max((cosines.0[lane] - cosine).abs()) < 4e-16,
                    "{angles:?}"
                );
            }
        }
    }
}
