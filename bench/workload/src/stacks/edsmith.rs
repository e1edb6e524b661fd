use edsmith_macros::canopen_device;
use edsmith_runtime::storage::{Storage, StorageError};
use edsmith_runtime::{Config, Frame, Instant, Node};
use embedded_can::{Frame as _, StandardId};

use crate::{Hardware, Mailbox, Stack};

#[canopen_device("device.toml")]
pub struct Encoder;

pub struct Device<H>(Node<Encoder, Eeprom<H>>);

impl<H: Hardware> Stack for Device<H> {
    #[inline(always)]
    fn new() -> Self {
        Self(Node::new(Encoder::new(), Eeprom::default(), ()))
    }

    fn start(&mut self, now: u32) {
        self.0.start(Config::new(), Instant::from_micros(now));
    }

    fn receive(&mut self, mailbox: Mailbox, now: u32) {
        let frame = StandardId::new(mailbox.id).zip(mailbox.data.get(..mailbox.len.into()));
        if let Some(frame) = frame.and_then(|(id, data)| Frame::new(id, data)) {
            self.0.receive(&frame, Instant::from_micros(now));
        }
        self.tick(now);
    }

    fn tick(&mut self, now: u32) {
        self.0.poll(Instant::from_micros(now), |frame| {
            let (id, len) = (frame.raw_id() as u16, frame.dlc() as u8);
            H::transmit(Mailbox {
                id,
                len,
                data: frame.bytes(),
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

#[derive(Default)]
struct Eeprom<H> {
    written: u32,
    _hardware: H,
}

impl<H: Hardware> Storage for Eeprom<H> {
    fn open(&mut self) -> Result<u32, StorageError> {
        Ok(H::stored_len())
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), StorageError> {
        (offset..)
            .zip(bytes)
            .for_each(|(offset, byte)| *byte = H::read_byte(offset));
        Ok(())
    }

    fn begin(&mut self) -> Result<(), StorageError> {
        self.written = 0;
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), StorageError> {
        self.written += bytes.len() as u32;
        bytes.iter().copied().for_each(H::append_byte);
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StorageError> {
        H::set_stored_len(self.written);
        Ok(())
    }
}
