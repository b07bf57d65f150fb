//! Any bytes after the vertices of a cube are a mesh, or are refused.

#![no_main]

mod mesh;

const VERTICES: &[u8] = b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nv 0 0 1\nv 1 0 1\nv 0 1 1\nv 1 1 1\nf ";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| mesh::check(&[VERTICES, bytes].concat()));
