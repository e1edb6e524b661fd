//! NMT (CiA 301, 7.3.2): power-up, the two resets and the states.

use super::{Device, Node};
use crate::profiles::{Event, Profile};
use crate::services::Written;
use crate::services::address::Addressing;
use crate::services::store::{self, Selection};
use crate::storage::Storage;
use crate::tables::LSS_GROUP;
use crate::tables::condition::{
    BUS_OFF, FROM_SERVICES, HEARTBEAT_TIMEOUT, LIFE_GUARD, SELF_TEST, STOPPED, STORAGE_DAMAGED,
};
use crate::values::copy_padded;
use crate::wire::nmt::NmtCommand;
use crate::{Application, Config, Dictionary, Hazard, Instant, NmtState, Reset};

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Powers up: gives every entry its stored value or its default, and queues the boot-up message.
    pub fn start(&mut self, config: Config, now: Instant) {
        let device = &mut self.device;
        let tables = device.cx.tables();
        self.servers.reserve(tables);
        device.rpdos.reserve(tables);
        device.tpdos.reserve(tables);
        device.consumers.reserve(tables);
        device.errors.reserve(tables);
        device.profiles.reserve(tables);
        device.start_flash.reserve(tables);
        copy_padded(device.cx.od_mut().__values_mut(), tables.defaults);
        device.cx.clock_mut().advance_to(now);
        device.address.start(&mut device.cx, config);
        device.store.storage_mut().prepare();
        device.store.deliver(&device.cx);
        device.start_flash.begin(now);
        self.power_up();
    }

    pub(super) fn obey(&mut self, command: NmtCommand) {
        if let Some(program) = self.device.program() {
            program.hear_master();
        }
        let is_full = self.device.cx.tables().nmt.communication_reset_is_full;
        if let NmtCommand::ResetNode | NmtCommand::ResetCommunication = command {
            self.device.fail_safe(Hazard::Reset);
        }
        match command {
            NmtCommand::Start => self.enter(NmtState::Operational),
            NmtCommand::Stop => self.enter(NmtState::Stopped),
            NmtCommand::EnterPreOperational => self.enter(NmtState::PreOperational),
            // A first node-ID that was never stored is lost (CiA 305, A.1.3.2.1).
            NmtCommand::ResetNode if self.device.address.lacks_stored_id() => self.power_up(),
            NmtCommand::ResetNode => self.reset(Reset::Node, Reset::Node),
            NmtCommand::ResetCommunication if is_full => {
                self.reset(Reset::Communication, Reset::Node)
            }
            NmtCommand::ResetCommunication => self.reset_communication(),
        }
    }

    pub(super) fn power_up(&mut self) {
        let device = &mut self.device;
        // The stored node-ID must be known before the values that depend on it are loaded.
        device.address.forget_unsaved();
        device.load(Reset::Node);
        if device.address.power_up(&device.cx) {
            // If this fails the switches still rule, and the next power-up tries again.
            let _ = device
                .store
                .rewrite(&mut device.cx, Selection::discard(LSS_GROUP));
        }
        self.reset(Reset::Node, Reset::Node);
    }

    #[inline(always)]
    pub(super) fn reset_communication(&mut self) {
        self.reset(Reset::Communication, Reset::Communication);
    }

    /// `scope` is what is loaded anew, which on some devices is more than the `command` asks for.
    fn reset(&mut self, command: Reset, scope: Reset) {
        self.enter(NmtState::Initialising);
        self.lss.reset();
        let device = &mut self.device;
        if let Some(program) = device.program() {
            program.reset();
        }
        device.address.reset(&mut device.cx);
        let damage = if device.load(scope) {
            0
        } else {
            STORAGE_DAMAGED
        };
        device.cx.set_conditions(FROM_SERVICES, damage);
        device.sync.restart(&device.cx);
        device.rpdos.reset();
        device.tpdos.reset();
        device.heartbeat.reset(&device.cx);
        device.consumers.reset();
        device.guarding.reset(&device.cx);
        device
            .errors
            .reset(&mut device.cx, command == Reset::Communication);
        device.tell_profiles(Event::Reset(scope));
        device.notify(|app, od| app.on_reset(od, scope));
        if !device.cx.has_node_id() {
            device.errors.follow(&mut device.cx);
            return self.follow_state();
        }
        self.enter(NmtState::PreOperational);
        let (cx, nmt) = (&self.device.cx, &self.device.cx.tables().nmt);
        if nmt.startup.exists() && cx.word(nmt.startup) & nmt.autostart_mask == nmt.autostart_value
        {
            self.enter(NmtState::Operational);
        }
    }

    pub(super) fn enter(&mut self, state: NmtState) {
        if self.device.is_program_stopped() && state == NmtState::Operational {
            return;
        }
        if self.device.cx.state() != state {
            self.device.cx.set_state(state);
            self.device.notify(|app, od| app.on_state(od, state));
            self.follow_state();
        }
    }

    fn follow_state(&mut self) {
        self.servers.configure(&mut self.device);
        self.device.follow_conditions();
        self.device.follow_settings();
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Device<D, S, A> {
    /// Gives the values in `scope` what is stored, or else their defaults. Returns whether the
    /// storage is intact.
    fn load(&mut self, scope: Reset) -> bool {
        let unsaved = self.address.unsaved(&self.cx);
        self.restore_defaults(scope);
        let is_intact = self.store.load(&mut self.cx, scope).is_ok();
        if !is_intact {
            // No mix of stored values and defaults may stay.
            self.restore_defaults(scope);
        }
        if let Some(pair) = unsaved {
            Addressing::configure(&mut self.cx, pair);
        }
        is_intact
    }

    fn restore_defaults(&mut self, scope: Reset) {
        store::restore_defaults(&mut self.cx, scope);
        if scope == Reset::Node {
            self.address.configure_factory(&mut self.cx);
        }
    }

    /// Has the services decode their settings again. The next poll looks at all timers.
    pub(super) fn follow_settings(&mut self) {
        let cx = &mut self.cx;
        let written = core::mem::replace(&mut self.written, Written::NOTHING);
        cx.od_mut().__set_followed(true);
        self.sync.configure(cx);
        self.time.configure(cx);
        self.emcy_consumer.configure(cx);
        self.consumers.configure(cx, written);
        self.tpdos.follow(cx, written);
        self.rpdos.follow(cx, written);
        cx.clock_mut().wake_now();
    }

    pub(super) fn follow_conditions(&mut self) {
        if self.errors.lags_behind(&self.cx) {
            if let Some(hazard) = hazard_among(self.errors.onsets(&self.cx)) {
                self.fail_safe(hazard);
            }
            if hazard_among(self.errors.endings(&self.cx)).is_some() {
                self.rpdos.drop_waiting();
            }
            self.errors.follow(&mut self.cx);
            self.tell_profiles(Event::Conditions);
        }
    }

    /// Every caller goes on to note a change of the values. Not to do so here, as `notify` would,
    /// leaves no code on a device that has neither outputs nor the hook.
    #[inline(always)]
    pub(super) fn fail_safe(&mut self, hazard: Hazard) {
        self.rpdos.drop_waiting();
        self.tell_profiles(Event::FailSafe);
        self.app.on_fail_safe(self.cx.od_mut(), hazard);
    }

    #[inline(always)]
    pub(super) fn tell_profiles(&mut self, event: Event<'_>) {
        let (profiles, mut scope) = self.profiles();
        profiles.follow(&mut scope, event);
    }
}

#[inline(always)]
fn hazard_among(conditions: u32) -> Option<Hazard> {
    let has = |any: u32| conditions & any != 0;
    if has(SELF_TEST) {
        Some(Hazard::SelfTest)
    } else if has(BUS_OFF) {
        Some(Hazard::BusOff)
    } else if has(HEARTBEAT_TIMEOUT | LIFE_GUARD) {
        Some(Hazard::MasterLost)
    } else {
        has(STOPPED).then_some(Hazard::Stopped)
    }
}
