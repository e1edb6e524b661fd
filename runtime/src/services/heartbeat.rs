//! The boot-up message, and the heartbeat's producer and consumers (CiA 301, 7.2.8.3.2.2).

use super::clock::{Watch, millis};
use super::{Busy, Context, Transmitter, Written};
use crate::tables::condition::HEARTBEAT_TIMEOUT;
use crate::tables::{Layout, Pool, Tables};
use crate::values::Untyped;
use crate::wire::cob_id;
use crate::zero::state;
use crate::{Abort, Dictionary, Instant, NmtState};

/// In the entry that moves the boot-up message.
const NO_BOOT_UP: u32 = 1 << 15;
const CONSUMER_TIME: u32 = 0xFFFF;

/// The key of heartbeat and guarding.
pub fn error_control_key(cx: &Context<impl Dictionary>) -> u32 {
    match cx.tables().error_control.cob_id {
        slot if slot.exists() => cx.key(cx.word(slot)),
        _ => u32::from(cob_id::ERROR_CONTROL) + u32::from(cx.node_id()),
    }
}

fn boot_up_key(cx: &Context<impl Dictionary>) -> Option<u32> {
    let slot = cx.tables().nmt.boot_up_base;
    if !slot.exists() {
        return Some(error_control_key(cx));
    }
    let base = cx.key(cx.word(slot));
    let sum = base + u32::from(cx.node_id());
    // A sum that wraps would land on the CAN-IDs of NMT and SYNC.
    let key = if cx.key(sum) == sum { sum } else { base };
    (cx.word(slot) & NO_BOOT_UP == 0).then_some(key)
}

state! {
    pub struct Producer {
        period_start: Instant,
        is_boot_up_due: bool,
        is_heartbeat_due: bool,
    }
}

impl Producer {
    /// The boot-up message counts as the first heartbeat.
    pub fn reset(&mut self, cx: &Context<impl Dictionary>) {
        self.period_start = cx.now();
        (self.is_boot_up_due, self.is_heartbeat_due) = (cx.has_node_id(), false);
    }

    /// A new time in 1017h starts with a heartbeat.
    pub fn restart(&mut self, cx: &Context<impl Dictionary>) {
        self.period_start = cx.now();
        self.is_heartbeat_due = Self::is_on(cx) && cx.has_node_id();
    }

    pub fn is_on(cx: &Context<impl Dictionary>) -> bool {
        cx.word(cx.tables().error_control.heartbeat_time) != 0
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) {
        let slot = cx.tables().error_control.heartbeat_time;
        let period = millis(cx.word(slot));
        if slot.exists() && cx.clock_mut().ticks(&mut self.period_start, period) != 0 {
            self.is_heartbeat_due = true;
        }
    }

    pub fn send_boot_up(
        &mut self,
        cx: &Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        if let Some(key) = boot_up_key(cx).filter(|_| self.is_boot_up_due) {
            out.offer(key, 1, NmtState::Initialising as u64)?;
        }
        self.is_boot_up_due = false;
        Ok(())
    }

    pub fn send(
        &mut self,
        cx: &Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        if cx.tables().error_control.heartbeat_time.exists() && self.is_heartbeat_due {
            out.offer(error_control_key(cx), 1, cx.state() as u64)?;
            self.is_heartbeat_due = false;
        }
        Ok(())
    }
}

/// The node that an entry of 1016h watches, or 0 if the entry is not in use.
fn watched_node(setting: u32) -> u8 {
    let node_id = (setting >> 16) as u8;
    let is_used = setting & CONSUMER_TIME != 0 && cob_id::is_node_id(node_id);
    if is_used { node_id } else { 0 }
}

state! {
    struct Consumer {
        heard_at: Instant,
        time_ms: u16,
        node_id: u8,
        watch: Watch,
    }
}

state! {
    pub struct Consumers<L: Layout> {
        consumers: Pool<L::Consumers, Consumer>,
    }
}

impl<L: Layout> Consumers<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.consumers.reserve(tables);
    }

    /// No node is watched twice (CiA 301, 7.5.2.19).
    pub fn check(&self, cx: &Context<impl Dictionary>, at: u16, setting: u32) -> Result<(), Abort> {
        let node_id = watched_node(setting);
        for (consumer, slot) in self.consumers.iter().zip(cx.tables().consumers) {
            if node_id != 0 && consumer.node_id == node_id && consumer.time_ms != 0 && slot.at != at
            {
                return Err(Abort::INCOMPATIBLE_PARAMETER);
            }
        }
        Ok(())
    }

    pub fn reset(&mut self) {
        for consumer in self.consumers.iter_mut() {
            consumer.watch = Watch::Idle;
        }
    }

    /// Decodes 1016h. A consumer whose node has changed waits for a first heartbeat again, and so
    /// does the one that the bus has `written`.
    pub fn configure(&mut self, cx: &Context<impl Dictionary>, written: Written) {
        for (consumer, &slot) in self.consumers.iter_mut().zip(cx.tables().consumers) {
            let setting = cx.od().look_up(slot);
            // A timeout may have zeroed the time, and the node's return must still end the error.
            let is_awaited =
                consumer.watch == Watch::Late && cx.tables().error_control.timeout_zeroes_times;
            let node_id = watched_node(setting);
            if written.is(slot) || (node_id != consumer.node_id && !is_awaited) {
                (consumer.node_id, consumer.watch) = (node_id, Watch::Idle);
            }
            consumer.time_ms = setting as u16;
        }
    }

    pub fn hear(&mut self, cx: &mut Context<impl Dictionary>, node_id: u8, state: u8) {
        let Some(consumer) = self.consumers.iter_mut().find(|it| it.node_id == node_id) else {
            return;
        };
        // After a boot-up the producer may not be configured yet, so that starts no watch.
        if state != NmtState::Initialising as u8 || consumer.watch != Watch::Idle {
            consumer.heard_at = cx.now();
            if consumer.watch.feed() {
                cx.clock_mut().wake_now();
            }
        }
    }

    /// Returns whether a node has become late just now, be it one more.
    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) -> bool {
        let (tables, mut late, mut has_expired) = (cx.tables(), 0, false);
        for (consumer, &slot) in self.consumers.iter_mut().zip(tables.consumers) {
            let limit = millis(consumer.time_ms.into());
            if consumer
                .watch
                .expires(cx.clock_mut(), consumer.heard_at, limit)
            {
                has_expired = true;
                if tables.error_control.timeout_zeroes_times {
                    consumer.time_ms = 0;
                    cx.set_word(slot, cx.od().look_up(slot) & !CONSUMER_TIME);
                    cx.set_word(tables.error_control.heartbeat_time, 0);
                }
            }
            if consumer.watch == Watch::Late {
                late = HEARTBEAT_TIMEOUT;
            }
        }
        if !tables.consumers.is_empty() {
            cx.set_conditions(HEARTBEAT_TIMEOUT, late);
        }
        has_expired
    }
}
