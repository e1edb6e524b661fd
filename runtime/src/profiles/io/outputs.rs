//! The levels of the output pins. They are state, not a function of the objects, so that loading
//! those moves no pin.

use super::objects::{bits, clamp, number, slot};
use super::table::{Analogue, Digital, Io};
use crate::Dictionary;
use crate::zero::state;

state! {
    /// Eight pins.
    pub struct DigitalOutputs {
        /// The pins whose last command still counts. They show `command`, after the polarity.
        following: u8,
        command: u8,
        /// The levels of all others, which only a command changes.
        held: u8,
    }
}

/// The bits of `mask` from `new`, and the others from `old`.
fn blend(old: u8, new: u8, mask: u8) -> u8 {
    old ^ ((old ^ new) & mask)
}

impl DigitalOutputs {
    pub fn levels(&self, od: &impl Dictionary, io: &Io<'_>, group: usize) -> u8 {
        if self.following == 0 {
            return self.held;
        }
        let polarity = bits(od, io, Digital::OutputPolarity, group);
        blend(self.held, self.command ^ polarity, self.following)
    }

    pub fn command(&mut self, od: &impl Dictionary, io: &Io<'_>, group: usize, command: u8) {
        let mask = bits(od, io, Digital::OutputMask, group);
        self.command = blend(self.command, command, mask);
        self.following |= mask;
    }

    pub fn fail_safe(&mut self, od: &impl Dictionary, io: &Io<'_>, group: usize) {
        let get = |object| bits(od, io, object, group);
        let safe = get(Digital::ErrorValue) ^ get(Digital::OutputPolarity);
        let moving = get(Digital::ErrorMode) & self.following;
        self.held = blend(self.levels(od, io, group), safe, moving);
        self.following = 0;
    }
}

state! {
    pub struct AnalogueOutput {
        pub level: i32,
        is_following: bool,
    }
}

impl AnalogueOutput {
    fn take(&mut self, od: &impl Dictionary, io: &Io<'_>, channel: usize, source: Analogue) {
        if let Some(slot) = slot(od, io, Analogue::Output, channel) {
            self.level = clamp(slot, number(od, io, source, channel));
        }
    }

    pub fn command(&mut self, od: &impl Dictionary, io: &Io<'_>, channel: usize) {
        self.is_following = true;
        self.take(od, io, channel, Analogue::Output);
    }

    pub fn fail_safe(&mut self, od: &impl Dictionary, io: &Io<'_>, channel: usize) {
        if core::mem::take(&mut self.is_following)
            && number(od, io, Analogue::ErrorMode, channel) != 0
        {
            self.take(od, io, channel, Analogue::ErrorValue);
        }
    }
}
