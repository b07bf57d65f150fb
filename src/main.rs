//! The `reskel` command.

fn main() {}
