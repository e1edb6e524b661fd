//! NMT: the states, the two resets and the boot-up message.

use super::core::{Core, clear, only};
use super::output::{Busy, Transmitter, due};
use super::{Node, cob_id};
use crate::storage::Storage;
use crate::tables::condition::{OPERATIONAL, PRE_OPERATIONAL, STOPPED};
use crate::values::Slots;
use crate::{Application, Dictionary, NmtState, Reset};

const START: u8 = 0x01;
const STOP: u8 = 0x02;
const ENTER_PRE_OPERATIONAL: u8 = 0x80;
const RESET_NODE: u8 = 0x81;
const RESET_COMMUNICATION: u8 = 0x82;

/// Values of 1029h:01.
const ON_ERROR_PRE_OPERATIONAL: u32 = 0;
const ON_ERROR_STOP: u32 = 2;

const NO_BOOT_UP: u32 = 1 << 15;

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    #[inline(never)]
    pub(super) fn obey(&mut self, request: u16) {
        let [command, node_id] = request.to_le_bytes();
        let addressed = node_id == self.core.node_id || node_id == 0;
        if !addressed || self.core.state == NmtState::Initialising {
            return;
        }
        match command {
            START => self.enter(NmtState::Operational),
            STOP => self.enter(NmtState::Stopped),
            ENTER_PRE_OPERATIONAL => self.enter(NmtState::PreOperational),
            RESET_NODE => self.reset(Reset::Node),
            RESET_COMMUNICATION if self.core.tables().nmt.communication_reset_is_full => {
                self.reset(Reset::Node)
            }
            RESET_COMMUNICATION => self.reset(Reset::Communication),
            _ => {}
        }
    }

    pub(super) fn power_up(&mut self) {
        // The stored node-ID must be known before the values that depend on it are loaded.
        self.core.address.unsaved = false;
        self.core.load(Reset::Node);
        self.core.schedule_address();
        self.core.follow_switches();
        self.reset(Reset::Node);
    }

    pub(super) fn reset(&mut self, scope: Reset) {
        self.enter(NmtState::Initialising);
        if let Some(lss) = only(&mut self.lss) {
            lss.reset();
        }
        let core = &mut self.core;
        core.due &= due::LSS | due::SILENCE | due::NEW_BIT_RATE;
        core.take_next_address();
        let intact = core.load(scope);
        core.reset_services(scope);
        core.notify(|app, od| app.on_reset(od, scope));
        if core.is_configured() {
            core.due |= due::BOOT_UP;
            self.enter(NmtState::PreOperational);
        }
        self.core.announce_conditions(intact);
        let nmt = &self.core.tables().nmt;
        let starts_itself = nmt.startup.exists()
            && self.core.od.word(nmt.startup) & nmt.autostart_mask == nmt.autostart_value;
        if starts_itself && self.core.is_configured() {
            self.enter(NmtState::Operational);
        }
    }

    /// Reacts to a communication error.
    pub(super) fn fall_back(&mut self) {
        match self.core.od.word(self.core.tables().nmt.error_behaviour) {
            ON_ERROR_PRE_OPERATIONAL if self.core.is_operational() => {
                self.enter(NmtState::PreOperational);
            }
            ON_ERROR_STOP if self.core.communicates() => self.enter(NmtState::Stopped),
            _ => {}
        }
    }

    pub(super) fn enter(&mut self, state: NmtState) {
        let core = &mut self.core;
        let was = ::core::mem::replace(&mut core.state, state);
        core.place_sdo_server();
        if was == state {
            return;
        }
        core.clock.wake_now();
        if !core.communicates() {
            self.servers.cancel(core);
            core.stop_sync();
        }
        let shown = match state {
            NmtState::Initialising => 0,
            NmtState::Stopped => STOPPED,
            NmtState::Operational => OPERATIONAL,
            NmtState::PreOperational => PRE_OPERATIONAL,
        };
        core.update_watched(STOPPED | OPERATIONAL | PRE_OPERATIONAL, shown);
        core.notify(|app, od| app.on_state(od, state));
        core.restart_pdos();
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    fn reset_services(&mut self, scope: Reset) {
        // The boot-up message counts as the first heartbeat.
        if let Some(since) = only(&mut self.heartbeat) {
            *since = self.clock.now;
        }
        clear(&mut self.consumers);
        clear(&mut self.guarding);
        self.stop_sync();
        self.reset_emcy();
        if scope == Reset::Node {
            self.reset_encoder();
        }
    }

    pub fn send_boot_up(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        if self.due & due::BOOT_UP != 0 {
            let base = self.tables().nmt.boot_up_base;
            if !base.exists() {
                out.offer(self.error_control_id(), 1, 0)?;
            } else if self.od.word(base) & NO_BOOT_UP == 0 {
                let id = cob_id::key(self.key_in(base) + u32::from(self.node_id));
                out.offer(id, 1, 0)?;
            }
            self.due &= !due::BOOT_UP;
        }
        Ok(())
    }
}
