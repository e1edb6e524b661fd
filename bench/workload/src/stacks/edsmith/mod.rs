//! edsmith, through its public API.

#[cfg(feature = "typical")]
mod axis;
#[cfg_attr(feature = "flash-storage", path = "flash.rs")]
#[cfg_attr(not(feature = "flash-storage"), path = "eeprom.rs")]
mod storage;

use edsmith_runtime::{Config, Fault, Frame, Instant, Node};
use embedded_can::{ExtendedId, Frame as _, Id, StandardId};

#[cfg(feature = "typical")]
use self::axis::Axis as Hooks;
use crate::Stack;
use crate::board::{self, EXTENDED, Mailbox, REMOTE, Register};

include!(concat!(env!("OUT_DIR"), "/objects.rs"));

#[cfg(not(feature = "typical"))]
type Hooks = ();

const HOOKS: Hooks = cfg_select! {
    feature = "typical" => Hooks {},
    _ => (),
};

const DEVICE_HARDWARE: u16 = 0x5000;
const MANUFACTURER_ERROR: u8 = 0x80;

pub struct Device(Node<Objects, storage::Driver, Hooks>);

impl Stack for Device {
    #[cfg(not(feature = "flash-storage"))]
    type Memory = Self;
    #[cfg(not(feature = "flash-storage"))]
    const BLANK: Self = Self(Node::new(Objects::zeroed(), storage::driver(), HOOKS));

    // A `FlashStorage` is made at run time.
    #[cfg(feature = "flash-storage")]
    type Memory = core::mem::MaybeUninit<Self>;
    #[cfg(feature = "flash-storage")]
    const BLANK: Self::Memory = Self::Memory::uninit();

    fn start(device: &'static mut Self::Memory, now: u32) -> &'static mut Self {
        #[cfg(feature = "flash-storage")]
        let device = device.write(Self(Node::new(Objects::zeroed(), storage::driver(), HOOKS)));
        let config = Config::new().node_id(1);
        device.0.start(config, Instant::from_micros(now));
        device
    }

    #[allow(unused_variables, reason = "each application uses other arguments")]
    fn set_position(&mut self, position: i32, now: u32) {
        #[cfg(any(feature = "typical", feature = "one-tpdo"))]
        self.0.dictionary_mut().set_measured_position(position);
        #[cfg(any(feature = "linear", feature = "rotary"))]
        {
            use edsmith_runtime::encoder::Sample;
            let sample = match cfg!(feature = "linear") {
                true => Sample::nanometres(position.into()),
                false => Sample::microdegrees(position.into()),
            };
            self.0.measure(&[sample], Instant::from_micros(now));
        }
    }

    fn set_faults(&mut self, faults: u32) {
        let node = &mut self.0;
        node.report(Fault::ErrorPassive, faults & board::ERROR_PASSIVE != 0);
        node.report(Fault::BusOff, faults & board::BUS_OFF != 0);
        node.report(Fault::Overrun, faults & board::OVERRUN != 0);
        if faults & board::VALVE_STUCK != 0 {
            node.raise_error(DEVICE_HARDWARE, MANUFACTURER_ERROR, [0; 5]);
        } else {
            node.clear_error(MANUFACTURER_ERROR);
        }
    }

    fn receive(&mut self, mailbox: Mailbox, now: u32) -> bool {
        if let Some(frame) = frame_in(mailbox) {
            self.0.receive(&frame, Instant::from_micros(now));
        }
        true
    }

    fn poll(&mut self, now: u32) {
        self.0.poll(Instant::from_micros(now), |frame| {
            let flags = if frame.is_extended() { EXTENDED } else { 0 };
            let (id, len, data) = (frame.raw_id() | flags, frame.dlc() as u8, frame.mailbox());
            Mailbox { id, len, data }.transmit()
        });
    }

    fn show_state(&self, now: u32) {
        let leds = self.0.leds(Instant::from_micros(now));
        Register::Leds.write(u32::from(leds.error) << 1 | u32::from(leds.run));
        Register::BitRate.write(self.0.bit_rate().index().into());
    }
}

/// Any kind of frame can come, or the optimiser would drop the node's code for the rare ones.
fn frame_in(Mailbox { id, len, data }: Mailbox) -> Option<Frame> {
    let identifier: Id = match id & EXTENDED {
        0 => StandardId::new(id as u16 & StandardId::MAX.as_raw())?.into(),
        _ => ExtendedId::new(id & ExtendedId::MAX.as_raw())?.into(),
    };
    match id & REMOTE {
        0 => Some(Frame::from_mailbox(identifier, len, data)),
        _ => Frame::new_remote(identifier, len.into()),
    }
}
