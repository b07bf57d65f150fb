//! Checking a kernel's parameters.

/// A kernel was given a parameter that it cannot use.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the {name} must be {expected}, but it is {value}")]
pub struct ParameterError {
    name: &'static str,
    expected: &'static str,
    value: f64,
}

pub(super) fn positive(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    let error = ParameterError { name, expected: "finite and positive", value };
    (value > 0.0 && value.is_finite()).then_some(value).ok_or(error)
}

pub(super) fn not_negative(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    let error = ParameterError { name, expected: "finite and not negative", value };
    (value >= 0.0 && value.is_finite()).then_some(value).ok_or(error)
}
