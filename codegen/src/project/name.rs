//! The name of a firmware crate.

/// What cargo refuses as the name of a program, and what Rust keeps for itself.
const TAKEN: &[&str] = &[
    "build",
    "deps",
    "examples",
    "incremental",
    "alloc",
    "core",
    "std",
    "test",
    "crate",
    "self",
    "super",
];

/// The nearest name to `wish` that cargo takes.
pub fn package_name(wish: &str) -> String {
    let words = wish.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let name = Vec::from_iter(words.filter(|word| !word.is_empty())).join("-");
    let name = name.to_ascii_lowercase();
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphabetic());
    let is_ours = super::sources::CRATES
        .iter()
        .any(|it| name.replace('_', "-") == format!("edsmith-{it}"));
    match name.as_str() {
        "" => "firmware".into(),
        name if !starts_well || is_ours || TAKEN.contains(&name) => format!("firmware-{name}"),
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    use super::package_name;

    #[test]
    fn any_folder_gives_a_name_that_cargo_takes() {
        for (folder, name) in [
            ("demo", "demo"),
            ("my_sensor-2", "my_sensor-2"),
            ("My Sensor v1.2", "my-sensor-v1-2"),
            ("406", "firmware-406"),
            ("build", "firmware-build"),
            ("edsmith-host", "firmware-edsmith-host"),
            ("a\"\n[b]", "a-b"),
            ("位置", "firmware"),
        ] {
            assert_eq!(package_name(folder), name);
        }
    }
}
