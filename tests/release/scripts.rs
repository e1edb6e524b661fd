use std::fs;

use crate::support::release::Release;
use crate::support::{run, sim_of_script};

/// The scripts that expect a result which has since been corrected.
const CORRECTED: [&str; 6] = [
    // 1002h has bit 16 set, as the manual says.
    "novotechnik/dictionary",
    "novotechnik/faults",
    "novotechnik/network",
    // Channels that disagree raise the alarm.
    "novotechnik/two-channels",
    // The manual's range for 1803h:01 includes 381h.
    "posihall/dictionary",
    // The SYNC with the start value is the first that a TPDO counts.
    "runtime/tpdo",
];

#[test]
fn its_scripts_and_behaviour_files_run() {
    let Some(release) = Release::first() else {
        return;
    };
    let folder = tempfile::tempdir().unwrap();
    release.unpack(
        &["descriptions", "tests/devices", "tests/scripts"],
        folder.path(),
    );
    let scripts = release.list(&["tests/scripts"]);
    let failing = scripts.iter().filter(|script| {
        let text = fs::read_to_string(folder.path().join(script)).unwrap();
        run(sim_of_script(&text).arg(script).current_dir(&folder)).status != 0
    });
    let expected = CORRECTED.map(|name| format!("tests/scripts/{name}.script"));
    assert_eq!(failing.collect::<Vec<_>>(), Vec::from_iter(&expected));
}
