//! canopen-rs, which leaves timers and storage to the application. This one adds neither.

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use canopen_rs::sync::SYNC_COB_ID;
use canopen_rs::{
    AccessType, Address, ByteString, Entry, ErrorRegister, LssAddress, NmtState, Node, NodeId,
    ObjectDictionary, TxFrame, Value,
};

use crate::{Hardware, Mailbox, Stack};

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

static ENTRIES: [(u16, u8, AccessType, Initial); 41] = [
    (0x1000, 0, Ro, U32(0x000A_0196)),
    (0x1001, 0, Ro, U8(0)),
    (0x1005, 0, Rw, U32(0x80)),
    (0x1008, 0, Const, Text(&"Benchmark encoder")),
    (0x1009, 0, Const, Text(&"1.00")),
    (0x100A, 0, Const, Text(&"1.00")),
    (0x1010, 0, Ro, U8(1)),
    (0x1010, 1, Rw, U32(1)),
    (0x1011, 0, Ro, U8(1)),
    (0x1011, 1, Rw, U32(1)),
    (0x1014, 0, Rw, U32(0x81)),
    (0x1017, 0, Rw, U16(0)),
    (0x1018, 0, Ro, U8(4)),
    (0x1018, 1, Ro, U32(IDENTITY.vendor_id)),
    (0x1018, 2, Ro, U32(IDENTITY.product_code)),
    (0x1018, 3, Ro, U32(IDENTITY.revision_number)),
    (0x1018, 4, Ro, U32(IDENTITY.serial_number)),
    (0x1200, 0, Ro, U8(2)),
    (0x1200, 1, Ro, U32(0x601)),
    (0x1200, 2, Ro, U32(0x581)),
    (0x1800, 0, Ro, U8(5)),
    (0x1800, 1, Rw, U32(0x181)),
    (0x1800, 2, Rw, U8(1)),
    (0x1800, 3, Rw, U16(0)),
    (0x1800, 5, Rw, U16(0)),
    (0x1A00, 0, Rw, U8(2)),
    (0x1A00, 1, Rw, U32(0x6020_0120)),
    (0x1A00, 2, Rw, U32(0x6030_0110)),
    (0x6000, 0, Rw, U16(0)),
    (0x6005, 0, Ro, U8(2)),
    (0x6005, 1, Rw, U32(100_000)),
    (0x6005, 2, Rw, U32(100)),
    (0x6010, 0, Ro, U8(1)),
    (0x6010, 1, Rw, I32(0)),
    (0x6020, 0, Ro, U8(1)),
    (0x6020, 1, Ro, I32(0)),
    (0x6030, 0, Ro, U8(1)),
    (0x6030, 1, Ro, I16(0)),
    (0x6200, 0, Rw, U16(0)),
    (0x6500, 0, Ro, U16(0)),
    (0x6501, 0, Ro, U32(100_000)),
];

pub struct Device<H>(Node<41>, PhantomData<H>);

fn send<H: Hardware>(frame: &TxFrame) {
    while !H::transmit(Mailbox::new(frame.cob_id, frame.data())) {}
}

impl<H: Hardware> Stack for Device<H> {
    type Memory = MaybeUninit<Self>;
    const BLANK: Self::Memory = MaybeUninit::uninit();

    fn start(memory: &'static mut Self::Memory, _: u32) -> &'static mut Self {
        let node_id = NodeId::new(1).unwrap_or(NodeId::BROADCAST);
        let device = memory.write(Self(
            Node::new(node_id, ObjectDictionary::new()),
            PhantomData,
        ));
        let node = &mut device.0;
        for &(index, subindex, access, initial) in &ENTRIES {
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
        send::<H>(&node.boot());
        device
    }

    fn receive(&mut self, frame: Mailbox, _: u32) {
        let node = &mut self.0;
        if frame.id == SYNC_COB_ID {
            node.sync_tpdos().iter().for_each(send::<H>);
        } else if let Some(reply) = node.on_frame(frame.id, frame.bytes()) {
            send::<H>(&reply);
            let written = node.take_written_object();
            if written.is_some_and(|address| (0x1400..0x1C00).contains(&address.index)) {
                node.configure_pdos_from_od();
            }
        } else if node.state() == NmtState::Initialising {
            node.apply_lss_node_id();
            send::<H>(&node.boot());
        }
    }

    fn tick(&mut self, _: u32) {}

    fn store(&mut self, position: i32, speed: i16, _: u32) {
        let dictionary = self.0.od_mut();
        let _ = dictionary.set(Address::new(0x6020, 1), Value::Integer32(position));
        let _ = dictionary.set(Address::new(0x6030, 1), Value::Integer16(speed));
    }

    fn set_error(&mut self, present: bool) {
        let register = ErrorRegister(ErrorRegister::MANUFACTURER);
        send::<H>(&match present {
            true => self.0.raise_emergency(0x5000, register, [0; 5]),
            false => self.0.clear_errors(),
        });
    }

    fn follow_bit_rate(&self) {}
}
