//! No stack: what the driver and the harness cost by themselves.

use core::marker::PhantomData;

use crate::{Hardware, Mailbox, Stack};

pub struct Device<H>(PhantomData<H>);

impl<H: Hardware> Stack for Device<H> {
    const INITIAL: Self = Self(PhantomData);

    fn start(&mut self, _: u32) {}

    fn receive(&mut self, frame: Mailbox, _: u32) {
        H::transmit(frame);
    }

    fn tick(&mut self, _: u32) {}

    fn store(&mut self, _: i32, _: i16) {}

    fn set_error(&mut self, _: bool) {}

    fn follow_bit_rate(&self) {}
}
