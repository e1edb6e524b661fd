//! CiA 401 on descriptions other than the one that `tests/scripts/io` uses.

use std::path::Path;

use crate::support::{self, Finished, edsmith, root, run, succeed};

fn simulate(device: &Path, script: &str) -> Finished {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    let mut command = edsmith();
    command.arg("sim").arg(device).arg("--node-id=1");
    run(command.arg("--script").arg(file.path()))
}

#[track_caller]
fn passes(device: &Path, script: &str) {
    let Finished { status, stderr, .. } = simulate(device, script);
    assert_eq!(status, 0, "{}\n{stderr}", device.display());
}

const DIGITAL_IN: &str = "set 6000:01 0xA5
    send 601#4000600100000000
    expect 581#4F006001A5000000";
const ANALOGUE_IN: &str = "set 6401:01 0x1234
    send 601#4001640100000000
    expect 581#4B01640134120000";
const DIGITAL_OUT: &str = "expect-output 6200:01 0
    send 601#2F0062015A000000
    expect-output 6200:01 0x5A
    send 000#0201
    expect-output 6200:01 0";
const ANALOGUE_OUT: &str = "expect-output 6411:01 0
    send 601#2B116401FEFF0000
    expect-output 6411:01 -2
    send 000#8101
    expect-output 6411:01 0";
const ALL: &[&str] = &[DIGITAL_IN, ANALOGUE_IN, DIGITAL_OUT, ANALOGUE_OUT];

#[test]
fn the_module_that_init_writes_has_pins() {
    let folder = tempfile::tempdir().unwrap();
    let device = folder.path().join("module.toml");
    succeed(edsmith().arg("init").arg(&device).arg("--profile=io"));
    ALL.iter().for_each(|script| passes(&device, script));
}

#[test]
fn the_modules_of_the_corpus_have_pins_and_fail_safe() {
    let Some(corpus) = support::corpus() else {
        return;
    };
    // This file's error modes default to "hold".
    let holds = "send 601#2F0062015A000000
        send 601#2B116401FEFF0000
        send 000#0201
        expect-output 6200:01 0x5A
        expect-output 6411:01 -2";
    let views = "set 6100:01 0x0180
        send 601#4000600200000000
        expect 581#4F00600201000000
        send 601#2B07630100010000
        send 601#2320630103000000
        expect-output 6200:01 3
        send 000#0201
        expect-output 6200:02 1";
    for (file, scripts) in [
        (
            "canfestival-ds401-slave.eds",
            &[DIGITAL_IN, ANALOGUE_IN, holds][..],
        ),
        ("canopennode-demo.eds", ALL),
        ("esacademy-cia401-io.eds", ALL),
        ("kingpigeon-m150c.dcf", &ALL[..3]),
        ("roboteq-motor-controller.eds", &[ANALOGUE_IN]),
        ("roboteq-v80beta.eds", &[ANALOGUE_IN]),
        ("systec-3301001-0.eds", &ALL[..3]),
        ("systec-3301002-1.eds", &ALL[..3]),
        ("systec-io-c12.eds", ALL),
        ("systec-iox1-16di-8do.eds", &[DIGITAL_IN, DIGITAL_OUT]),
        ("systec-iox2-24di.eds", &[DIGITAL_IN]),
        ("systec-mm217-v3y-0.eds", &ALL[..3]),
        ("systec-mm217-y-0.eds", &ALL[..3]),
        ("uniswarm-uio44.eds", &[ALL, &[views]].concat()),
        ("uniswarm-uio8ad-v1-0-1.eds", &[ALL, &[views]].concat()),
        ("uniswarm-uio8ad-v1-0-3.eds", ALL),
    ] {
        for script in scripts {
            passes(&corpus.join(file), script);
        }
    }
}

#[test]
fn a_wrong_level_or_entry_is_explained() {
    for (line, message) in [
        ("expect-output 6300:01 1", "the output is 0x0000 at"),
        ("expect-output 6411:01 1", "the output is 0 at"),
        ("expect-output 6000:01 0", "6000:01 is no output"),
        ("expect-output 6200:01 on", "`on` is no number"),
        ("set 6000:09 1", "has no entry 6000:09"),
        ("set 6000:01 256", "256 does not fit 6000:01"),
        ("set 6401:01 -32769", "does not fit"),
        ("set 6401:01 0.5", "holds whole numbers"),
        ("set 1000 1", "1000:00 is constant"),
        ("set 1008 1", "holds no number"),
        ("set 2:6000:01 1", "no device has the node-ID 2"),
        ("set 600 1", "`600` is no entry"),
    ] {
        let finished = simulate(&root().join("tests/devices/io.toml"), line);
        assert_eq!(finished.status, 1, "{line}");
        assert!(finished.stderr.contains(message), "{}", finished.stderr);
    }
}
