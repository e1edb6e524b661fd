//! zencan, without logging. It has no EMCY and no PDO timers.

use core::convert::Infallible;
use core::marker::PhantomData;
use core::mem::MaybeUninit;

use zencan_node::common::NodeId;
use zencan_node::common::messages::{CanId, CanMessage};
use zencan_node::embedded_io::Read;
use zencan_node::object_dict::ODEntry;
use zencan_node::{Callbacks, Node, restore_stored_comm_objects, restore_stored_objects};

use self::generated::{NODE_MBOX, NODE_STATE, OBJECT6020, OBJECT6030, OD_TABLE};
use crate::{Hardware, Mailbox, Stack};

mod generated {
    zencan_node::include_modules!(DEVICE);
}

#[cfg(target_os = "none")]
use cortex_m as _;

/// The speed test has one thread, so it need not charge zencan for a lock.
#[cfg(not(target_os = "none"))]
mod no_lock {
    use zencan_node::critical_section::{Impl, RawRestoreState, set_impl};

    struct NoLock;
    set_impl!(NoLock);

    // SAFETY: there is no other thread and no interrupt.
    unsafe impl Impl for NoLock {
        unsafe fn acquire() -> RawRestoreState {}
        unsafe fn release(_: RawRestoreState) {}
    }
}

type Image<'a> = dyn Read<Error = Infallible> + 'a;
type Table = &'static [ODEntry<'static>];

pub struct Device<H>(Node<'static>, PhantomData<H>);

/// The node borrows its callbacks, so they need a place too.
pub struct Memory<H> {
    device: MaybeUninit<Device<H>>,
    store_node_id: Option<fn(NodeId)>,
    store_objects: Option<fn(&mut Image<'_>, usize)>,
    reset_node: Option<fn(Table)>,
    reset_communication: Option<fn(Table)>,
}

fn store_objects<H: Hardware>(image: &mut Image<'_>, len: usize) {
    let mut byte = [0];
    while let Ok(1) = image.read(&mut byte) {
        H::append_byte(byte[0]);
    }
    H::set_stored_len(len as u32);
}

impl<H: Hardware> Stack for Device<H> {
    type Memory = Memory<H>;
    const BLANK: Memory<H> = Memory {
        device: MaybeUninit::uninit(),
        store_node_id: None,
        store_objects: None,
        reset_node: None,
        reset_communication: None,
    };

    fn start(memory: &'static mut Memory<H>, _: u32) -> &'static mut Self {
        let store_node_id = |node_id: NodeId| H::set_stored_node_id(node_id.raw());
        let reset_node = |table| H::with_image(|image| restore_stored_objects(table, image));
        let reset_communication =
            |table| H::with_image(|image| restore_stored_comm_objects(table, image));
        let callbacks = Callbacks {
            store_node_config: Some(memory.store_node_id.insert(store_node_id)),
            store_objects: Some(memory.store_objects.insert(store_objects::<H>)),
            reset_app: Some(memory.reset_node.insert(reset_node)),
            reset_comms: Some(memory.reset_communication.insert(reset_communication)),
            ..Callbacks::new()
        };
        let node_id = NodeId::new(H::stored_node_id().max(1)).unwrap_or(NodeId::Unconfigured);
        let node = Node::new(node_id, callbacks, &NODE_MBOX, &NODE_STATE, &OD_TABLE);
        memory.device.write(Self(node, PhantomData))
    }

    fn receive(&mut self, frame: Mailbox, now: u32) {
        let message = CanMessage {
            data: frame.data,
            dlc: frame.len,
            rtr: false,
            id: CanId::Std(frame.id),
        };
        if NODE_MBOX.store_message(message).is_ok() {
            self.tick(now);
        }
    }

    fn tick(&mut self, now: u32) {
        self.0.process(now.into());
        while let Some(message) = NODE_MBOX.next_transmit_message() {
            let (id, len, data) = (message.id.raw() as u16, message.dlc, message.data);
            while !H::transmit(Mailbox { id, len, data }) {}
        }
    }

    fn store(&mut self, position: i32, speed: i16, _: u32) {
        let _ = OBJECT6020.set(0, position);
        let _ = OBJECT6030.set(0, speed);
    }

    fn set_error(&mut self, _: bool) {}

    fn follow_bit_rate(&self) {}
}
