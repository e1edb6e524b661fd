//! What compiles, what must not, and what the generated code looks like.

use crate::names::{AWKWARD, eds_of};
use crate::support::scratch::Scratch;
use crate::support::{edsmith, root, run, succeed};

#[test]
fn expand_prints_the_code_formatted() {
    let mut expand = edsmith();
    expand.current_dir(root()).args([
        "expand",
        "macros/examples/thermometer.eds",
        "--name",
        "Thermometer",
    ]);
    let code = succeed(&mut expand);
    let path = root().join("macros/examples/thermometer.eds");
    assert_eq!(
        edsmith_codegen::Generator::new(path, "Thermometer")
            .source()
            .unwrap(),
        code
    );
    insta::assert_snapshot!(code);
}

#[test]
#[ignore = "slow: compiles other crates; tools/test runs it"]
fn misuse_does_not_compile() {
    let scratch = Scratch::new("misused", "");
    scratch.copy("descriptions/temposonics-mh.eds", "temposonics-mh.eds");
    for file in ["broken.toml", "huge.eds"] {
        scratch.copy(&format!("tests/dictionary/ui/{file}"), file);
    }
    for name in ["flawed_input", "misuse"] {
        scratch.copy(&format!("tests/dictionary/ui/{name}.rs"), "src/main.rs");
        let errors = run(&mut scratch.cargo("check --quiet --color=never --message-format=short"));
        insta::assert_snapshot!(name, errors.stderr);
    }
}

#[test]
#[ignore = "slow: compiles other crates; tools/test runs it"]
fn the_strictest_crate_takes_any_names_twice() {
    let scratch = Scratch::new("strict", "");
    scratch.write(
        "awkward.eds",
        eds_of(&AWKWARD.iter().map(|it| it.0).collect::<Vec<_>>()),
    );
    scratch.copy("tests/devices/services.eds", "services.eds");
    scratch.copy("tests/dictionary/programs/strict.rs", "src/lib.rs");
    succeed(&mut scratch.cargo("clippy -- -D warnings -D clippy::pedantic"));
    succeed(&mut scratch.cargo("doc --no-deps"));
}

#[test]
#[ignore = "slow: compiles other crates; tools/test runs it"]
fn an_edit_rebuilds_both_the_macro_and_a_build_script() {
    let codegen = format!(
        "[build-dependencies]\nedsmith-codegen.path = {:?}",
        root().join("codegen")
    );
    let scratch = Scratch::new("rebuilt", &codegen);
    scratch.copy("tests/dictionary/programs/build_script.rs", "build.rs");
    scratch.copy("tests/dictionary/programs/rebuilt.rs", "src/main.rs");
    let write_eds = |default| {
        scratch.write(
            "a.eds",
            format!("{}DefaultValue={default}", eds_of(&["Speed"])),
        )
    };
    write_eds(1);
    scratch.write("a.toml", "eds = \"a.eds\"");
    assert_eq!(succeed(&mut scratch.cargo("run -q")), "1 1\n");
    write_eds(2);
    assert_eq!(succeed(&mut scratch.cargo("run -q")), "2 2\n");
    scratch.write("a.toml", "eds = \"a.eds\"\nvalues.2000 = 3");
    assert_eq!(succeed(&mut scratch.cargo("run -q")), "3 3\n");
    scratch.write("a.toml", "eds = \"a.eds\"\nvalues.2001 = 3");
    assert!(
        run(&mut scratch.cargo("run -q"))
            .stderr
            .contains("a.toml:2:8: the EDS has no object 2001h")
    );
}
