//! The application's own errors, and other nodes' EMCYs.

use edsmith_runtime::{Application, Emergency, NmtState};

use crate::harness::{Controller, Rig};

#[test]
fn two_errors_that_share_a_bit_do_not_clear_each_other() {
    let mut rig = Rig::plain();
    rig.node.raise_error(0x2310, 0x02, [0; 5]);
    rig.node.raise_error(0x2320, 0x02, [0; 5]);
    rig.poll();
    rig.node.end_error(0x2310);
    assert_eq!(rig.poll(), ["081#0000030000000000"]);
    rig.node.end_error(0x2310);
    assert!(rig.poll().is_empty());
    rig.node.end_error(0x2320);
    assert_eq!(rig.poll(), ["081#0000000000000000"]);
}

#[test]
fn an_error_outlasts_a_communication_reset_and_not_a_node_reset() {
    let mut rig = Rig::plain();
    rig.node.raise_error(0x3100, 0x04, [1, 2, 3, 4, 5]);
    rig.poll();
    assert_eq!(rig.send("000#8201"), ["701#00", "081#0031050102030405"]);
    assert_eq!(rig.node.dictionary().error_register(), 0x05);
    assert_eq!(rig.send("000#8101"), ["701#00"]);
    assert_eq!(rig.node.dictionary().error_register(), 0);
}

#[test]
fn an_error_beyond_the_eighth_keeps_the_register_set() {
    let mut rig = Rig::plain();
    for code in 0xFF01..=0xFF09 {
        rig.node.raise_error(code, 0x80, [0; 5]);
        assert_eq!(rig.poll().len(), 1);
    }
    (0xFF01..=0xFF08).for_each(|code| rig.node.end_error(code));
    assert_eq!(rig.node.dictionary().error_register(), 0x81);
    rig.node.clear_error(0x80);
    assert_eq!(rig.node.dictionary().error_register(), 0);
}

#[test]
fn a_grave_error_is_told_before_the_node_stops() {
    let mut rig = Rig::booted(Controller::new(), (), ());
    rig.node.raise_error(0x6100, 0, [0; 5]);
    rig.node.follow_error_behaviour(2);
    assert_eq!(rig.poll(), ["081#0061010000000000"]);
    assert_eq!(rig.node.state(), NmtState::Stopped);
}

#[derive(Default)]
struct Listener(Vec<(u8, u16, u8, [u8; 5])>);

impl Application<Controller> for Listener {
    fn on_emergency(&mut self, _: &mut Controller, node_id: u8, it: Emergency) {
        self.0.push((node_id, it.code, it.register, it.data));
    }
}

#[test]
fn the_emcys_that_1028h_lists_reach_the_application() {
    let mut rig = Rig::booted(Controller::new(), (), Listener::default());
    rig.send("082#1023030102030405");
    rig.send("083#0050010000000000");
    assert_eq!(rig.send("601#2328100383000000"), ["581#6028100300000000"]);
    rig.send("083#0042090000000000");
    rig.send("000#0201");
    rig.send("082#0000000000000000");
    let heard = [(2, 0x2310, 3, [1, 2, 3, 4, 5]), (3, 0x4200, 9, [0; 5])];
    assert_eq!(rig.node.application().0, heard);
}
