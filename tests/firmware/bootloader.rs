//! `new --bootloader`, short of building what it writes.

use edsmith_firmware::update::PublicKey;
use tempfile::tempdir;

use crate::crates::{Crate, files_in, new, write};
use crate::generator::refusal;
use crate::support::keys::key;
use crate::support::{self, succeed};

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let scratch = tempdir().unwrap();
    let (folder, boards) = (scratch.path().join("a"), scratch.path().join("boards"));
    let manifest = "format = 2\nsummary = \"Mine\"\ninclude = [\"bluepill\"]";
    write(boards.join("mine/board.toml"), manifest);
    let (public, secret) = (key("public"), key("secret"));
    let (loader, with_key) = ("--bootloader", "--public-key");
    for (board, options, why) in [
        ("linux", &[loader][..], "`linux` has no bootloader"),
        ("nucleo-f446re", &[loader], "has no bootloader"),
        ("esp32c3-devkitm", &[loader], "has no bootloader"),
        ("mine", &[loader], "needs `[bootloader]`"),
        ("bluepill", &[loader, "--storage-kib=20"], "two programs"),
        ("bluepill", &[loader, with_key, &public], "check signatures"),
        ("nucleo-g474re", &[with_key, &public], "needs --bootloader"),
        ("nucleo-g474re", &[loader, with_key, &secret], "no public"),
    ] {
        let mut command = new(&folder, "temposonics-mh", board);
        let error = refusal(command.args(options).arg("--templates").arg(&boards), 2);
        assert!(error.contains(why) && !folder.exists(), "{board}: {error}");
    }
}

#[test]
fn the_exported_eds_has_the_objects_and_passes_the_check() {
    for (options, count) in [(&["--bootloader"][..], 4), (&[], 0)] {
        let firmware = Crate::new("a", "tr-lmp30", "bluepill", options);
        let (mut export, eds) = (support::edsmith(), firmware.path().join("a.eds"));
        export.current_dir(firmware.path());
        succeed(export.args("export description/device.toml --format eds -o a.eds".split(' ')));
        succeed(support::edsmith().arg("check").arg(eds));
        let files = files_in(firmware.path());
        let objects = ["[1F50sub1]", "[1F51sub1]", "[1F56sub1]", "[1F57sub1]"];
        let found = objects.iter().filter(|it| files["a.eds"].contains(**it));
        assert_eq!(found.count(), count);
        let has_warning = files["README.md"].contains("anyone on the bus can replace");
        assert_eq!(has_warning, count != 0);
    }
}

#[test]
#[should_panic = "no public Ed25519 key"]
fn a_secret_key_does_not_pass_for_a_public_one() {
    PublicKey::from_pem(&std::fs::read_to_string(key("secret")).unwrap());
}

#[test]
fn a_tight_slot_and_a_missing_identity_are_pointed_out() {
    for (board, vendor_id, count) in [("bluepill", "0", 2), ("nucleo-g474re", "0x40", 0)] {
        let folder = tempfile::tempdir().unwrap();
        let mut command = new(&folder.path().join("a"), "temposonics-mh", board);
        let said = succeed(command.args(["--bootloader", "--vendor-id", vendor_id]));
        let notes = ["may take 25 KiB", "another product's image"];
        assert_eq!(
            notes.iter().filter(|it| said.contains(**it)).count(),
            count,
            "{said}"
        );
    }
}
