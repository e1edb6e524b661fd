//! SDO frames in words, and what the decoder learns from them.

use edsmith_runtime::wire::cob_id::SDO_REPLY;
use edsmith_runtime::wire::sdo::Packet;
use edsmith_runtime::{Address, Frame};

use super::absences::{ANSWER_LIMIT, STORAGE_LIMIT};
use super::sdo::{Event, Side};
use super::{Decoded, Decoder};
use crate::tools::Reading;

const HEARTBEAT_TIME: Address = Address::new(0x1017, 0);

impl Decoder<'_> {
    pub(super) fn sdo(&mut self, node_id: u8, side: Side, frame: &Frame) -> Decoded {
        let mut decoded = Decoded::new("SDO", "malformed");
        decoded.node_id = Some(node_id);
        if frame.data().is_empty() {
            return decoded;
        }
        let packet = Packet(frame.mailbox());
        let node = &mut self.nodes[usize::from(node_id)];
        let event = node.transfer.follow(side, packet);
        let label = |address| node.dictionary.label(address);
        decoded.text = match &event {
            Event::Read(address) => format!("read {}", label(*address)),
            Event::Value { .. } => "value".to_owned(),
            Event::Write { .. } => "write".to_owned(),
            Event::Written { address, .. } => format!("wrote {}", label(*address)),
            Event::Abort(address, abort) => format!("{}: {abort}", label(*address)),
            Event::Step(Some(address), what) => format!("{address} {what}"),
            Event::Step(None, what) => (*what).to_owned(),
        };
        match event {
            Event::Write { address, data } => decoded.values.push(node.transferred(address, &data)),
            Event::Value { address, data } => {
                let reading = node.transferred(address, &data);
                self.learn(node_id, &reading, false, &mut decoded);
                decoded.values.push(reading);
            }
            Event::Written { address, data } => {
                let reading = node.transferred(address, &data);
                self.learn(node_id, &reading, true, &mut decoded);
            }
            Event::Abort(_, abort) => decoded.abort = Some(abort),
            Event::Read(_) | Event::Step(..) => {}
        }
        if side == Side::Client {
            self.follow_request(node_id, packet, &mut decoded);
        }
        decoded
    }

    fn follow_request(&mut self, node_id: u8, packet: Packet, decoded: &mut Decoded) {
        let key = u32::from(SDO_REPLY) + u32::from(node_id);
        decoded.recall(self.absences.end_wait(key));
        let transfer = &self.nodes[usize::from(node_id)].transfer;
        if let Some(address) = transfer
            .address()
            .filter(|_| transfer.expects_answer(packet))
        {
            let limit = match address.index() {
                0x1010 | 0x1011 => STORAGE_LIMIT,
                _ => ANSWER_LIMIT,
            };
            self.await_answer(key, decoded, &format!("the request for {address}"), limit);
        }
    }

    fn learn(&mut self, node_id: u8, reading: &Reading, is_write: bool, decoded: &mut Decoded) {
        let node = &mut self.nodes[usize::from(node_id)];
        node.learn(reading, is_write);
        decoded.recognised = node.recognise(self.known).map(|device| device.name.clone());

        let address = reading.address;
        if let (HEARTBEAT_TIME, Some(millis), Some(now)) =
            (address, reading.value.integer(0), self.now)
        {
            self.absences
                .set_period(node_id, millis as f64 / 1000.0, now);
        }
        let is_cob_id = matches!(
            (address.index(), address.subindex()),
            (0x1005 | 0x1014, 0) | (0x1400..=0x15FF | 0x1800..=0x19FF, 1)
        );
        if is_cob_id || decoded.recognised.is_some() {
            self.reroute(node_id);
        }
    }
}
