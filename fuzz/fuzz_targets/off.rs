//! Any bytes after the start of an OFF file are a mesh, or are refused.

#![no_main]

mod mesh;

const STARTS: [&str; 2] = ["OFF\n", "OFF\n4 4 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| mesh::check_after(&STARTS, bytes));
