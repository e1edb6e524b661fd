//! The patterns of CiA 303-3, with a character for each 200 ms.

use edsmith_runtime::{Fault, Instant};

use crate::harness::{Rig, services};

fn patterns(rig: &Rig, step_ms: u32) -> [String; 2] {
    let leds = || (0..12).map(|step| rig.node.leds(Instant::from_millis(step * step_ms)));
    let draw = |lit| if lit { '#' } else { '.' };
    [
        leds().map(|it| draw(it.run)).collect(),
        leds().map(|it| draw(it.error)).collect(),
    ]
}

#[test]
fn the_leds_tell_state_and_error() {
    let mut rig = Rig::plain();
    assert_eq!(patterns(&rig, 200), ["#.#.#.#.#.#.", "............"]);
    rig.send("000#0101");
    rig.node.report(Fault::ErrorPassive, true);
    assert_eq!(patterns(&rig, 200), ["############", "#.....#....."]);

    rig.node
        .write(services::CONSUMER_TIME_1, 0x0002_0001)
        .unwrap();
    rig.node.write(services::ERROR_BEHAVIOUR_1, 2).unwrap();
    rig.send("702#05");
    rig.after(1000);
    assert_eq!(patterns(&rig, 200), ["#.....#.....", "#.#.....#.#."]);

    rig.node.report(Fault::BusOff, true);
    assert_eq!(patterns(&rig, 200)[1], "############");
    rig.send("7E5#0401000000000000");
    assert_eq!(patterns(&rig, 50), ["#.#.#.#.#.#.", ".#.#.#.#.#.#"]);
}
