//! canopen-rs, which leaves timers and storage to the application. This one adds neither.

use core::mem::MaybeUninit;

use canopen_rs::sync::SYNC_COB_ID;
use canopen_rs::{
    AccessType, Address, ByteString, Entry, ErrorRegister, LssAddress, NmtState, Node, NodeId,
    ObjectDictionary, TxFrame, Value,
};

use crate::Stack;
use crate::board::{EXTENDED, Mailbox, REMOTE, VALVE_STUCK};

const IDENTITY: LssAddress = LssAddress {
    vendor_id: 0x40,
    product_code: 0x4378_7800,
    revision_number: 0x0001_0001,
    serial_number: 0,
};

/// A `Value` takes 40 bytes, so a table of these takes less flash.
#[derive(Clone, Copy)]
enum Initial {
    U8(u8),
    U16(u16),
    U32(u32),
    I16(i16),
    I32(i32),
    Text(&'static &'static str),
}

use AccessType::{Const, Ro, Rw};
use Initial::{I16, I32, Text, U8, U16, U32};

/// `bench/peers.py` writes them from the typical device's EDS.
const ENTRIES: &[(u16, u8, AccessType, Initial)] = &include!(env!("WORKLOAD_DEVICE"));

pub struct Device(Node<{ ENTRIES.len() }>);

fn send(frame: &TxFrame) {
    let mut data = [0; 8];
    data[..frame.data().len()].copy_from_slice(frame.data());
    let (id, len) = (frame.cob_id.into(), frame.data().len() as u8);
    while !(Mailbox { id, len, data }).transmit() {}
}

impl Stack for Device {
    type Memory = MaybeUninit<Self>;
    const BLANK: Self::Memory = MaybeUninit::uninit();

    fn start(memory: &'static mut Self::Memory, _: u32) -> &'static mut Self {
        let node_id = NodeId::new(1).unwrap_or(NodeId::BROADCAST);
        let device = memory.write(Self(Node::new(node_id, ObjectDictionary::new())));
        let node = &mut device.0;
        for &(index, subindex, access, initial) in ENTRIES {
            let value = match initial {
                U8(value) => Value::Unsigned8(value),
                U16(value) => Value::Unsigned16(value),
                U32(value) => Value::Unsigned32(value),
                I16(value) => Value::Integer16(value),
                I32(value) => Value::Integer32(value),
                Text(text) => Value::VisibleString(ByteString::from_str(text).unwrap_or_default()),
            };
            let address = Address::new(index, subindex);
            let _ = node.od_mut().insert(address, Entry { value, access });
        }
        node.enable_lss(IDENTITY);
        node.configure_pdos_from_od();
        send(&node.boot());
        device
    }

    fn receive(&mut self, frame: Mailbox, _: u32) -> bool {
        let node = &mut self.0;
        if frame.id & (EXTENDED | REMOTE) != 0 {
            return false;
        }
        let (id, data) = (frame.id as u16, &frame.data[..frame.len.min(8).into()]);
        if id == SYNC_COB_ID {
            node.sync_tpdos().iter().for_each(send);
        } else if let Some(reply) = node.on_frame(id, data) {
            send(&reply);
            let written = node.take_written_object();
            if written.is_some_and(|address| (0x1400..0x1C00).contains(&address.index)) {
                node.configure_pdos_from_od();
            }
        } else if node.state() == NmtState::Initialising {
            node.apply_lss_node_id();
            send(&node.boot());
        }
        false
    }

    fn set_position(&mut self, position: i32, _: u32) {
        let address = Address::new(0x2000, 1);
        let _ = self.0.od_mut().set(address, Value::Integer32(position));
    }

    fn set_faults(&mut self, faults: u32) {
        let register = ErrorRegister(ErrorRegister::MANUFACTURER);
        send(&match faults & VALVE_STUCK {
            0 => self.0.clear_errors(),
            _ => self.0.raise_emergency(0x5000, register, [0; 5]),
        });
    }
}
