//! TPDOs: what triggers them, and when they may go.

use super::mapping::Field;
use super::{ACYCLIC, EVENT_DRIVEN, LAST_SYNCHRONOUS, Link, REMOTE, SYNCHRONOUS_REMOTE};
use crate::services::clock::{inhibit_time, millis};
use crate::services::{Busy, Context, Transmitter, Work, Written};
use crate::tables::condition::TIMER_TOO_SHORT;
use crate::tables::{Layout, Pdo, Pool, Tables, Trigger, WORD, low_bits};
use crate::values::{Untyped, equal, load, store};
use crate::wire::cob_id::{self, NO_REMOTE};
use crate::zero::{state, zeros};
use crate::{BitRate, Dictionary, Frame, Instant};

/// What a TPDO waits for. One that is not active waits for nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cue {
    Nothing,
    Sync,
    /// Its timer, or an event that the application or the profile gives.
    Event,
    /// Those, or a change of its data.
    EventOrChange,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Inhibit {
    None,
    Over,
    Running,
}

zeros!(Cue = Self::Nothing, Inhibit = Self::None);

state! {
    #[repr(C)]
    struct Tpdo<L: Layout> {
        cue: Cue,
        /// The SYNCs until the next transmission.
        syncs_left: u8,
        /// The counter of the SYNC to start at. It is 0 once that has come, or if there is none.
        first_sync: u8,
        /// Something other than the timer asks for a transmission.
        has_event: bool,
        is_timer_due: bool,
        /// The link's data waits for the transmitter.
        is_ready: bool,
        /// The waiting data answers a remote frame, and is not bound to the SYNC window.
        is_requested: bool,
        inhibit: Inhibit,
        sent_at: Instant,
        link: Link<L>,
    }
}

state! {
    pub struct Tpdos<L: Layout> {
        tpdos: Pool<L::Tpdos, Tpdo<L>>,
    }
}

/// False if the device has one TPDO and that lacks something, whose code is then not linked.
#[inline(always)]
fn may_have(cx: &Context<impl Dictionary>, has_it: impl Fn(&Pdo) -> bool) -> bool {
    match cx.tables().tpdos() {
        [only] => has_it(only),
        _ => true,
    }
}

impl<L: Layout> Tpdo<L> {
    #[inline(always)]
    fn is_inhibited(&self, cx: &Context<impl Dictionary>) -> bool {
        may_have(cx, |pdo| pdo.inhibit_time.exists()) && self.inhibit == Inhibit::Running
    }

    fn is_event_driven(&self) -> bool {
        matches!(self.cue, Cue::Event | Cue::EventOrChange)
    }

    /// Whether the byte at this offset is in its data.
    fn carries(&self, at: u16) -> bool {
        let has_it = |it: &Field| at.wrapping_sub(it.target) < it.bits.div_ceil(8).into();
        self.link.mapping.fields().iter().any(has_it)
    }

    /// Whether a change of the byte at this offset sends it, at once or with the next SYNC.
    fn watches(&self, at: u16) -> bool {
        let is_acyclic = self.cue == Cue::Sync && self.link.transmission_type == ACYCLIC;
        (self.cue == Cue::EventOrChange || is_acyclic) && self.carries(at)
    }

    fn trigger(&self, pdo: &Pdo) -> Trigger {
        if self.link.transmission_type == EVENT_DRIVEN {
            pdo.type_254
        } else {
            pdo.type_255
        }
    }

