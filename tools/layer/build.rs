//! Gives the library the name that its manifest asks for. The loader then takes the copy that the
//! test kit has already opened, and never an older one from the search path.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libframefuse_test_layer.so");
    }
}
