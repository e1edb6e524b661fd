//! A node 1 with 32-bit entries, whose habits a test chooses.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use edsmith_runtime::Frame;

use crate::hub;
use crate::support::{Finished, run};

/// By index and sub-index, as `0x1800_01`.
pub type Entries = BTreeMap<u32, u32>;

/// Decides on a write, given the entries, the address and the value. It may change other entries.
pub type Rule = fn(&mut Entries, u32, u32) -> Result<(), u32>;

pub struct Quirky {
    pub entries: Entries,
    pub rule: Rule,
    /// The entries for which it sends nothing.
    pub silent: &'static [u32],
    /// The entries for which it has no data at present.
    pub withheld: &'static [u32],
    pub lss_only_when_stopped: bool,
    pub is_stopped: bool,
}

impl Quirky {
    pub fn new(entries: &[(u32, u32)], rule: Rule) -> Self {
        let mandatory = [(0x1000_00, 0), (0x1018_01, 7), (0x1018_04, 9)];
        Self {
            entries: mandatory.iter().chain(entries).copied().collect(),
            rule,
            silent: &[],
            withheld: &[],
            lss_only_when_stopped: false,
            is_stopped: false,
        }
    }

    /// Serves while the command runs.
    pub fn meet(&mut self, command: &mut Command) -> Finished {
        let (mut bus, is_over) = (hub::listen(), AtomicBool::new(false));
        command.args(["--bus", &hub::spec(&bus)]);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                loop {
                    match bus.receive(Duration::from_millis(20)).unwrap() {
                        Some(frame) => self
                            .answer(&frame)
                            .iter()
                            .for_each(|it| bus.send(it).unwrap()),
                        None if is_over.load(Relaxed) => return,
                        None => {}
                    }
                }
            });
            let finished = run(command);
            is_over.store(true, Relaxed);
            finished
        })
    }

    fn answer(&mut self, frame: &Frame) -> Option<Frame> {
        match (frame.raw_id(), frame.mailbox()) {
            (0, [command, 1, ..]) => self.is_stopped = command == 2,
            (0x601, request) if !self.is_stopped => return self.sdo(request),
            (0x7E5, [command, ..]) if self.lss_only_when_stopped && self.is_stopped => {
                let reply = match command {
                    0x43 => 0x44,
                    0x13 | 0x17 => command,
                    _ => return None,
                };
                return Some(Frame::standard(0x7E4, [reply, 0, 0, 0, 0, 0, 0, 0]));
            }
            _ => {}
        }
        None
    }

    fn sdo(&mut self, [command, low, high, sub, a, b, c, d]: [u8; 8]) -> Option<Frame> {
        let (address, value) = (
            u32::from_le_bytes([sub, low, high, 0]),
            u32::from_le_bytes([a, b, c, d]),
        );
        let (command, number) = match (command, self.entries.get(&address)) {
            _ if command == 0x80 || self.silent.contains(&address) => return None,
            // A rule can end the node by clearing its entries.
            _ if self.entries.is_empty() => return None,
            _ if self.withheld.contains(&address) => (0x80, 0x0800_0024),
            (_, None) => (0x80, 0x0602_0000),
            (0x40, Some(&held)) => (0x43, held),
            _ => match (self.rule)(&mut self.entries, address, value) {
                Ok(()) => {
                    self.entries.insert(address, value);
                    (0x60, 0)
                }
                Err(abort) => (0x80, abort),
            },
        };
        let [a, b, c, d] = number.to_le_bytes();
        Some(Frame::standard(
            0x581,
            [command, low, high, sub, a, b, c, d],
        ))
    }
}
