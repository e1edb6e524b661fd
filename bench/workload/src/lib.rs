//! The benchmark's device on each stack, behind one interface.
#![no_std]

#[cfg_attr(feature = "edsmith", path = "stacks/edsmith.rs")]
#[cfg_attr(feature = "zencan", path = "stacks/zencan.rs")]
#[cfg_attr(feature = "canopen-rs", path = "stacks/canopen_rs.rs")]
#[cfg_attr(not(feature = "stack"), path = "stacks/echo.rs")]
mod stack;

pub use stack::Device;

/// A data frame as a CAN controller's mailbox holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mailbox {
    pub id: u16,
    pub len: u8,
    pub data: [u8; 8],
}

impl Mailbox {
    #[inline(always)]
    pub fn new(id: u16, bytes: &[u8]) -> Self {
        let mut data = [0; 8];
        data[..bytes.len()].copy_from_slice(bytes);
        let len = bytes.len() as u8;
        Self { id, len, data }
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        self.data.get(..self.len.into()).unwrap_or(&self.data)
    }
}

/// The hardware, which is registers in the firmware and memory in the speed test.
pub trait Hardware: 'static {
    /// Returns whether the transmitter had room.
    fn transmit(frame: Mailbox) -> bool;
    fn set_bit_rate(index: u8);
    /// The length of the stored image.
    fn stored_len() -> u32;
    fn set_stored_len(len: u32);
    /// The image that is being written stays apart from the stored one until its length is set.
    fn read_byte(offset: u32) -> u8;
    fn append_byte(byte: u8);
    /// The stored image in place, for a stack that wants a slice.
    fn with_image(read: impl FnOnce(&[u8]));
    /// For a stack that keeps its node-ID apart from the image. 0 stands for none.
    fn stored_node_id() -> u8;
    fn set_stored_node_id(node_id: u8);
}

/// What the benchmark asks of a stack. Times are in microseconds.
pub trait Stack {
    /// What a `static` holds. It starts as zeros, so that it takes no flash.
    type Memory;
    const BLANK: Self::Memory;

    fn start(memory: &'static mut Self::Memory, now: u32) -> &'static mut Self;
    /// Takes a frame, and makes whatever call it takes to get the reply out.
    fn receive(&mut self, frame: Mailbox, now: u32);
    fn tick(&mut self, now: u32);
    fn store(&mut self, position: i32, speed: i16, now: u32);
    fn set_error(&mut self, present: bool);
    fn follow_bit_rate(&self);
}