    fn follow(&mut self, cx: &mut Context<impl Dictionary>, pdo: &Pdo, written: Written) {
        let restarts = self.link.follow(cx, pdo, written);
        let (link, old_cue) = (&self.link, self.cue);
        let may_watch = may_have(cx, Pdo::can_watch_changes);
        self.cue = match (link.transmission_type, self.trigger(pdo)) {
            _ if !link.is_active() => Cue::Nothing,
            (..=LAST_SYNCHRONOUS | SYNCHRONOUS_REMOTE, _) => Cue::Sync,
            (..=REMOTE, _) => Cue::Nothing,
            _ if !may_watch => Cue::Event,
            (_, Trigger::Change) => Cue::EventOrChange,
            (_, Trigger::ChangeWithoutTimer) if link.period == 0 => Cue::EventOrChange,
            _ => Cue::Event,
        };
        // The inhibit time is the least between two transmissions, whatever happens in it.
        if may_have(cx, |pdo| pdo.inhibit_time.exists()) && self.inhibit != Inhibit::Running {
            let has_time = self.is_event_driven() && cx.od().look_up(pdo.inhibit_time) != 0;
            self.inhibit = if has_time {
                Inhibit::Over
            } else {
                Inhibit::None
            };
        }
        if restarts {
            self.syncs_left = link.transmission_type;
            if may_have(cx, |pdo| pdo.sync_start.exists()) {
                self.first_sync = cx.od().look_up(pdo.sync_start) as u8;
            }
            (self.is_timer_due, self.is_ready, self.is_requested) = (false, false, false);
            self.has_event = cx.tables().pdo.send_on_start
                || link.transmission_type == ACYCLIC
                || link.period != 0;
        }
        // Changes count from here on.
        if restarts || (may_watch && self.cue != old_cue) {
            self.sample(cx.od());
        }
    }

    /// Takes the mapped values.
    fn sample(&mut self, od: &impl Dictionary) {
        let fields = self.link.mapping.fields();
        let data = match od.__tables().pdo.shifts && self.link.mapping.is_intricate() {
            true => pack_bits(od, fields),
            false => pack_words(od, fields),
        };
        self.link.data = data.to_le_bytes();
    }

    /// Returns whether the values differ from those taken last.
    #[inline(always)]
    fn sample_again(&mut self, od: &impl Dictionary) -> bool {
        let old = u64::from_le_bytes(self.link.data);
        self.sample(od);
        old != u64::from_le_bytes(self.link.data)
    }

    fn queue(&mut self, cx: &mut Context<impl Dictionary>) {
        self.is_ready = true;
        cx.request(Work::Tpdo);
    }

    fn hear_sync(&mut self, cx: &mut Context<impl Dictionary>, counter: u8) {
        // The SYNC with the start value counts as the first (CiA 301, 7.5.2.37).
        if self.first_sync != 0 && counter != 0 {
            if counter != self.first_sync {
                return;
            }
            (self.first_sync, self.syncs_left) = (0, self.link.transmission_type);
        }
        let kind = self.link.transmission_type;
        let is_due = match kind {
            ACYCLIC => {
                let has_changed = self.sample_again(cx.od());
                core::mem::take(&mut self.has_event)
                    || has_changed
                    || cx.tables().pdo.type_0_on_every_sync
            }
            ..=LAST_SYNCHRONOUS if self.syncs_left > 1 => {
                self.syncs_left -= 1;
                false
            }
            _ => {
                self.syncs_left = kind;
                self.sample(cx.od());
                kind != SYNCHRONOUS_REMOTE
            }
        };
        if is_due {
            self.queue(cx);
        }
    }

    /// Queues an event-driven TPDO if something asks for that, and the inhibit time allows it.
    #[inline(never)]
    fn consider(&mut self, cx: &mut Context<impl Dictionary>) {
        let watches = may_have(cx, Pdo::can_watch_changes) && self.cue == Cue::EventOrChange;
        // What still waits for the transmitter is brought up to date too.
        let needs_data = watches || self.has_event || self.is_timer_due || self.is_ready;
        if self.is_inhibited(cx) || !needs_data {
            return;
        }
        if (self.sample_again(cx.od()) && watches) || self.has_event {
            // The event timer is the longest time between two transmissions.
            self.link.timer_start = cx.now();
        } else if !self.is_timer_due {
            return;
        }
        (self.has_event, self.is_timer_due) = (false, false);
        self.queue(cx);
    }
}

