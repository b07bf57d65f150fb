//! Any text is an expression that can be evaluated, or is refused at a place in it.

#![no_main]

use reskel::file::expression;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match expression::Expression::parse(text) {
        Ok(parsed) => _ = std::hint::black_box(parsed.evaluate(&vec![0.5; parsed.names().len()])),
        Err(error) => assert!(text.get(error.span).is_some()),
    }
});
