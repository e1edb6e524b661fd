//! The library's main loop, on a fake controller.

use std::collections::VecDeque;

use edsmith_firmware::can::Health;
use edsmith_firmware::{Bench, Can, Link, Logic};
use edsmith_macros::canopen_device;
use edsmith_runtime::storage::Storage;
use edsmith_runtime::{Application, BitRate, Config, Frame, Instant, Node};

#[canopen_device("descriptions/posihall-mcanop.toml")]
struct Device;

/// It has one transmit buffer, which empties only when the test says so.
#[derive(Default)]
struct Controller {
    rate: Option<BitRate>,
    received: VecDeque<Frame>,
    buffer: Option<Frame>,
    health: Health,
}

impl Can for Controller {
    fn reaches(&self, rate: BitRate) -> bool {
        rate != BitRate::Kbit800
    }

    fn set_bit_rate(&mut self, rate: BitRate) {
        (self.rate, self.buffer) = (Some(rate), None);
    }

    fn receive(&mut self) -> Option<Frame> {
        self.received.pop_front()
    }

    fn send(&mut self, frame: &Frame) -> bool {
        self.buffer.is_none() && self.buffer.replace(*frame).is_none()
    }

    fn is_idle(&mut self) -> bool {
        self.buffer.is_none()
    }

    fn health(&mut self) -> Health {
        self.health
    }
}

/// A program that wakes only when the link asks for it, or a frame comes.
struct Sleeper {
    node: Node<Device>,
    link: Link<Controller>,
    now: Instant,
    wakings: u32,
    acknowledges: bool,
}

impl Sleeper {
    fn booted() -> Self {
        let mut it = Self {
            node: Node::new(Device::new(), (), ()),
            link: Link::new(Controller::default()),
            now: Instant::from_micros(u32::MAX - 5000),
            wakings: 0,
            acknowledges: true,
        };
        it.link.start(&mut it.node, Config::new(), it.now);
        assert_eq!(it.exchange(&[], 10), ["77F#00"]);
        it
    }

    fn exchange(&mut self, frames: &[&str], millis: u32) -> Vec<String> {
        let frames = frames.iter().map(|it| it.parse::<Frame>().unwrap());
        self.link.can_mut().received.extend(frames);
        let (end, mut sent) = (self.now.plus_micros(1000 * millis), Vec::new());
        while !self.now.has_reached(end) {
            let wake = self.link.step(&mut self.node, self.now);
            let left = self.link.can_mut().buffer.take_if(|_| self.acknowledges);
            sent.extend(left.map(|frame| frame.to_string()));
            self.now = if wake.has_reached(end) { end } else { wake };
            self.wakings += 1;
        }
        sent
    }
}

#[test]
fn on_a_quiet_bus_a_program_wakes_only_for_the_nodes_timers() {
    let mut program = Sleeper::booted();
    // A heartbeat each second.
    program.exchange(&["67F#2B171000E8030000"], 10);
    program.wakings = 0;
    assert_eq!(program.exchange(&[], 10_000), ["77F#7F"; 10]);
    // Once to send each, and once to see that it has left.
    assert!(program.wakings <= 1 + 2 * 10, "{}", program.wakings);
}

#[test]
fn a_bus_off_is_noticed_without_a_frame_or_a_timer() {
    let mut program = Sleeper::booted();
    program.acknowledges = false;
    program.exchange(&["67F#4000100000000000"], 5);
    program.link.can_mut().health.bus_off = true;
    program.exchange(&[], 2);
    assert!(program.node.leds(program.now).error);
    program.link.can_mut().health.bus_off = false;
    program.acknowledges = true;
    let sent = program.exchange(&[], 100);
    assert!(sent.iter().any(|it| it.starts_with("0FF#4081")), "{sent:?}");
}

#[test]
fn a_rate_out_of_reach_is_refused_and_another_waits_for_the_last_frame() {
    let mut program = Sleeper::booted();
    let refused = program.exchange(&["7E5#0401000000000000", "7E5#1300010000000000"], 1);
    assert_eq!(refused, ["7E4#1301000000000000"]);
    // After a long sleep, the answer finds nobody to acknowledge it.
    program.exchange(&[], 5000);
    program.acknowledges = false;
    program.exchange(&["7E5#1300020000000000", "7E5#1501000000000000"], 45);
    assert_eq!(program.link.can_mut().rate, Some(BitRate::Kbit125));
    program.exchange(&[], 10);
    assert_eq!(program.link.can_mut().rate, Some(BitRate::Kbit500));
}

struct Ticks(u32);

impl Application<Device> for Ticks {}

impl Logic<Device> for Ticks {
    fn tick<S: Storage>(node: &mut Node<Device, S, Self>, _: Instant) {
        node.application_mut().0 += 1;
    }
}

#[test]
fn a_bench_ticks_each_millisecond_and_keeps_what_is_saved() {
    let mut bench = Bench::start(Device::new(), Ticks(0), Config::new());
    assert_eq!(bench.wait_millis(250), ["77F#00"]);
    assert_eq!(bench.node_mut().application().0, 1 + 250);
    bench.send("67F#2B17100064000000");
    assert_eq!(bench.send("67F#2310100173617665"), ["5FF#6010100100000000"]);
    bench.send("67F#2B17100000000000");
    bench.send("000#817F");
    assert_eq!(bench.send("67F#4017100000000000"), ["5FF#4B17100064000000"]);
}