/// Whole bytes need no 64-bit shifts: each word overwrites the surplus of the one before.
fn pack_words(od: &impl Dictionary, fields: &[Field]) -> u64 {
    let (mut bytes, mut len) = ([0; 8 + WORD], 0);
    for &Field { target, bits } in fields {
        if let Some(word) = load::<u32>(od.__values(), target) {
            store(&mut bytes, len % 8, word);
        }
        len += u16::from(bits / 8);
    }
    store(&mut bytes, len, 0u32);
    load(&bytes, 0).unwrap_or(0)
}

fn pack_bits(od: &impl Dictionary, fields: &[Field]) -> u64 {
    fields.iter().rev().fold(0, |data, field| {
        let value = u64::from_le_bytes(crate::frame::padded(od.bytes_from(field.target)));
        data.unbounded_shl(field.bits.into()) | (value & low_bits(field.bits))
    })
}

impl<L: Layout> Tpdos<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.tpdos.reserve(tables);
        self.tpdos.each(|tpdo| {
            tpdo.link.mapping.reserve(tables);
        });
    }

    pub fn reset(&mut self) {
        self.tpdos.each(|tpdo| {
            tpdo.link.reset();
        });
    }

    pub fn follow(&mut self, cx: &mut Context<impl Dictionary>, written: Written) {
        cx.watch_values(false);
        self.tpdos.each_with(cx.tables().tpdos(), |_, tpdo, pdo| {
            tpdo.follow(cx, pdo, written);
            if tpdo.is_event_driven() {
                cx.watch_values(true);
            }
        });
    }

    /// Notices an event timer that is shorter than its frame takes on the bus.
    pub fn check_bus_load(&self, cx: &mut Context<impl Dictionary>, rate: BitRate) {
        if !cx.tables().pdo.watches_bus_load {
            return;
        }
        let mut tpdos = self.tpdos.iter().zip(cx.tables().tpdos());
        let is_too_short = tpdos.any(|(Tpdo { link, .. }, pdo)| {
            // A frame of n bytes has up to 55 + 10 n bits with stuffing; kbit/s are bits in 1 ms.
            let bits = 55 + 10 * u32::from(link.mapping.len());
            let is_timed = link.transmission_type >= EVENT_DRIVEN && link.period != 0;
            let is_valid = cob_id::is_valid(cx.od().look_up(pdo.cob_id));
            is_timed && is_valid && link.period.saturating_mul(rate.kbit().into()) < millis(bits)
        });
        cx.set_condition(TIMER_TOO_SHORT, is_too_short);
    }

    /// Gives an event to the TPDO of this number.
    pub fn trigger(&mut self, cx: &mut Context<impl Dictionary>, number: u16) {
        self.tpdos.each_with(cx.tables().tpdos(), |_, tpdo, pdo| {
            tpdo.has_event |= pdo.number() == number;
        });
        cx.note_change();
    }

    /// Gives an event to the TPDOs that go with every measurement.
    pub fn trigger_measured(&mut self, cx: &mut Context<impl Dictionary>) {
        self.tpdos.each_with(cx.tables().tpdos(), |_, tpdo, pdo| {
            tpdo.has_event |= tpdo.is_event_driven() && tpdo.trigger(pdo) == Trigger::Measurement;
        });
        cx.note_change();
    }

    /// Stores a value for which `is_event`, and not whether it has changed, says if the TPDOs that
    /// watch it are sent. Other changes of their data count as ever.
    pub fn store(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        at: u16,
        bytes: &[u8],
        is_event: bool,
    ) {
        let old = cx.od().bytes_from(at).get(..bytes.len());
        if !is_event && old.is_some_and(|old| equal(old, bytes)) {
            return;
        }
        for tpdo in self.tpdos.iter_mut().filter(|it| it.watches(at)) {
            tpdo.has_event |= tpdo.sample_again(cx.od()) || is_event;
        }
        cx.od_mut().set_bytes(at, bytes);
        for tpdo in self.tpdos.iter_mut().filter(|it| it.watches(at)) {
            tpdo.sample(cx.od());
        }
        cx.note_change();
    }

    /// Whether a TPDO that waits for the transmitter carries the byte at this offset.
    pub fn is_about_to_send(&self, at: u16) -> bool {
        self.tpdos.iter().any(|it| it.is_ready && it.carries(at))
    }

    /// `counter` is 0 in a SYNC that has none.
    pub fn hear_sync(&mut self, cx: &mut Context<impl Dictionary>, counter: u8) {
        self.tpdos.each(|tpdo| {
            if tpdo.cue == Cue::Sync {
                tpdo.hear_sync(cx, counter);
            }
        });
    }

    pub fn hear_remote(&mut self, cx: &mut Context<impl Dictionary>, remote_key: u32) {
        let options = &cx.tables().pdo;
        if !options.remote_frames {
            return;
        }
        self.tpdos.each_with(cx.tables().tpdos(), |_, tpdo, pdo| {
            if remote_key != tpdo.link.key | Frame::REMOTE
                || cx.od().look_up(pdo.cob_id) & NO_REMOTE != 0
            {
                return;
            }
            if tpdo.is_inhibited(cx) && tpdo.is_event_driven() {
                tpdo.is_timer_due = true;
                return;
            }
            if tpdo.link.transmission_type != SYNCHRONOUS_REMOTE || options.type_252_as_253 {
                tpdo.sample(cx.od());
            }
            tpdo.is_requested = true;
            tpdo.queue(cx);
        });
    }

    pub fn follow_values(&mut self, cx: &mut Context<impl Dictionary>) {
        cx.finish(Work::Values);
        self.tpdos.each(|tpdo| {
            if tpdo.is_event_driven() {
                tpdo.consider(cx);
            }
        });
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) {
        self.tpdos.each_with(cx.tables().tpdos(), |_, tpdo, pdo| {
            if tpdo.is_inhibited(cx) {
                let time = inhibit_time(cx.od().look_up(pdo.inhibit_time));
                if cx.clock_mut().has_passed(tpdo.sent_at, time) {
                    tpdo.inhibit = if time == 0 {
                        Inhibit::None
                    } else {
                        Inhibit::Over
                    };
                }
            }
            if tpdo.is_event_driven() {
                let Link {
                    timer_start,
                    period,
                    ..
                } = &mut tpdo.link;
                tpdo.is_timer_due |= cx.clock_mut().ticks(timer_start, *period) != 0;
            }
        });
        cx.note_change();
    }

    /// Synchronous TPDOs that have missed the SYNC window are dropped (CiA 301, 7.5.2.7).
    pub fn send(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        out: &mut impl Transmitter,
        is_past_window: bool,
    ) -> Result<(), Busy> {
        let silent_when = cx.tables().pdo.silent_when;
        if silent_when != 0 && cx.is_active(silent_when) {
            self.tpdos
                .each(|tpdo| (tpdo.is_ready, tpdo.is_requested) = (false, false));
        }
        self.tpdos.try_each(|tpdo| {
            if !tpdo.is_ready {
                return Ok(());
            }
            if !is_past_window || tpdo.cue != Cue::Sync || tpdo.is_requested {
                out.offer(
                    tpdo.link.key,
                    tpdo.link.mapping.len(),
                    u64::from_le_bytes(tpdo.link.data),
                )?;
            }
            (tpdo.is_ready, tpdo.is_requested) = (false, false);
            if may_have(cx, |pdo| pdo.inhibit_time.exists()) && tpdo.inhibit != Inhibit::None {
                (tpdo.inhibit, tpdo.sent_at) = (Inhibit::Running, cx.now());
                cx.clock_mut().wake_now();
            }
            Ok(())
        })?;
        cx.finish(Work::Tpdo);
        Ok(())
    }
}
