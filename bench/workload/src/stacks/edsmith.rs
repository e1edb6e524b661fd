use core::marker::PhantomData;

use edsmith_macros::canopen_device;
use edsmith_runtime::storage::{Storage, StorageError};
use edsmith_runtime::{Config, Frame, Instant, Node};
use embedded_can::{Frame as _, StandardId};

use crate::{Hardware, Mailbox, Stack};

#[canopen_device("device.toml")]
pub struct Encoder;

pub struct Device<H>(Node<Encoder, Eeprom<H>>);

impl<H: Hardware> Stack for Device<H> {
    const INITIAL: Self = Self(Node::new(
        Encoder::zeroed(),
        Eeprom {
            written: 0,
            hardware: PhantomData,
        },
        (),
    ));

    fn start(&mut self, now: u32) {
        self.0.start(Config::new(), Instant::from_micros(now));
    }

    #[inline(always)]
    fn receive(&mut self, mailbox: Mailbox, now: u32) {
        let id = StandardId::new(mailbox.id & 0x7FF).unwrap_or(StandardId::ZERO);
        let frame = Frame::from_mailbox(id, mailbox.len, mailbox.data);
        self.0.receive(&frame, Instant::from_micros(now));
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

    fn store(&mut self, position: i32, speed: i16) {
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

struct Eeprom<H> {
    written: u32,
    hardware: PhantomData<H>,
}

impl<H: Hardware> Storage for Eeprom<H> {
    fn open(&mut self) -> Result<u32, StorageError> {
        Ok(H::stored_len())
    }

    fn read(&mut self, mut offset: u32, bytes: &mut [u8]) -> Result<(), StorageError> {
        for byte in bytes {
            *byte = H::read_byte(offset);
            offset += 1;
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        self.written = 0;
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.written += bytes.len() as u32;
        for &byte in bytes {
            H::append_byte(byte);
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        H::set_stored_len(self.written);
        Ok(())
    }
}
