//! The TIME consumer and producer (CiA 301, 7.2.6).

use super::{Busy, Context, Transmitter, Work};
use crate::types::{Scalar, TimeOfDay};
use crate::wire::cob_id::{self, PRODUCER, TIME_CONSUMER};
use crate::zero::state;
use crate::{Dictionary, Frame};

const LEN: u8 = TimeOfDay::BYTES as u8;

state! {
    pub struct Time {
        /// What the consumer listens to.
        key: u32,
        /// What the producer is to send.
        data: [u8; LEN as usize],
        is_due: bool,
    }
}

/// The key of TIME, if 1012h gives the device this part in it and the NMT state allows that.
#[inline(always)]
fn key_as(cx: &Context<impl Dictionary>, part: u32) -> Option<u32> {
    let cob_id = cx.word(cx.tables().time_cob_id);
    let key = cx.key(cob_id);
    (cob_id & part != 0 && key != cob_id::NMT.into() && cx.communicates()).then_some(key)
}

impl Time {
    pub fn configure(&mut self, cx: &Context<impl Dictionary>) {
        if cx.tables().time_cob_id.exists() {
            self.key = key_as(cx, TIME_CONSUMER).unwrap_or(Frame::NO_KEY);
        }
    }

    pub fn listens_to(&self, cx: &Context<impl Dictionary>, frame: &Frame) -> bool {
        cx.tables().time_cob_id.exists() && frame.key == self.key
    }

    pub fn decode(frame: &Frame) -> Option<TimeOfDay> {
        (frame.len == LEN).then(|| TimeOfDay::from_raw(u64::from_le_bytes(frame.bytes)))
    }

    /// Returns whether the device produces TIME now.
    pub fn produce(&mut self, cx: &mut Context<impl Dictionary>, time: TimeOfDay) -> bool {
        let is_producer = key_as(cx, PRODUCER).is_some();
        if is_producer {
            let [data @ .., _, _] = time.to_raw().to_le_bytes();
            (self.data, self.is_due) = (data, true);
            cx.request(Work::Management);
        }
        is_producer
    }

    pub fn send(
        &mut self,
        cx: &Context<impl Dictionary>,
        out: &mut impl Transmitter,
    ) -> Result<(), Busy> {
        if cx.tables().time_cob_id.exists() && self.is_due {
            if let Some(key) = key_as(cx, PRODUCER) {
                let [a, b, c, d, e, f] = self.data;
                out.offer(key, LEN, u64::from_le_bytes([a, b, c, d, e, f, 0, 0]))?;
            }
            self.is_due = false;
        }
        Ok(())
    }
}
