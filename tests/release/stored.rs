use std::fs;

use crate::support::release::Release;
use crate::support::{edsmith, hex_fixture, root, succeed};

/// `tests/runtime/flash_format.rs` and `tests/check/baseline.rs` open these.
#[test]
fn the_fixtures_are_those_that_it_wrote() {
    let Some(release) = Release::first() else {
        return;
    };
    for path in [
        "tests/fixtures/flash-v1.hex",
        "tests/check/fixtures/baseline-v1.json",
    ] {
        assert_eq!(
            fs::read_to_string(root().join(path)).unwrap(),
            release.show(path)
        );
    }
}

#[test]
fn its_state_file_opens() {
    let folder = tempfile::tempdir().unwrap();
    let mut bytes = hex_fixture("flash-v1.hex");
    bytes.resize(128 * 1024, 0xFF);
    fs::write(folder.path().join("state"), bytes).unwrap();
    // The fixture has node-ID 9, and an offset of -4,096 from the 1,000 steps of 100 mm.
    let script = "expect 709#00\nsend 609#4020600100000000\nexpect 589#42206001E8F3FFFF";
    fs::write(folder.path().join("script"), script).unwrap();
    let arguments = [
        "sim",
        "temposonics-mh",
        "--state",
        "state",
        "--script",
        "script",
    ];
    succeed(edsmith().args(arguments).current_dir(&folder));
}
