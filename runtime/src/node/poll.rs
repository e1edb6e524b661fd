//! Runs the timers, and offers the services' frames in order of urgency.

use super::Node;
use crate::profiles::{Event, Profile, Scope};
use crate::services::{Busy, Transmitter, Work};
use crate::storage::Storage;
use crate::tables::condition::HEARTBEAT_TIMEOUT;
use crate::{Application, Dictionary, Frame, Hazard, Instant, NmtState};

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Runs the timers that are due, and offers the waiting frames to `send`.
    ///
    /// `send` returns `false` if the transmitter is busy. The node then keeps the frame, and
    /// offers it again in a later call.
    #[inline(always)]
    pub fn poll(&mut self, now: Instant, mut send: impl FnMut(&Frame) -> bool) {
        if self.needs_timers(now) {
            self.device.cx.request(Work::Management);
        }
        if self.device.cx.open_work() != 0 {
            self.work(now, &mut send);
        }
    }

    /// When [`poll`](Self::poll) has something to do next, apart from frames that the transmitter
    /// has refused. That may be now, and is at most a minute away.
    pub fn poll_at(&self) -> Instant {
        let cx = &self.device.cx;
        match cx.open_work() & !self.device.blocked == 0 && cx.od().__is_followed() {
            true => cx.clock().wake(),
            false => cx.now(),
        }
    }

    /// Whether a timer is due, or the application may have set one.
    fn needs_timers(&self, now: Instant) -> bool {
        let cx = &self.device.cx;
        now.has_reached(cx.clock().wake()) || !cx.od().__is_followed()
    }

    fn work(&mut self, now: Instant, out: &mut impl Transmitter) {
        self.device.cx.clock_mut().advance_to(now);
        self.device.blocked = match self.work_in_order(out) {
            Ok(()) => 0,
            Err(Busy) => self.device.cx.open_work(),
        };
    }

    fn work_in_order(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        if self.device.cx.is_requested(Work::Management) {
            self.manage(out)?;
        }
        let device = &mut self.device;
        if device.cx.is_requested(Work::Sdo) {
            if let Some(program) = device.program() {
                program.before_reply();
            }
            self.servers.send_replies(&mut device.cx, out)?;
        }
        if device.cx.is_requested(Work::Values) {
            device.tpdos.follow_values(&mut device.cx);
        }
        if device.cx.is_requested(Work::Tpdo) {
            let is_past_window = device.sync.is_past_window(&device.cx);
            let (cx, errors) = (&mut device.cx, &mut device.errors);
            let is_sent = |at| device.tpdos.is_about_to_send(at);
            (device.profiles).follow(&mut Scope { cx, errors }, Event::Sending(&is_sent));
            device.tpdos.send(&mut device.cx, out, is_past_window)?;
        }
        // Last, so that a long upload cannot starve the process data.
        if device.cx.tables().sdo.block_transfer && device.cx.is_requested(Work::Sdo) {
            self.servers.send_blocks(device, out)?;
        }
        Ok(())
    }

    /// Does all that is rarer than SDO and PDO.
    #[inline(never)]
    fn manage(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        if self.needs_timers(self.device.cx.now()) {
            self.run_timers();
        }
        self.device.follow_conditions();
        let sent = self.send_management(out);
        match sent {
            Ok(()) => self.device.cx.finish(Work::Management),
            Err(Busy) => self.device.cx.request(Work::Management),
        }
        if let Some(state) = self.device.errors.take_fall_back(&self.device.cx) {
            self.enter(state);
        }
        sent
    }

    fn run_timers(&mut self) {
        let (device, lss) = (&mut self.device, &mut self.lss);
        device.catch_up();
        device.cx.clock_mut().start_pass();
        lss.tick(&mut device.cx, &mut device.address);
        device.start_flash.tick(&mut device.cx);
        if device.cx.state() == NmtState::Initialising {
            return;
        }
        self.servers.tick(device);
        let cx = &mut device.cx;
        if device.consumers.tick(cx) {
            device.errors.renew(HEARTBEAT_TIMEOUT);
        }
        device.heartbeat.tick(cx);
        device.guarding.tick(cx);
        device.sync.tick(cx);
        device.tpdos.tick(cx);
        device.tpdos.check_bus_load(cx, device.address.bit_rate());
        let is_rpdo_late = device.rpdos.tick(cx);
        device.errors.tick(cx);
        if is_rpdo_late {
            device.fail_safe(Hazard::RpdoTimeout);
        }
    }

    fn send_management(&mut self, out: &mut impl Transmitter) -> Result<(), Busy> {
        if self.lss.send(&self.device.cx, out)? {
            self.restart_after_lss_store();
        }
        let device = &mut self.device;
        if device.address.take_new_bit_rate() {
            device.cx.clock_mut().wake_now();
            return Err(Busy);
        }
        if self.lss.is_silent(&device.cx) {
            return Err(Busy);
        }
        device.heartbeat.send_boot_up(&device.cx, out)?;
        if let Some(counter) = device.sync.send(&device.cx, out)? {
            device.synchronise(counter);
        }
        device.errors.send(&mut device.cx, out)?;
        device.time.send(&device.cx, out)?;
        device.heartbeat.send(&device.cx, out)?;
        device.guarding.send(&device.cx, out)
    }

    fn restart_after_lss_store(&mut self) {
        self.device.fail_safe(Hazard::Reset);
        self.power_up();
        // Whoever is configuring the node decides when it starts.
        if self.device.cx.is_operational() {
            self.enter(NmtState::PreOperational);
        }
        let device = &mut self.device;
        if let Some(message) = device
            .cx
            .tables()
            .lss
            .and_then(|options| options.store_emcy)
        {
            device.errors.announce(&mut device.cx, message);
        }
    }
}
