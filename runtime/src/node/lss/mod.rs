//! The LSS slave of CiA 305: its states, and the services that configure the node.

mod identify;
mod lmt;

use super::address::{UNCONFIGURED, is_node_id};
use super::clock::millis;
use super::core::only;
use super::output::{Busy, Transmitter, due};
use super::persist::Selection;
use super::{Node, cob_id};
use crate::storage::Storage;
use crate::tables::LSS_GROUP;
use crate::values::Slots;
use crate::{Application, BitRate, Dictionary, Frame, Instant, Reset};

const SWITCH_GLOBAL: u8 = 0x04;
const CONFIGURE_NODE_ID: u8 = 0x11;
const CONFIGURE_BIT_RATE: u8 = 0x13;
const ACTIVATE_BIT_RATE: u8 = 0x15;
const STORE: u8 = 0x17;
const INQUIRE_VENDOR: u8 = 0x5A;
const INQUIRE_NODE_ID: u8 = 0x5E;

const WAITING: u8 = 0;
const CONFIGURATION: u8 = 1;

const DONE: u8 = 0;
const NOT_SUPPORTED: u8 = 1;
const STORAGE_FAILED: u8 = 2;

/// The LSS slave.
#[derive(Clone, Copy, Default)]
pub struct LssState {
    reply: [u8; 8],
    delay_start: Instant,
    delay_ms: u16,
    /// How many of the two delays of a bit-rate switch are still to pass.
    delays_left: u8,
    configuring: bool,
    /// The command that continues a selection or an identification that has matched so far.
    next_command: u8,
    /// The part of the address that fastscan is at.
    scan_position: u8,
    /// The node restarts once the reply has left.
    restarts: bool,
}

impl LssState {
    /// A reply and a bit-rate switch outlast a reset.
    pub(super) fn reset(&mut self) {
        (self.configuring, self.next_command, self.scan_position) = (false, 0, 0);
    }
}

fn reply(command: u8, value: u32) -> Option<u64> {
    Some(u64::from(value) << 8 | u64::from(command))
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    pub(super) fn is_in_lss_configuration(&self) -> bool {
        self.lss.as_ref().first().is_some_and(|lss| lss.configuring)
    }

    #[inline(never)]
    pub(super) fn serve_lss(&mut self, frame: &Frame) {
        let Some(options) = &self.core.tables().lss else {
            return;
        };
        let barred = self.core.is_operational() && !options.while_operational;
        let started = self.core.node_id != 0;
        if frame.len != 8 || barred || !started || self.core.switches().is_some() {
            return;
        }
        if let Some(answer) = self.answer_lss(frame.bytes)
            && let Some(lss) = only(&mut self.lss)
        {
            lss.reply = answer.to_le_bytes();
            self.core.due |= due::LSS;
        }
    }

    #[inline(always)]
    fn answer_lss(&mut self, request: [u8; 8]) -> Option<u64> {
        let options = self.core.tables().lss.as_ref()?;
        let (lss, core) = (only(&mut self.lss)?, &mut self.core);
        let [command, first, second, ..] = request;
        let outcome = match command {
            SWITCH_GLOBAL => {
                if first == WAITING || first == CONFIGURATION {
                    lss.reset();
                    lss.configuring = first == CONFIGURATION;
                }
                if first == WAITING
                    && !core.is_configured()
                    && is_node_id(core.address.next_node_id)
                {
                    self.reset(Reset::Node);
                }
                return None;
            }
            CONFIGURE_NODE_ID if lss.configuring => {
                let valid =
                    is_node_id(first) || (first == UNCONFIGURED && options.accepts_unconfigured);
                if valid {
                    core.configure_node_id(first);
                    (core.address.next_node_id, core.address.unsaved) = (first, true);
                    if options.node_id_applies_at_once && core.is_configured() && is_node_id(first)
                    {
                        core.move_to_next_node_id();
                    }
                }
                if valid { DONE } else { NOT_SUPPORTED }
            }
            CONFIGURE_BIT_RATE if lss.configuring => {
                let standard = BitRate::from_index(second).filter(|_| first == 0);
                match standard.filter(|rate| core.address.supports(rate)) {
                    Some(bit_rate) => {
                        core.configure_bit_rate(bit_rate);
                        core.address.unsaved = true;
                        DONE
                    }
                    None => NOT_SUPPORTED,
                }
            }
            ACTIVATE_BIT_RATE if lss.configuring => {
                lss.delay_ms = u16::from_le_bytes([first, second]);
                (lss.delay_start, lss.delays_left) = (core.clock.now, 2);
                core.due |= due::SILENCE;
                core.clock.wake_now();
                return None;
            }
            STORE if lss.configuring && !S::PRESENT => NOT_SUPPORTED,
            STORE if lss.configuring => match core.rewrite_storage(Selection::Save(LSS_GROUP)) {
                Ok(()) => {
                    lss.restarts = options.store_restarts;
                    DONE
                }
                Err(_) => STORAGE_FAILED,
            },
            INQUIRE_NODE_ID if lss.configuring => core.node_id,
            INQUIRE_VENDOR..INQUIRE_NODE_ID if lss.configuring => {
                let part = options
                    .identity
                    .get(usize::from(command - INQUIRE_VENDOR))?;
                return reply(command, core.od.word(*part));
            }
            _ => {
                let part = |part: u8| Some(core.od.word(*options.identity.get(usize::from(part))?));
                let unconfigured = !core.is_configured() && !is_node_id(core.address.next_node_id);
                return match &options.lmt {
                    Some(names) if command < identify::SELECT_VENDOR => {
                        lss.lmt(request, names, part(3)?)
                    }
                    _ => reply(lss.identify(request, part, unconfigured)?, 0),
                };
            }
        };
        reply(command, outcome.into())
    }

    pub(super) fn time_lss(&mut self) {
        let core = &mut self.core;
        while let Some(lss) = only(&mut self.lss)
            && lss.delays_left != 0
            && (core.clock).has_passed(lss.delay_start, millis(lss.delay_ms.into()))
        {
            lss.delay_start = lss.delay_start.plus_micros(millis(lss.delay_ms.into()));
            lss.delays_left -= 1;
            if lss.delays_left == 0 {
                core.due &= !due::SILENCE;
            } else {
                core.take_bit_rate(core.configured_bit_rate());
            }
        }
    }

    #[inline(always)]
    pub(super) fn send_lss(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        let (Some(options), Some(lss)) = (&self.core.tables().lss, only(&mut self.lss)) else {
            return Ok(());
        };
        if self.core.due & (due::LSS | due::SILENCE) != due::LSS {
            return Ok(());
        }
        out.offer(cob_id::LSS_REPLY, lss.reply, 8)?;
        self.core.due &= !due::LSS;
        if options.store_restarts && core::mem::take(&mut lss.restarts) {
            self.power_up();
            if let Some(message) = options.store_emcy {
                self.core.enqueue(message);
            }
        }
        Ok(())
    }
}
