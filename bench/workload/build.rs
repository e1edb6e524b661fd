//! Makes the stack's dictionary from the file that `WORKLOAD_DEVICE` names, in that stack's format.

use std::env;

fn main() {
    let device = env::var("WORKLOAD_DEVICE").unwrap_or("devices/typical.toml".into());
    println!("cargo::rerun-if-env-changed=WORKLOAD_DEVICE");
    println!("cargo::rerun-if-changed={device}");
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rustc-link-arg=-Tlink.x");

    #[cfg(feature = "edsmith")]
    edsmith_codegen::Generator::new(&device, "Objects")
        .write_to(env::var("OUT_DIR").unwrap() + "/objects.rs")
        .unwrap();
    #[cfg(feature = "zencan")]
    zencan_build::build_node_from_device_config("DEVICE", &device).unwrap();
}
