//! zencan, without logging. `bench/peers.py` writes its configuration from the typical device's EDS.

use core::convert::Infallible;
use core::mem::MaybeUninit;

use cortex_m as _;
use zencan_node::common::NodeId;
use zencan_node::common::messages::{CanId, CanMessage};
use zencan_node::common::sdo::AbortCode;
use zencan_node::embedded_io::Read;
use zencan_node::object_dict::{ODEntry, ObjectAccess, SubObjectAccess};
use zencan_node::{Callbacks, Node, restore_stored_comm_objects, restore_stored_objects};

use self::generated::{NODE_MBOX, NODE_STATE, OBJECT2000, OBJECT2300, OD_TABLE};
use crate::Stack;
use crate::board::{EXTENDED, Mailbox, REMOTE, Register, with_stored};

mod generated {
    zencan_node::include_modules!(DEVICE);
}

type Saved<'a> = dyn Read<Error = Infallible> + 'a;
type Table = &'static [ODEntry<'static>];

pub struct Device(Node<'static>);

/// The node borrows its callbacks, so they need a place too.
pub struct Memory {
    device: MaybeUninit<Device>,
    store_node_id: Option<fn(NodeId)>,
    store_objects: Option<fn(&mut Saved<'_>, usize)>,
    reset_node: Option<fn(Table)>,
    reset_communication: Option<fn(Table)>,
}

fn store_objects(saved: &mut Saved<'_>, len: usize) {
    let mut buffer = [0; 32];
    loop {
        let Ok(count) = saved.read(&mut buffer);
        Register::Append.write_each(&buffer[..count]);
        // A short read is the last, and another would panic.
        if count < buffer.len() {
            break;
        }
    }
    Register::StoredLen.write(len as u32);
}

struct MotionTable;

impl SubObjectAccess for MotionTable {
    fn read(&self, _: usize, _: &mut [u8]) -> Result<usize, AbortCode> {
        Err(AbortCode::WriteOnly)
    }

    fn read_size(&self) -> usize {
        0
    }

    fn write(&self, bytes: &[u8]) -> Result<(), AbortCode> {
        self.write_partial(bytes)
    }

    fn begin_partial(&self) -> Result<(), AbortCode> {
        Ok(())
    }

    fn write_partial(&self, bytes: &[u8]) -> Result<(), AbortCode> {
        Register::MotionTable.write_each(bytes);
        Ok(())
    }

    fn end_partial(&self) -> Result<(), AbortCode> {
        Ok(())
    }
}

impl Stack for Device {
    type Memory = Memory;
    const BLANK: Memory = Memory {
        device: MaybeUninit::uninit(),
        store_node_id: None,
        store_objects: None,
        reset_node: None,
        reset_communication: None,
    };

    fn start(memory: &'static mut Memory, _: u32) -> &'static mut Self {
        let store_node_id = |node_id: NodeId| Register::StoredNodeId.write(node_id.raw().into());
        let reset_node = |table| with_stored(|saved| restore_stored_objects(table, saved));
        let reset_communication =
            |table| with_stored(|saved| restore_stored_comm_objects(table, saved));
        let callbacks = Callbacks {
            store_node_config: Some(memory.store_node_id.insert(store_node_id)),
            store_objects: Some(memory.store_objects.insert(store_objects)),
            reset_app: Some(memory.reset_node.insert(reset_node)),
            reset_comms: Some(memory.reset_communication.insert(reset_communication)),
            ..Callbacks::new()
        };
        OBJECT2300.value.register_handler(&MotionTable);
        let node_id = Register::StoredNodeId.read().max(1) as u8;
        let node_id = NodeId::new(node_id).unwrap_or(NodeId::Unconfigured);
        let node = Node::new(node_id, callbacks, &NODE_MBOX, &NODE_STATE, &OD_TABLE);
        memory.device.write(Self(node))
    }

    fn set_position(&mut self, position: i32, _: u32) {
        OBJECT2000.set_position(position);
        // zencan does not look for changes, so the application tells it.
        let _ = OBJECT2000.set_event_flag(1);
    }

    fn receive(&mut self, Mailbox { id, len, data }: Mailbox, _: u32) -> bool {
        let message = CanMessage {
            data,
            dlc: len,
            rtr: id & REMOTE != 0,
            id: match id & EXTENDED {
                0 => CanId::Std(id as u16),
                _ => CanId::Extended(id & !(EXTENDED | REMOTE)),
            },
        };
        NODE_MBOX.store_message(message).is_ok()
    }

    fn poll(&mut self, now: u32) {
        self.0.process(now.into());
        while let Some(message) = NODE_MBOX.next_transmit_message() {
            let flags = if message.id.is_extended() {
                EXTENDED
            } else {
                0
            };
            let (id, len, data) = (message.id.raw() | flags, message.dlc, message.data);
            while !(Mailbox { id, len, data }).transmit() {}
        }
    }
}
