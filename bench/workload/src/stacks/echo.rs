//! No stack: what the driver and the harness cost by themselves.

use core::hint::black_box;
use core::marker::PhantomData;

use crate::{Hardware, Mailbox, Stack};

pub struct Device<H>(PhantomData<H>);

impl<H: Hardware> Stack for Device<H> {
    type Memory = Self;
    const BLANK: Self = Self(PhantomData);

    fn start(memory: &'static mut Self, _: u32) -> &'static mut Self {
        memory
    }

    fn receive(&mut self, frame: Mailbox, _: u32) {
        H::transmit(frame);
    }

    // `black_box` costs nothing, and keeps the call from being dropped.
    fn tick(&mut self, _: u32) {
        black_box(());
    }

    fn store(&mut self, _: i32, _: i16, _: u32) {
        black_box(());
    }

    fn set_error(&mut self, _: bool) {}

    fn follow_bit_rate(&self) {}
}
