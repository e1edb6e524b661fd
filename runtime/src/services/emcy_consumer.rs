//! The EMCY consumer (CiA 301, 7.5.2.31).

use super::Context;
use crate::values::Untyped;
use crate::wire::cob_id;
use crate::zero::state;
use crate::{Dictionary, Emergency, Frame};

state! {
    /// 1028h can list 127 producers. Their keys are low, so the highest spares most frames the search.
    pub struct EmcyConsumer {
        highest_key: u32,
    }
}

/// The node-ID and the key of each producer that is switched on.
fn producers(cx: &Context<impl Dictionary>) -> impl Iterator<Item = (u8, u32)> {
    cx.tables().emcy_producers.iter().filter_map(|producer| {
        let cob_id = cx.od().look_up(producer.cob_id);
        cob_id::is_valid(cob_id).then(|| (producer.node_id, cx.key(cob_id)))
    })
}

fn exists(cx: &Context<impl Dictionary>) -> bool {
    !cx.tables().emcy_producers.is_empty()
}

impl EmcyConsumer {
    pub fn configure(&mut self, cx: &Context<impl Dictionary>) {
        if exists(cx) {
            self.highest_key = 0;
            for (_, key) in producers(cx) {
                self.highest_key = self.highest_key.max(key);
            }
        }
    }

    /// Gives the producer's node-ID, and its message.
    pub fn hear(&self, cx: &Context<impl Dictionary>, frame: &Frame) -> Option<(u8, Emergency)> {
        if !(exists(cx) && frame.key <= self.highest_key && cx.communicates()) {
            return None;
        }
        let (node_id, _) = producers(cx).find(|&(_, key)| key == frame.key)?;
        Some((node_id, Emergency::decode(frame.data())?))
    }
}
