//! The LSS slave of CiA 305: its states, and the services that configure the node.

mod identify;
mod lmt;

use self::identify::Matching;
use super::address::Addressing;
use super::clock::millis;
use super::{Busy, Context, Transmitter, Work};
use crate::values::Untyped;
use crate::wire::cob_id::{LSS_REPLY, is_node_id};
use crate::wire::lss::{self, Packet, command};
use crate::zero::{Zero, state, zeros};
use crate::{Dictionary, Instant};

/// What a request needs of the rest of the node.
pub enum Demand {
    /// Store node-ID and bit rate, and pass the outcome to [`Lss::confirm_store`].
    Store,
    /// The node has got its first node-ID, and can boot.
    Boot,
    /// The node-ID has changed without a reset.
    FollowNodeId,
}

zeros!(Packet = Self([0; 8]));

state! {
    pub struct Lss {
        is_configuring: bool,
        is_replying: bool,
        /// The node restarts once the reply has left.
        restarts: bool,
        /// How many of the two delays of a bit-rate switch are still to pass.
        delays_left: u8,
        delay_ms: u16,
        delay_start: Instant,
        matching: Matching,
        reply: Packet,
    }
}

/// A sub-index of 1018h, counted from 0.
fn identity(cx: &Context<impl Dictionary>, part: u8) -> u32 {
    let slot = cx.tables().identity.get(usize::from(part));
    slot.map_or(0, |&slot| cx.od().look_up(slot))
}

impl Lss {
    /// A reply and a bit-rate switch outlast a reset.
    pub fn reset(&mut self) {
        (self.is_configuring, self.matching) = (false, Matching::ZERO);
    }

    pub fn is_configuring(&self) -> bool {
        self.is_configuring
    }

    /// The bit rate is being switched, and nothing may be sent.
    pub fn is_silent(&self, cx: &Context<impl Dictionary>) -> bool {
        cx.tables().lss.is_some() && self.delays_left != 0
    }

    fn reply(&mut self, cx: &mut Context<impl Dictionary>, reply: Packet) {
        (self.reply, self.is_replying) = (reply, true);
        cx.request(Work::Management);
    }

    pub fn serve(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        address: &mut Addressing,
        request: &Packet,
    ) -> Option<Demand> {
        let options = cx.tables().lss.as_ref()?;
        let is_barred = !options.while_operational && cx.is_operational();
        if is_barred || address.switches_rule(cx) {
            return None;
        }
        if let Some(names) = &options.lmt
            && lmt::is_own(request.command())
        {
            let reply = self.serve_lmt(cx, names, request)?;
            self.reply(cx, reply);
            return None;
        }
        let ([first, second], mut demand) = (request.arguments(), None);
        let (command, number) = match request.command() {
            command::SWITCH_GLOBAL if matches!(first, lss::WAITING | lss::CONFIGURATION) => {
                self.reset();
                self.is_configuring = first == lss::CONFIGURATION;
                let has_first_id = !cx.has_node_id() && address.has_next_node_id();
                return (has_first_id && !self.is_configuring).then_some(Demand::Boot);
            }
            command::SELECT_VENDOR..=command::FASTSCAN => {
                let is_unconfigured = !cx.has_node_id() && !address.has_next_node_id();
                (self.identify(cx, request, is_unconfigured)?, 0)
            }
            _ if !self.is_configuring => return None,
            command @ command::INQUIRE_VENDOR..=command::INQUIRE_SERIAL => {
                (command, identity(cx, command - command::INQUIRE_VENDOR))
            }
            command @ command::INQUIRE_NODE_ID => (command, cx.node_id().into()),
            command @ command::CONFIGURE_NODE_ID => {
                let is_taken = is_node_id(first)
                    || (options.accepts_unconfigured && first == lss::UNCONFIGURED);
                if is_taken {
                    address.configure_node_id(cx, first);
                }
                if options.node_id_applies_at_once && cx.has_node_id() && is_node_id(first) {
                    address.move_to_next_node_id(cx);
                    demand = Some(Demand::FollowNodeId);
                }
                (command, error_code(is_taken))
            }
            command @ command::CONFIGURE_BIT_RATE => {
                let index = match first {
                    lss::STANDARD_TABLE => Some(second),
                    _ => options.takes_index_as_selector.then_some(first),
                };
                (
                    command,
                    error_code(index.is_some_and(|index| address.configure_bit_rate(cx, index))),
                )
            }
            command::ACTIVATE_BIT_RATE => {
                (self.delay_start, self.delays_left) = (cx.now(), 2);
                self.delay_ms = u16::from_le_bytes([first, second]);
                cx.clock_mut().wake_now();
                return None;
            }
            command::STORE => return Some(Demand::Store),
            _ => return None,
        };
        self.reply(cx, Packet::new(command, number));
        demand
    }

    /// `code` is one of the error codes of [`lss`].
    pub fn confirm_store(&mut self, cx: &mut Context<impl Dictionary>, code: u8) {
        self.restarts = code == lss::DONE;
        self.reply(cx, Packet::new(command::STORE, code.into()));
    }

    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>, address: &mut Addressing) {
        let delay = millis(self.delay_ms.into());
        while self.is_silent(cx) && cx.clock_mut().has_passed(self.delay_start, delay) {
            self.delay_start = self.delay_start.plus_micros(delay);
            self.delays_left -= 1;
            if self.delays_left != 0 {
                address.activate_bit_rate(cx);
            }
        }
    }

    /// Returns whether the node is to restart, now that the reply to a store has left.
    pub fn send(
        &mut self,
        cx: &Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<bool, Busy> {
        let is_due = self.is_replying && !self.is_silent(cx);
        let Some(options) = cx.tables().lss.as_ref().filter(|_| is_due) else {
            return Ok(false);
        };
        out.offer(LSS_REPLY.into(), 8, u64::from_le_bytes(self.reply.0))?;
        self.is_replying = false;
        Ok(options.store_restarts && core::mem::take(&mut self.restarts))
    }
}

fn error_code(is_done: bool) -> u32 {
    (if is_done {
        lss::DONE
    } else {
        lss::NOT_SUPPORTED
    })
    .into()
}
