//! The way from a frame to the services that listen to it.

use super::write::{Source, store_plain};
use super::{Device, Node};
use crate::profiles::Event;
use crate::services::lss::Demand;
use crate::services::pdo::Cursor;
use crate::services::store::Selection;
use crate::services::time::Time;
use crate::storage::Storage;
use crate::tables::LSS_GROUP;
use crate::wire::nmt::NmtCommand;
use crate::wire::{cob_id, lss, sdo};
use crate::{Application, Dictionary, Frame, Instant, NmtState};

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Takes a frame from the bus. Any answer goes out with the next [`poll`](Self::poll).
    pub fn receive(&mut self, frame: &Frame, now: Instant) {
        self.device.cx.clock_mut().advance_to(now);
        if !self.device.catch_up() {
            return;
        }
        if frame.key == cob_id::NMT.into() {
            self.hear_nmt(frame);
        } else if let Some(server) = self.servers.addressed_by(&self.device.cx, frame) {
            if frame.len == 8 {
                (self.servers).serve(&mut self.device, server, &sdo::Packet(frame.bytes));
            }
        } else if frame.key == cob_id::LSS_REQUEST.into() {
            if frame.len == 8 {
                self.serve_lss(&lss::Packet(frame.bytes));
            }
        } else {
            self.device.hear(frame);
        }
    }

    fn hear_nmt(&mut self, frame: &Frame) {
        let cx = &self.device.cx;
        if let Some((command, node_id)) = NmtCommand::from_frame(frame)
            && (node_id == cx.node_id() || node_id == 0)
            && cx.state() != NmtState::Initialising
        {
            self.obey(command);
        }
    }

    #[inline(never)]
    fn serve_lss(&mut self, request: &lss::Packet) {
        let device = &mut self.device;
        match self.lss.serve(&mut device.cx, &mut device.address, request) {
            None => {}
            Some(Demand::Boot) => self.reset_communication(),
            Some(Demand::FollowNodeId) => {
                self.servers.configure(device);
                device.follow_settings();
            }
            Some(Demand::Store) => {
                let code = match S::PRESENT.then(|| device.save(Selection::save(LSS_GROUP))) {
                    None => lss::NOT_SUPPORTED,
                    Some(Ok(())) => lss::DONE,
                    Some(Err(_)) => lss::STORAGE_FAILED,
                };
                self.lss.confirm_store(&mut device.cx, code);
            }
        }
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Device<D, S, A> {
    /// Follows the settings if any has changed. Returns whether the node has started.
    #[inline(always)]
    pub(super) fn catch_up(&mut self) -> bool {
        if self.cx.od().__is_followed() {
            return true;
        }
        if self.cx.has_started() {
            self.follow_settings();
        }
        self.cx.has_started()
    }

    fn hear(&mut self, frame: &Frame) {
        if self.sync.listens_to(&self.cx, frame) {
            return self.hear_sync(frame.len, frame.bytes[0]);
        }
        if frame.is_remote() {
            self.guarding.hear(&mut self.cx, frame.key);
            return self.tpdos.hear_remote(&mut self.cx, frame.key);
        }
        if let Some(node_id) =
            cob_id::sender(frame, cob_id::ERROR_CONTROL).filter(|_| frame.len == 1)
        {
            self.consumers.hear(&mut self.cx, node_id, frame.bytes[0]);
        }
        if self.time.listens_to(&self.cx, frame) {
            self.hear_time(frame);
        }
        if let Some((node_id, emergency)) = self.emcy_consumer.hear(&self.cx, frame) {
            self.notify(|app, od| app.on_emergency(od, node_id, emergency));
        }
        if !self.rpdos.may_listen_to(frame) {
            return;
        }
        for number in 0..self.rpdos.count() {
            if self.rpdos.listens_to(number, frame) {
                self.hear_rpdo(number, frame);
            }
        }
    }

    #[inline(never)]
    fn hear_time(&mut self, frame: &Frame) {
        if let Some(time) = Time::decode(frame) {
            self.notify(|app, od| app.on_time(od, time));
        }
    }

    fn hear_sync(&mut self, len: u8, counter: u8) {
        if let Some(counter) = self.sync.hear(&mut self.cx, len, counter) {
            self.synchronise(counter);
        }
    }

    /// `counter` is 0 in a SYNC that has none.
    pub(super) fn synchronise(&mut self, counter: u8) {
        for number in 0..self.rpdos.hear_sync() {
            if self.rpdos.take_waiting(number) {
                self.unpack(number);
            }
        }
        self.notify(|app, od| app.on_sync(od));
        self.tpdos.hear_sync(&mut self.cx, counter);
    }

    fn hear_rpdo(&mut self, number: usize, frame: &Frame) {
        if (self.rpdos).hear(&mut self.cx, number, frame, |cx| {
            self.sync.is_past_window(cx)
        }) {
            self.unpack(number);
        }
    }

    /// A value that is refused leaves its entry as it was. A PDO has no way to say so.
    fn unpack(&mut self, number: usize) {
        let (tables, cx, app) = (self.cx.tables(), &mut self.cx, &mut self.app);
        cx.note_change();
        let is_plain = self.rpdos.unpack_plain(tables, number, |row, word, bits| {
            let _ = store_plain(cx.od_mut(), app, row, word, bits);
        });
        if !is_plain {
            self.unpack_ruled(number);
        }
        self.tell_profiles(Event::Written);
    }

    fn unpack_ruled(&mut self, number: usize) {
        let mut cursor = Cursor::default();
        while let Some(value) = self.rpdos.next_value(self.cx.tables(), number, &mut cursor) {
            let _ = self.write_ruled(value.row, value.bytes(), Source::Pdo);
            self.catch_up();
        }
    }
}
