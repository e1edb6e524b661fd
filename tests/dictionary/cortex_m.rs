//! What the compiler makes of a dictionary and a node for a Cortex-M3.

use std::fs;

use crate::support::scratch::Scratch;
use crate::support::{builds, root, succeed};

const TARGET: &str = "thumbv7m-none-eabi";

/// A function's instructions, without the offsets of fields.
fn instructions(assembly: &str, function: &str) -> Vec<String> {
    // The compiler makes one of two equal functions an alias of the other.
    let alias = assembly
        .lines()
        .find_map(|line| line.trim().strip_prefix(function)?.strip_prefix(" = "));
    let (_, body) = assembly
        .split_once(&format!("\n{}:\n", alias.unwrap_or(function)))
        .expect(function);
    let lines = body
        .lines()
        .map(str::trim)
        .take_while(|line| !line.starts_with(".Lfunc_end"));
    let code = lines.filter(|line| !line.starts_with('.'));
    let plain = |line: &str| {
        line.split(", #")
            .next()
            .unwrap()
            .trim_end_matches(']')
            .replace(".w", "")
    };
    code.map(plain).collect()
}

#[test]
#[ignore = "slow: needs a bare-metal target; tools/test runs it"]
fn accessors_are_the_instructions_of_a_plain_struct() {
    let scratch = Scratch::new("accessors", "");
    scratch.copy("descriptions/temposonics-mh.eds", "device.eds");
    scratch.copy("tests/dictionary/programs/accessors.rs", "src/lib.rs");
    succeed(&mut scratch.cargo(&format!(
        "rustc --release --target {TARGET} -- --emit asm=out.s"
    )));
    let assembly = fs::read_to_string(scratch.folder.join("out.s")).unwrap();
    for (function, instruction) in [
        ("get_timer", "ldrh"),
        ("set_position", "str"),
        ("get_by_index", "ldrsh"),
        ("get_constant", "mov"),
    ] {
        let generated = instructions(&assembly, &format!("generated_{function}"));
        assert_eq!(
            generated,
            instructions(&assembly, &format!("plain_{function}"))
        );
        assert!(
            generated.iter().any(|line| line.starts_with(instruction)),
            "{generated:?}"
        );
    }
}

#[test]
#[ignore = "slow: needs a bare-metal target; tools/test runs it"]
fn an_image_with_all_services_links_no_panic_or_formatting() {
    let dependencies = "embedded-can = \"0.4\"\nembedded-storage = \"0.3\"";
    let scratch = Scratch::new("unfailing", dependencies);
    let program =
        fs::read_to_string(root().join("tests/dictionary/programs/unfailing.rs")).unwrap();
    scratch.write(
        "src/main.rs",
        program.replace("ROOT", &root().to_string_lossy()),
    );
    succeed(&mut scratch.cargo(&format!(
        "rustc --release --target {TARGET} -- -Copt-level=s"
    )));
    let image = fs::read(builds::target_dir().join(TARGET).join("release/unfailing")).unwrap();
    let has = |name: &str| {
        image
            .windows(name.len())
            .any(|window| window == name.as_bytes())
    };
    assert!(has("edsmith_runtime"), "the image has no symbols");
    assert!(!has("panicking") && !has("4core3fmt"));
}
