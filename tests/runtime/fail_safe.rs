//! The hook that sends a device of any profile to its safe state.

use edsmith_runtime::{Application, Dictionary, Fault, Hazard};

use crate::harness::{Rig, Services, services};

/// Each hazard, with the output as the hook found it.
#[derive(Default)]
struct Valve(Vec<(Hazard, u16)>);

impl Application<Services> for Valve {
    fn on_fail_safe(&mut self, od: &mut Services, hazard: Hazard) {
        self.0.push((hazard, od.get(services::OUTPUT)));
        od.set(services::OUTPUT, 1);
    }
}

/// What the hook hears if this happens to an operational device whose output is 2.
fn hazards(happen: impl FnOnce(&mut Rig<Services, (), Valve>)) -> Vec<(Hazard, u16)> {
    let mut rig = Rig::booted(Services::new(), (), Valve::default());
    rig.send("000#0101");
    rig.send("201#0200");
    happen(&mut rig);
    std::mem::take(&mut rig.node.application_mut().0)
}

fn after_frames(frames: &[&str]) -> Vec<(Hazard, u16)> {
    hazards(|rig| {
        for frame in frames {
            rig.send(frame);
        }
        rig.after(200_000);
        rig.after(200_000);
    })
}

#[test]
fn each_hazard_is_told_once() {
    for (hazard, frames) in [
        (Hazard::Stopped, &["000#0201"][..]),
        (Hazard::Reset, &["000#8101"]),
        (Hazard::Reset, &["000#8201"]),
        (Hazard::MasterLost, &["601#2316100164000900", "709#05"]),
        (
            Hazard::MasterLost,
            &["601#2B0C100032000000", "601#2F0D100002000000", "701#R"],
        ),
        (Hazard::RpdoTimeout, &["601#2B00140564000000", "201#0200"]),
    ] {
        assert_eq!(after_frames(frames), [(hazard, 2)], "{frames:?}");
    }
    let bus_off = hazards(|rig| rig.node.report(Fault::BusOff, true));
    assert_eq!(bus_off, [(Hazard::BusOff, 2)]);
    let self_test = hazards(|rig| rig.node.report(Fault::SelfTest, true));
    assert_eq!(self_test, [(Hazard::SelfTest, 2)]);
}

#[test]
fn power_up_pre_operational_and_lesser_errors_are_none() {
    assert_eq!(after_frames(&["201#02", "000#8001"]), []);
    assert_eq!(hazards(|rig| rig.node.report(Fault::Overrun, true)), []);
}
