//! What a script cannot say of CiA 401: the pins as an application sees them, and doing without.

use edsmith_macros::canopen_device;
use edsmith_runtime::storage::Storage;
use edsmith_runtime::{Config, Dictionary, Node};

use crate::harness::Rig;

#[canopen_device("tests/devices/io.toml")]
struct Module;

fn outputs<S: Storage>(node: &mut Node<Module, S>) -> ([u8; 5], [i32; 3]) {
    let (mut digital, mut analogue) = ([0xAA; 5], [7; 3]);
    node.get_output_pins(&mut digital, &mut analogue);
    (digital, analogue)
}

#[test]
fn an_application_that_leaves_the_pins_alone_has_plain_entries() {
    let mut rig = Rig::booted(Module::new(), (), ());
    rig.send("000#0101");
    // No event is enabled, and the polarity inverts.
    rig.send("601#2F05600000000000");
    rig.send("601#2F026001FF000000");
    rig.node.dictionary_mut().set(module::X6000_01, 0x0F);
    rig.node.dictionary_mut().set(module::X6401_01, 1);
    assert_eq!(rig.poll(), ["181#0F00", "281#01000000"]);

    rig.send("201#5500");
    rig.send("000#0201");
    let od = rig.node.dictionary();
    assert_eq!(od.get(module::X6200_01), 0x55);
    let views = [module::X6102_01, module::X6300_01].map(|view| od.get(view));
    assert_eq!(views, [0, 0]);
}

#[test]
fn what_was_stored_in_separate_views_is_merged() {
    let storage = edsmith_host::FileFlash::in_memory().into_storage();
    let mut rig = Rig::booted(Module::new(), storage, ());
    rig.send("601#2F07620101000000");
    rig.send("601#2B07630100800000");
    assert_eq!(rig.send("601#2310100173617665"), ["581#6010100100000000"]);
    rig.node.start(Config::new(), rig.now);
    outputs(&mut rig.node);
    let od = rig.node.dictionary();
    assert_eq!(od.get(module::X6307_01), 0x8001);
    assert_eq!(od.get(module::X6207_02), 0x80);
}

#[test]
fn lists_of_any_length_suit_and_levels_saturate() {
    let mut rig = Rig::booted(Module::new(), (), ());
    (rig.node).set_input_pins(&[1, 2, 3, 4, 5], &[40_000, -40_000, 9], rig.now);
    rig.node.set_input_pins(&[6], &[], rig.now);
    let od = rig.node.dictionary();
    assert_eq!(od.get(module::X6120_01), 0x0403_0206);
    let analogue = [module::X6401_01, module::X6401_02].map(|entry| od.get(entry));
    assert_eq!(analogue, [i16::MAX, i16::MIN]);
    assert_eq!(outputs(&mut rig.node), ([0; 5], [0; 3]));
}

#[test]
fn the_application_commands_with_write_and_a_new_start_is_a_power_up() {
    let mut rig = Rig::booted(Module::new(), (), ());
    rig.node.write(module::X6300_01, 0x0201).unwrap();
    rig.node.write(module::X6411_02, -3).unwrap();
    assert_eq!(outputs(&mut rig.node), ([1, 2, 0, 0, 0], [0, -3, 0]));
    rig.node.start(Config::new(), rig.now);
    assert_eq!(outputs(&mut rig.node), ([0; 5], [0; 3]));
}

#[test]
fn another_device_has_no_pins() {
    let (mut rig, mut digital) = (Rig::plain(), [0xFF]);
    rig.node.set_input_pins(&[1], &[1], rig.now);
    rig.node.get_output_pins(&mut digital, &mut []);
    assert_eq!((digital, rig.poll().len()), ([0], 0));
}
