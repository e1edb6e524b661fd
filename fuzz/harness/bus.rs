//! Turns bytes into traffic, time and samples for a node, and checks what must always hold: no
//! panic, no frame that the NMT state forbids, and a way back by a communication reset.

use std::path::Path;
use std::sync::LazyLock;

use edsmith_codegen::device::Device;
use edsmith_host::FileFlash;
use edsmith_host::sim::Planned;
use edsmith_runtime::encoder::Sample;
use edsmith_runtime::storage::FlashStorage;
use edsmith_runtime::{Config, Dictionary, Fault, Frame, Instant, NmtState, Node};
use embedded_can::{ExtendedId, Frame as _, StandardId};

macro_rules! files {
    ($($path:literal),*) => { &[$(($path, include_bytes!(concat!("../../", $path)))),*] };
}

const FILES: &[(&str, &[u8])] = files![
    "tests/devices/services.eds",
    "tests/devices/rotary.eds",
    "tests/devices/linear.eds",
    "descriptions/temposonics-mh.toml",
    "descriptions/tr-linear.toml",
    "descriptions/novotechnik-rotary.toml",
    "descriptions/posihall-mcanop.toml",
    "tests/devices/io.toml",
    "tests/devices/endless.toml",
    "tests/devices/redundant.toml",
    "descriptions/temposonics-mh.eds",
    "descriptions/tr-linear.eds",
    "descriptions/novotechnik-rotary.eds",
    "descriptions/posihall-mcanop.eds"
];

static DEVICES: LazyLock<Vec<Planned>> = LazyLock::new(|| {
    let read = |path: &Path| Ok(FILES.iter().find(|file| path == file.0).unwrap().1.to_vec());
    let plan = |path: &str| {
        Device::load(path.as_ref(), None, &read)
            .unwrap()
            .plan()
            .unwrap()
    };
    FILES[..10]
        .iter()
        .map(|file| Planned::new(plan(file.0)))
        .collect()
});

const FAULTS: [Fault; 4] = [
    Fault::Overrun,
    Fault::BusOff,
    Fault::SelfTest,
    Fault::TooHot,
];
const LSS_COMMANDS: &[u8] = &[
    4, 4, 0x11, 0x13, 0x15, 0x17, 1, 3, 8, 38, 0x40, 0x43, 0x46, 0x4C, 0x51, 0x5A,
];
const NMT_COMMANDS: [u8; 8] = [1, 1, 1, 1, 2, 0x80, 0x81, 0x82];

struct Run {
    node: Node<Planned, FlashStorage<FileFlash>>,
    now: Instant,
    room: usize,
}

pub fn run(input: &[u8]) {
    let Some((&[device, start], steps)) = input.split_first_chunk() else {
        return;
    };
    let dictionary = DEVICES[usize::from(device) % 12 % DEVICES.len()].clone();
    let mut run = Run {
        node: Node::new(dictionary, FileFlash::in_memory().into_storage(), ()),
        now: Instant::from_micros(u32::from(start) << 24),
        room: usize::MAX,
    };
    run.node.start(Config::new(), run.now);
    for &step in steps.as_chunks().0 {
        run.step(step);
        run.poll();
    }
    run.recover();
}

impl Run {
    fn receive(&mut self, frame: Option<Frame>) {
        self.node.receive(&frame.unwrap(), self.now);
    }

    fn step(&mut self, [kind, a, b, data @ ..]: [u8; 11]) {
        let (number, id) = (
            u64::from_le_bytes(data),
            u16::from(self.node.node_id().unwrap_or(1)),
        );
        let standard = |id: u16| StandardId::new(id & 0x7FF).unwrap();
        let some = &data[..usize::from(b % 9)];
        let frame = match kind % 16 {
            0..=5 => Frame::new(
                standard(0x600 + id),
                &self.request(kind % 16 == 0, [a, b], data),
            ),
            6 => Frame::new(standard(0x600 + id), &data),
            7 => Frame::new(standard(0), &[NMT_COMMANDS[usize::from(a % 8)], 0]),
            8 => {
                let (command, small) = (
                    LSS_COMMANDS[usize::from(a % 16)],
                    data.map(|it| it >> (b % 8)),
                );
                Frame::new(standard(0x7E5), &[&[command], &small[1..]].concat())
            }
            9 => Frame::new(
                standard(u16::from(a % 16) * 0x80 + id * u16::from(a >> 7)),
                some,
            ),
            10 if a < 200 => Frame::new_remote(standard(u16::from(a % 16) * 0x80 + id), some.len()),
            10 => Frame::new(ExtendedId::new(number as u32 >> 3).unwrap(), some),
            11 => Frame::new(standard(u16::from_le_bytes([data[7], a])), some),
            12 => return self.now = self.now.plus_micros((number as u32 >> 2) >> (a % 30)),
            13 => {
                let sample = |shift: u8| match shift % 80 {
                    64.. => Sample::LOST,
                    shift => Sample::nanometres(number as i64 >> shift),
                };
                let levels = [number as i32 >> (a % 32), (number >> 32) as i32];
                self.node.set_input_pins(some, &levels, self.now);
                self.node.get_output_pins(&mut [0; 5], &mut [0; 3]);
                return self.node.measure(&[sample(a), sample(b)], self.now);
            }
            14 => return self.node.report(FAULTS[usize::from(a % 4)], b % 2 == 0),
            _ => {
                return self.room = if a < 64 {
                    usize::from(b % 3)
                } else {
                    usize::MAX
                };
            }
        };
        self.receive(frame);
    }

