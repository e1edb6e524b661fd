//! The benchmark's device on each stack, behind one interface.
#![no_std]

#[cfg_attr(feature = "edsmith", path = "stacks/edsmith.rs")]
#[cfg_attr(not(feature = "edsmith"), path = "stacks/echo.rs")]
mod stack;

pub use stack::Device;

/// A data frame as a CAN controller's mailbox holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mailbox {
    pub id: u16,
    pub len: u8,
    pub data: [u8; 8],
}

/// The hardware, which is registers in the firmware and memory in the speed test.
pub trait Hardware {
    /// Returns whether the transmitter had room.
    fn transmit(frame: Mailbox) -> bool;
    fn set_bit_rate(index: u8);
    /// The length of the stored image.
    fn stored_len() -> u32;
    fn set_stored_len(len: u32);
    /// The image that is being written stays apart from the stored one until its length is set.
    fn read_byte(offset: u32) -> u8;
    fn append_byte(byte: u8);
}

/// What the benchmark asks of a stack. Times are in microseconds.
pub trait Stack {
    /// What a `static` holds until `start`.
    const INITIAL: Self;

    fn start(&mut self, now: u32);
    /// Takes a frame, and makes whatever call it takes to get the reply out.
    fn receive(&mut self, frame: Mailbox, now: u32);
    fn tick(&mut self, now: u32);
    fn store(&mut self, position: i32, speed: i16);
    fn set_error(&mut self, present: bool);
    fn follow_bit_rate(&self);
}
