//! The services decode their settings in advance, and must follow the application's changes too.

use edsmith_runtime::Abort;
use edsmith_runtime::types::TimeOfDay;

use crate::harness::{Controller, Rig, services};

#[test]
fn a_setter_starts_the_heartbeat() {
    let mut rig = Rig::plain();
    rig.node.dictionary_mut().set_heartbeat_time(10);
    assert_eq!(rig.node.poll_at(), rig.now);
    rig.poll();
    assert_eq!(rig.after(10_000), ["701#7F"]);
}

#[test]
fn a_setter_moves_a_pdo() {
    let mut rig = Rig::plain();
    rig.send("000#0101");
    rig.node.dictionary_mut().set_rpdo1_cob_id(0x222);
    rig.send("201#0100");
    assert_eq!(rig.node.dictionary().output(), 0);
    rig.send("222#0200");
    assert_eq!(rig.node.dictionary().output(), 2);

    rig.node.dictionary_mut().set_tpdo1_cob_id(0x1A0);
    assert_eq!(rig.poll(), ["1A0#2211"]);
}

#[test]
fn a_copy_of_the_dictionary_can_take_its_place() {
    let mut rig = Rig::plain();
    rig.send("000#0101");
    let copy = rig.node.dictionary().clone();
    rig.node.dictionary_mut().set_rpdo1_cob_id(0x222);
    rig.poll();
    *rig.node.dictionary_mut() = copy;
    rig.send("201#0100");
    assert_eq!(rig.node.dictionary().output(), 1);
}

#[test]
fn only_a_producer_sends_the_time() {
    let time = TimeOfDay {
        millis: 0x0102_0304,
        days: 0x0506,
    };
    let mut producer = Rig::booted(Controller::new(), (), ());
    assert!(producer.node.send_time(time));
    assert_eq!(producer.poll(), ["100#040302010605"]);

    let mut consumer = Rig::plain();
    assert!(!consumer.node.send_time(time));
    assert!(consumer.poll().is_empty());
}

#[test]
fn a_mapping_from_a_setter_counts_from_the_next_start_of_its_pdo() {
    let mut rig = Rig::plain();
    rig.send("000#0101");
    let od = rig.node.dictionary_mut();
    od.set_tpdo1_mapping_slot_1(0x2201_0020);
    od.set_input(0x3344);
    assert_eq!(rig.poll(), ["181#4433"]);
    rig.send("000#8001");
    assert_eq!(rig.send("000#0101"), ["181#0D0C0B0A"]);
}

/// No node is watched twice (CiA 301, 7.5.2.19).
#[test]
fn a_write_is_checked_against_settings_that_no_poll_has_seen() {
    let mut rig = Rig::plain();
    let request = "601#2316100164000900".parse().unwrap();
    rig.node.receive(&request, rig.now);
    let result = rig.node.write(services::X1016_02, 0x0009_00C8);
    assert_eq!(result, Err(Abort::INCOMPATIBLE_PARAMETER));
}

#[edsmith_macros::canopen_device("descriptions/tr-linear.toml", variant = "tr-la46")]
struct Switched;

#[test]
fn switches_beyond_their_limits_set_nothing() {
    use edsmith_runtime::BitRate::{Kbit125, Kbit250, Kbit500};
    use edsmith_runtime::{Config, Instant, Node};

    for (set, in_force) in [
        ((63, Kbit125), (63, Kbit125)),
        ((63, Kbit250), (63, Kbit500)),
        ((64, Kbit125), (1, Kbit500)),
    ] {
        let mut node = Node::new(Switched::new(), (), ());
        node.start(Config::new().switches(set.0, set.1), Instant::default());
        assert_eq!((node.node_id().unwrap(), node.bit_rate()), in_force);
    }
}
