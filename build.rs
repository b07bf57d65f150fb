//! Sets `cfg(unoptimized)`, under which the largest kernels are not forced inline.
//!
//! Without optimization, inlined copies share no stack slots, and one frame would outgrow a thread's stack.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(unoptimized)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=unoptimized");
    }
}
