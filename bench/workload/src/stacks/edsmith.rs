//! edsmith, through the macro and the public API.

#[cfg_attr(feature = "flash-storage", path = "flash.rs")]
#[cfg_attr(not(feature = "flash-storage"), path = "eeprom.rs")]
mod storage;

use core::hint::black_box;

use edsmith_macros::canopen_device;
use edsmith_runtime::encoder::Sample;
use edsmith_runtime::{Config, Frame, Instant, Node};
use embedded_can::{Frame as _, StandardId};

use crate::{Hardware, Mailbox, Stack};

#[canopen_device("device.toml")]
pub struct Encoder;

pub struct Device<H>(Node<Encoder, storage::Driver<H>>);

impl<H: Hardware> Stack for Device<H> {
    #[cfg(not(feature = "flash-storage"))]
    type Memory = Self;
    #[cfg(not(feature = "flash-storage"))]
    const BLANK: Self = Self(Node::new(Encoder::zeroed(), storage::driver::<H>(), ()));

    // A `FlashStorage` is made at run time.
    #[cfg(feature = "flash-storage")]
    type Memory = core::mem::MaybeUninit<Self>;
    #[cfg(feature = "flash-storage")]
    const BLANK: Self::Memory = Self::Memory::uninit();

    fn start(device: &'static mut Self::Memory, now: u32) -> &'static mut Self {
        #[cfg(feature = "flash-storage")]
        let device = device.write(Self(Node::new(Encoder::zeroed(), storage::driver(), ())));
        device.0.start(Config::new(), Instant::from_micros(now));
        device
    }

    #[inline(always)]
    fn receive(&mut self, mailbox: Mailbox, now: u32) {
        let id = StandardId::new(mailbox.id & 0x7FF).unwrap_or(StandardId::ZERO);
        let frame = Frame::from_mailbox(id, mailbox.len, mailbox.data);
        // The optimiser otherwise sees that no remote or 29-bit frame can come, and drops their code.
        let frame = if cfg!(feature = "any-frame") {
            black_box(&frame)
        } else {
            &frame
        };
        self.0.receive(frame, Instant::from_micros(now));
        self.tick(now);
    }

    #[inline(always)]
    fn tick(&mut self, now: u32) {
        self.0.poll(Instant::from_micros(now), |frame| {
            let (id, len) = (frame.raw_id() as u16, frame.dlc() as u8);
            H::transmit(Mailbox {
                id,
                len,
                data: frame.mailbox(),
            })
        });
    }

    fn store(&mut self, position: i32, speed: i16, now: u32) {
        if cfg!(feature = "pipeline") {
            let sample = Sample::nanometres(position.into());
            return self.0.measure(&[sample], Instant::from_micros(now));
        }
        let dictionary = self.0.dictionary_mut();
        dictionary.set_position_value_1(position);
        dictionary.set_speed_value_1(speed);
    }

    fn set_error(&mut self, present: bool) {
        if present {
            self.0.raise_error(0x5000, 0x80, [0; 5]);
        } else {
            self.0.clear_error(0x80);
        }
    }

    fn follow_bit_rate(&self) {
        H::set_bit_rate(self.0.bit_rate().index());
    }
}
