fn main() {
    let folder = env!("CARGO_MANIFEST_DIR");
    println!("cargo::rerun-if-changed=memory.x");
    if std::env::var_os("CARGO_FEATURE_FIRMWARE").is_some() {
        println!("cargo::rustc-link-search={folder}");
        println!("cargo::rustc-link-arg-bin=firmware=-Tlink.x");
    }
    #[cfg(feature = "zencan")]
    {
        println!("cargo::rerun-if-changed=zencan.toml");
        zencan_build::build_node_from_device_config("DEVICE", "zencan.toml").unwrap();
    }
}
