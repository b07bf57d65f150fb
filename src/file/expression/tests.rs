use std::f64::consts::PI;

use super::*;

/// The value at x = 3, which must not depend on whether x is folded in.
fn value(text: &str) -> f64 {
    let expression = Expression::parse(text).unwrap();
    let count = expression.names().len();
    let plain = expression.evaluate(&vec![3.0; count]);
    for binding in [Binding::Value(3.0), Binding::Variable(1)] {
        let bound = expression.bind(&vec![binding; count]).evaluate(&[0.0, 3.0]);
        assert!(bound.to_bits() == plain.to_bits() || (bound.is_nan() && plain.is_nan()), "{text}");
    }
    plain
}

#[test]
fn expressions_read_as_in_mathematics() {
    let table = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("1/2", 0.5),
        ("x - 1 - 1", 1.0),
        ("x - (1 - x)", 5.0),
        ("(x + 1)*2", 8.0),
        ("12/x/2", 2.0),
        ("1 + 2*x**2", 19.0),
        ("1e-3*1E+3 + .5", 1.5),
        ("2 − π", 2.0 - PI),
        ("5 > x > 2", 1.0),
        ("0 < x < 2", 0.0),
        ("x == 3 or x < 0 and x > 9", 1.0),
        ("if(x > 5, sqrt(-1), 7)", 7.0),
        ("atan2(0, -x)", PI),
        ("max(1, x, 2) + min(x, 0) + hypot(x, 4)", 8.0),
        ("mod(-1, x) + sign(0) + not(x)", 2.0),
    ];
    for (text, wanted) in table {
        assert_eq!(value(text), wanted, "{text}");
    }
}

#[test]
fn an_undefined_value_never_vanishes() {
    for text in ["if(sqrt(-x) > 0, 1, 2)", "max(ln(-x), 1)", "sqrt(-x)^0", "sqrt(-x) or 1"] {
        assert!(value(text).is_nan(), "{text}");
    }
}

#[test]
fn mistakes_are_located() {
    let table = [
        ("2x", 1..2, "`*`"),
        ("1 +", 3..3, "ends"),
        ("(1", 2..2, "`)`"),
        ("0,5", 1..2, "point"),
        ("1.2.3", 0..5, "number"),
        ("1e999", 0..5, "finite"),
        ("x = 1", 2..3, "`==`"),
        ("1 + sine(x)", 4..8, "unknown function"),
        ("log(x)", 0..3, "`ln`"),
        ("atan2(x)", 0..5, "2 arguments"),
    ];
    for (text, span, words) in table {
        let error = Expression::parse(text).unwrap_err();
        assert!(error.span == span && error.message.contains(words), "{text}: {error:?}");
    }
}

#[test]
fn long_series_are_read_and_deep_nests_refused() {
    assert_eq!(value(&["x"; 40_000].join("+")), 120_000.0);
    assert_eq!(value(&format!("max({})", ["x"; 40_000].join(","))), 3.0);
    assert_eq!(value(&format!("{}x{}", "abs(".repeat(MAX_DEPTH - 1), ")".repeat(MAX_DEPTH - 1))), 3.0);
    for text in ["(".repeat(9999), "-".repeat(9999), "x^".repeat(9999), "x+".repeat(MAX_LENGTH)] {
        assert!(Expression::parse(&text).unwrap_err().message.contains("limit"));
    }
    assert!(Expression::parse(&format!("{}x{}", "0<(".repeat(60), ")<1".repeat(60))).is_err());
}

#[test]
fn paths_are_single_names() {
    let expression = Expression::parse("-probes.a.velocity[0]/boundaries['my post'].flux").unwrap();
    let names: Vec<_> = expression.names().iter().map(|name| name.text.as_str()).collect();
    assert_eq!(names, ["probes.a.velocity[0]", "boundaries['my post'].flux"]);
}

#[test]
fn inequalities_have_margins() {
    let margins = |text| {
        let at_three = |margin: Margin<Expression>| (margin.difference.evaluate(&[3.0]), margin.is_equality);
        Some(Vec::from_iter(Expression::parse(text).unwrap().margins()?.into_iter().map(at_three)))
    };
    assert_eq!(margins("2*x + 1 > x - 1"), Some(vec![(5.0, false)]));
    assert_eq!(margins("1 < x <= 2 and x > 0"), Some(vec![(3.0, false), (-1.0, false), (2.0, false)]));
    assert_eq!(margins("x == 1 and x > 0"), Some(vec![(3.0, false), (2.0, true)]));
    for text in ["x", "x + 1", "x != 1", "x < 1 or x > 2"] {
        assert_eq!(margins(text), None, "{text}");
    }
}

#[test]
fn the_rate_of_every_function_and_operator_matches_differences() {
    let calls = function_names().flat_map(|name| {
        ["x", "1 + x", "x, 2*x^2", "1.3*x, x", "x > 0, x^x, 1"]
            .map(|arguments| format!("-{name}({arguments})/(3 - x)"))
    });
    let mut checked = 0;
    for (expression, text) in calls.filter_map(|text| Some((Expression::parse(&text).ok()?, text))) {
        let difference = (expression.evaluate(&[0.3 + 2e-6]) - expression.evaluate(&[0.3 - 2e-6])) / 2e-6;
        if difference.is_finite() {
            assert!((expression.rate(&[[0.3, 2.0]]) - difference).abs() < 1e-8, "{text}");
            checked += 1;
        }
    }
    assert!(checked >= function_names().count());
    assert_eq!(Expression::parse("x^2 + sqrt(y)").unwrap().rate(&[[-3.0, 1.0], [0.0, 0.0]]), -6.0);
}

#[test]
fn mutated_expressions_are_evaluated_or_refused_at_a_place() {
    let seeds = ["if(abs(x - 0.5) > 1.4e0, (1 + cos(pi*x))/2, -x^2)", "0 < a.b[0] <= max(1, x, 2) or x"];
    let alphabet: Vec<char> = "()[],.+-*/^<>=!&|'e019 xπ−²\0\n".chars().collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for round in 0..50_000 {
        let mut characters: Vec<char> = seeds[round % seeds.len()].chars().collect();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..characters.len());
            let end = characters.len().min(start + random.usize(..3));
            let inserted: Vec<_> =
                (0..random.usize(..3)).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            characters.splice(start..end, inserted);
        }
        let text = String::from_iter(characters);
        match Expression::parse(&text) {
            Ok(_) => accepted += usize::from(!value(&text).is_nan()),
            Err(error) => assert!(text.get(error.span).is_some(), "{text}"),
        }
    }
    assert!(accepted > 1000);
}
