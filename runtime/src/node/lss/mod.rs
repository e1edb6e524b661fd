//! The LSS slave of CiA 305: its states, and the services that configure the node.

mod identify;
mod lmt;

use super::address::{UNCONFIGURED, is_node_id};
use super::clock::millis;
use super::core::{Core, only};
use super::output::{Busy, Transmitter, due, join};
use super::persist::Selection;
use super::{Node, cob_id};
use crate::storage::Storage;
use crate::tables::LSS_GROUP;
use crate::tables::Pool;
use crate::values::Slots;
use crate::zero::state;
use crate::{Address, Application, Dictionary, Instant, NmtState, Reset};

const SWITCH_GLOBAL: u8 = 0x04;
const CONFIGURE_NODE_ID: u8 = 0x11;
const CONFIGURE_BIT_RATE: u8 = 0x13;
const ACTIVATE_BIT_RATE: u8 = 0x15;
const STORE: u8 = 0x17;
const INQUIRE_VENDOR: u8 = 0x5A;
const INQUIRE_NODE_ID: u8 = 0x5E;

const WAITING: u8 = 0;
const CONFIGURATION: u8 = 1;

const STANDARD_TABLE: u8 = 0;

const DONE: u8 = 0;
const NOT_SUPPORTED: u8 = 1;
const STORAGE_FAILED: u8 = 2;

state! {
    /// The LSS slave.
    pub struct LssState {
        reply: [u32; 2],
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
}

impl LssState {
    /// A reply and a bit-rate switch outlast a reset.
    pub(super) fn reset(&mut self) {
        (self.configuring, self.next_command, self.scan_position) = (false, 0, 0);
    }
}

impl LssState {
    /// Gives the error code of the reply, if the command has one.
    #[inline(always)]
    fn configure<D: Dictionary, S: Storage, A: Application<D>>(
        &mut self,
        core: &mut Core<D, S, A>,
        command: u8,
        argument: u16,
    ) -> Option<u8> {
        let (options, [first, second]) = (core.tables().lss.as_ref()?, argument.to_le_bytes());
        match command {
            CONFIGURE_NODE_ID
                if is_node_id(first) || (options.accepts_unconfigured && first == UNCONFIGURED) =>
            {
                core.configure_node_id(first);
                (core.address.next_node_id, core.address.unsaved) = (first, true);
                if options.node_id_applies_at_once && core.is_configured() && is_node_id(first) {
                    core.move_to_next_node_id();
                }
            }
            CONFIGURE_BIT_RATE
                if first == STANDARD_TABLE && core.supports_bit_rate(second.into()) =>
            {
                core.configure_bit_rate(second);
                core.address.unsaved = true;
            }
            ACTIVATE_BIT_RATE => {
                (self.delay_start, self.delay_ms, self.delays_left) = (core.clock.now, argument, 2);
                core.due |= due::SILENCE;
                core.clock.wake_now();
                return None;
            }
            STORE if S::PRESENT => {
                if core.rewrite_storage(Selection::save(LSS_GROUP)).is_err() {
                    return Some(STORAGE_FAILED);
                }
                if options.store_restarts {
                    self.restarts = true;
                }
            }
            CONFIGURE_NODE_ID | CONFIGURE_BIT_RATE | STORE => return Some(NOT_SUPPORTED),
            _ => return None,
        }
        Some(DONE)
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    /// A sub-index of 1018h, counted from 0.
    #[inline(never)]
    fn identity(&self, part: u8) -> u32 {
        match self
            .tables()
            .find(Address::new(0x1018, part.wrapping_add(1)))
        {
            Ok(entry) => self.od.raw(entry.slot()) as u32,
            Err(_) => 0,
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    pub(super) fn is_in_lss_configuration(&self) -> bool {
        self.lss.items().first().is_some_and(|lss| lss.configuring)
    }

    #[inline(never)]
    pub(super) fn serve_lss(&mut self, request: u64) {
        let Some(options) = &self.core.tables().lss else {
            return;
        };
        let barred = !options.while_operational && self.core.is_operational();
        let has_started = self.core.node_id != 0;
        if barred || !has_started || self.core.switches_rule() {
            return;
        }
        if let Some(answer) = self.answer_lss(request)
            && let Some(lss) = only(&mut self.lss)
        {
            lss.reply = [answer as u32, (answer >> 32) as u32];
            self.core.due |= due::LSS;
        }
    }

    #[inline(always)]
    fn answer_lss(&mut self, request: u64) -> Option<u64> {
        let options = self.core.tables().lss.as_ref()?;
        let (lss, core) = (only(&mut self.lss)?, &mut self.core);
        let (command, argument) = (request as u8, (request >> 8) as u16);
        let (had_id, has_next_id) = (core.is_configured(), is_node_id(core.address.next_node_id));
        if command == SWITCH_GLOBAL {
            if let mode @ (WAITING | CONFIGURATION) = argument as u8 {
                lss.reset();
                lss.configuring = mode == CONFIGURATION;
                if mode == WAITING && !had_id && has_next_id {
                    self.reset(Reset::Node);
                }
            }
            return None;
        }
        if let Some(names) = &options.lmt
            && lmt::is_own(command)
        {
            return lss.lmt(request, names, core.identity(3));
        }
        let (command, value) = match command {
            identify::FIRST..=identify::LAST => (
                lss.identify(request, |part| core.identity(part), !had_id && !has_next_id)?,
                0,
            ),
            _ if !lss.configuring => return None,
            INQUIRE_VENDOR..INQUIRE_NODE_ID => (command, core.identity(command - INQUIRE_VENDOR)),
            INQUIRE_NODE_ID => (command, core.node_id.into()),
            _ => (command, lss.configure(core, command, argument)?.into()),
        };
        Some(u64::from(value) << 8 | u64::from(command))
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
        out.offer(cob_id::LSS_REPLY, 8, join(lss.reply))?;
        self.core.due &= !due::LSS;
        if options.store_restarts && core::mem::take(&mut lss.restarts) {
            self.power_up();
            // Whoever is configuring the node decides when it starts.
            if self.core.is_operational() {
                self.enter(NmtState::PreOperational);
            }
            if let Some(message) = options.store_emcy {
                self.core.enqueue(message);
            }
        }
        Ok(())
    }
}
