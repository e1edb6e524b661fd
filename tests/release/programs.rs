use crate::support::release::Release;
use crate::support::scratch::Scratch;
use crate::support::{root, succeed};

/// Its examples, and its tests of the runtime, the client and the generated code, use most of its API.
#[test]
#[ignore = "slow: compiles other crates; tools/test runs it"]
fn its_programs_compile_against_todays_crates() {
    let Some(release) = Release::first() else {
        return;
    };
    let more = format!(
        "edsmith-host = {{ path = {:?}, default-features = false }}\n\
         embedded-can = \"0.4\"\nembedded-storage = \"0.3\"\nnb = \"1\"\ntempfile = \"3\"\n\
         proptest = {{ version = \"1\", default-features = false, features = [\"std\"] }}\n",
        root().join("host")
    );
    let scratch = Scratch::new("released", &more);
    let inputs = [
        "descriptions",
        "macros/examples",
        "tests/devices",
        "tests/support",
    ];
    release.unpack(&inputs, &scratch.folder);
    release.unpack(
        &["examples", "tests/runtime", "tests/client"],
        &scratch.folder,
    );
    // What is left out needs the program, or hidden modules.
    scratch.write(
        "tests/client/main.rs",
        "mod dialogue; mod hub; mod pdo; mod sdo; mod watchers;",
    );
    scratch.write("tests/runtime/robustness.rs", "");
    scratch.write("src/lib.rs", "");
    succeed(
        scratch
            .cargo("check --all-targets")
            .env("CARGO_BIN_EXE_edsmith", "unused"),
    );
}
