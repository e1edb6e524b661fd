//! A busy transmitter, late polls, and a clock that wraps.

use edsmith_runtime::{Instant, NmtState};

use crate::harness::{Rig, Services, services};

#[test]
fn a_busy_transmitter_loses_no_reply_and_does_not_block() {
    let mut rig = Rig::plain();
    rig.room = 0;
    assert!(rig.send("601#4000100000000000").is_empty());
    rig.send("000#0101");
    assert_eq!(rig.node.state(), NmtState::Operational);
    rig.node.dictionary_mut().set_input(7);
    rig.after(5_000_000);
    rig.room = 1;
    assert_eq!(rig.poll(), ["581#4300100091010000"]);
    rig.room = 5;
    assert_eq!(rig.poll(), ["181#0700"]);
}

#[test]
fn a_block_upload_goes_on_as_there_is_room() {
    let mut rig = Rig::plain();
    rig.send("601#A40810007F000000");
    rig.room = 1;
    assert_eq!(rig.send("601#A300000000000000"), ["581#0145766572792073"]);
    rig.room = 5;
    assert_eq!(rig.poll(), ["581#8265727669636500"]);
}

#[test]
fn eight_emcys_queue_and_then_an_overrun_is_reported() {
    let mut rig = Rig::plain();
    rig.room = 0;
    for number in 1..=10 {
        rig.node.raise_error(0xFF00 + number, 0x80, [0; 5]);
        rig.poll();
    }
    rig.room = 20;
    let mut expected: Vec<_> = (1..=8)
        .map(|number| format!("081#{number:02}FF810000000000"))
        .collect();
    // The ninth and tenth share a place, so the ninth is lost.
    let rest = [
        "081#0AFF810000000000",
        "081#1081910000000000",
        "081#0000810000000000",
    ];
    expected.extend(rest.map(String::from));
    assert_eq!(rig.poll(), expected);
}

#[test]
fn a_synchronous_tpdo_that_misses_the_window_is_dropped() {
    let mut rig = Rig::plain();
    rig.node.write(services::SYNC_WINDOW, 2000).unwrap();
    rig.send("000#0101");
    for (delay, frames) in [(2000, 1), (2001, 0)] {
        rig.room = 0;
        rig.send("080#");
        rig.room = 1;
        assert_eq!(rig.after(delay).len(), frames);
    }
}

#[test]
fn timers_keep_their_rate_through_late_polls_and_the_wrap() {
    let mut rig = Rig::starting_at(
        Instant::from_micros(u32::MAX - 2_000_000),
        Services::new(),
        (),
        (),
    );
    rig.node.write(services::HEARTBEAT_TIME, 7).unwrap();
    rig.node.write(services::TPDO1_EVENT_TIMER, 10).unwrap();
    rig.send("000#0101");
    let frames: Vec<_> = (0..10_000).flat_map(|_| rig.after(700)).collect();
    let count = |id| frames.iter().filter(|frame| frame.starts_with(id)).count();
    assert_eq!((count("701"), count("181")), (1000, 700));
    assert_eq!(rig.after(1_000_000).len(), 2, "a stall causes no burst");
}

#[test]
fn poll_at_tells_the_next_deadline() {
    let mut rig = Rig::plain();
    assert_eq!(rig.node.poll_at(), Instant::from_millis(60_000));
    rig.send("601#2B17100064000000");
    assert_eq!(rig.node.poll_at(), Instant::from_millis(100));
    assert_eq!(rig.after(103_000), ["701#7F"]);
    assert_eq!(rig.node.poll_at(), Instant::from_millis(200));
}

#[test]
fn the_bit_rate_changes_between_the_two_delays() {
    let mut rig = Rig::plain();
    for request in ["0401000000000000", "1300020000000000", "150A000000000000"] {
        rig.send(&format!("7E5#{request}"));
    }
    rig.send("601#4000100000000000");
    assert!(rig.after(9_999).is_empty());
    assert_eq!(rig.node.bit_rate().kbit(), 125);
    assert!(rig.after(1).is_empty());
    assert_eq!(rig.node.bit_rate().kbit(), 500);
    assert!(rig.after(9_999).is_empty());
    assert_eq!(rig.after(1), ["581#4300100091010000"]);
}
