fn main() -> Result<(), edsmith_codegen::Error> {
    let out = std::path::Path::new(&std::env::var("OUT_DIR").unwrap()).join("built.rs");
    edsmith_codegen::Generator::new("a.toml", "Built").write_to(out)
}
