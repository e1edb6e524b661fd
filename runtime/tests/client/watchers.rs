//! Heartbeats and emergencies.

use std::time::Duration;

use edsmith_runtime::client::HeartbeatEvent::{BootUp, Lost, State};
use edsmith_runtime::client::{Client, Emergency, HeartbeatMonitor, Link};
use edsmith_runtime::entry::{Entry, ReadOnly};
use edsmith_runtime::{Frame, Instant, NmtState};

use crate::dialogue::client;

fn frame(text: &str) -> Frame {
    text.parse().unwrap()
}

#[test]
fn a_heartbeat_is_missed_once_and_only_after_the_first() {
    let at = Instant::from_millis;
    let running = Some(State(NmtState::Operational));
    let mut monitor = HeartbeatMonitor::new(5, Duration::from_millis(150));
    assert_eq!(monitor.receive(&frame("705#00"), at(0)), Some(BootUp));
    assert_eq!(monitor.poll(at(1000)), None);

    assert_eq!(monitor.receive(&frame("705#05"), at(1000)), running);
    assert_eq!(monitor.receive(&frame("705#05"), at(1100)), None);
    for other in ["706#05", "705#R1", "00000705#05", "705#03"] {
        assert_eq!(monitor.receive(&frame(other), at(1200)), None);
    }
    assert_eq!(monitor.deadline(), Some(at(1250)));
    assert_eq!(monitor.poll(at(1249)), None);
    assert_eq!(monitor.poll(at(1250)), Some(Lost));
    assert_eq!((monitor.poll(at(1500)), monitor.state()), (None, None));
    assert_eq!(monitor.receive(&frame("705#05"), at(1600)), running);
}

#[test]
fn an_emergency_is_put_into_words() {
    let (node_id, emergency) = Emergency::from_frame(&frame("0FF#3081110102030405")).unwrap();
    assert_eq!((node_id, emergency.data), (127, [1, 2, 3, 4, 5]));
    let words = "EMCY 8130h: heartbeat or life guarding failed";
    assert_eq!(emergency.to_string(), words);
    assert!(emergency.register_names().eq(["generic", "communication"]));
    for other in ["080#000000", "081#0000", "101#000000"] {
        assert_eq!(Emergency::from_frame(&frame(other)), None);
    }
}

#[test]
fn an_observer_sees_what_comes_during_a_read() {
    let link = client("601#4001100000000000 081#005081 581#4F01100081000000").into_link();
    let mut codes = Vec::new();
    let link = link.inspect(|frame, _| codes.extend(Emergency::from_frame(frame)));
    let register = Client::new(link, 1).read(Entry::<u8, ReadOnly>::new(0x1001, 0));
    assert_eq!((register, codes[0].1.code), (Ok(0x81), 0x5000));
}