    /// A request for an entry that exists, mostly with a value that has a chance.
    fn request(&self, any_command: bool, choice: [u8; 2], data: [u8; 8]) -> [u8; 8] {
        let tables = self.node.dictionary().__tables();
        let entries = tables.rows;
        let pick =
            |choice: [u8; 2]| &entries[usize::from(u16::from_le_bytes(choice)) % entries.len()];
        let (address, other) = (pick(choice).address(), pick([data[6], data[7]]));
        let random = u32::from_le_bytes([data[0], data[1], data[2], data[3]]);
        let value = match (address.index(), data[4] % 8) {
            (0x1010, 0..6) => u32::from_le_bytes(*b"save"),
            (0x1011, 0..6) => u32::from_le_bytes(*b"load"),
            (_, 0) => other
                .address()
                .mapping(tables.traits_of(other).kind.size() * 8),
            (_, 1) => random & 0xC000_07FF,
            (_, 2) => random,
            (_, 3) => 0,
            _ => random >> (16 + data[5] % 16),
        };
        let ([low, high], [a, b, c, d]) = (address.index().to_le_bytes(), value.to_le_bytes());
        [
            if any_command { data[5] } else { 0x22 },
            low,
            high,
            address.subindex(),
            a,
            b,
            c,
            d,
        ]
    }

    fn poll(&mut self) -> Vec<Frame> {
        let (before, mut sent) = (self.node.state(), Vec::new());
        self.node.poll(self.now, |frame| {
            sent.push(*frame);
            sent.len() <= self.room
        });
        sent.truncate(self.room);
        assert!(sent.len() < 300, "a flood of frames");
        // An LSS store may restart the node within the poll.
        if before == self.node.state() && !sent.iter().any(|frame| frame.raw_id() == 0x7E4) {
            sent.iter().for_each(|frame| self.check_state_allows(frame));
        }
        sent
    }

    fn check_state_allows(&self, frame: &Frame) {
        let (state, dictionary) = (self.node.state(), self.node.dictionary());
        let tables = dictionary.__tables();
        let is_on = |slot: edsmith_runtime::tables::Slot| {
            let at = usize::from(slot.at);
            let memory = [dictionary.__values(), tables.constants].concat();
            let bytes = memory.get(at..at + 4);
            let cob_id = bytes.map(|bytes| u32::from_le_bytes(bytes.try_into().unwrap()));
            cob_id.is_some_and(|cob_id| cob_id & 0x1FFF_FFFF == frame.raw_id())
        };
        let is_error_control =
            matches!(*frame.data(), [byte] if byte == 0 || byte & 0x7F == state as u8);
        let allowed = match state {
            NmtState::Initialising => false,
            NmtState::Stopped => is_error_control,
            NmtState::PreOperational => {
                let is_sdo = frame.raw_id() == 0x580 + u32::from(self.node.node_id().unwrap());
                let others = tables.sdo_channels.iter().map(|channel| channel.reply);
                is_error_control
                    || is_sdo
                    || others
                        .chain([tables.emcy.cob_id, tables.sync.cob_id])
                        .any(is_on)
            }
            NmtState::Operational => true,
        };
        assert!(allowed, "{frame} in the state {state:?}");
    }

    fn recover(&mut self) {
        self.room = usize::MAX;
        // Out of any bit-rate switch, and with a node-ID that LSS cannot have taken away.
        for _ in 0..3 {
            self.now = self.now.plus_micros(70_000_000);
            self.poll();
        }
        let lss = |bytes: [u8; 2]| {
            Frame::standard(0x7E5, u64::from(u16::from_le_bytes(bytes)).to_le_bytes())
        };
        let (pre_operational, reset) =
            (Frame::standard(0, [0x80, 0]), Frame::standard(0, [0x82, 0]));
        for frame in [
            pre_operational,
            lss([4, 1]),
            lss([0x11, 1]),
            lss([4, 0]),
            reset,
        ] {
            self.receive(Some(frame));
            self.poll();
            self.poll();
        }
        self.node.report(Fault::BusOff, false);
        self.receive(Some(pre_operational));
        self.receive(Some(Frame::standard(
            0x601,
            [0x40, 0x18, 0x10, 0, 0, 0, 0, 0],
        )));
        let answers =
            |frame: &Frame| frame.raw_id() == 0x581 && frame.data()[1..5] == [0x18, 0x10, 0, 4];
        assert!(
            self.poll().iter().any(answers),
            "no answer after a communication reset"
        );
    }
}
