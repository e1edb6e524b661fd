//! The analogue input A0.

use rp2040_hal::adc::{Adc, AdcPin};
use rp2040_hal::gpio::{FunctionNull, Pin, PullDown, bank0::Gpio26};

pub struct AnalogInput(Adc);

impl AnalogInput {
    pub fn new(mut adc: Adc, pin: Pin<Gpio26, FunctionNull, PullDown>) -> Self {
        let pin = AdcPin::new(pin.into_floating_input()).expect("GPIO26 is an analogue input");
        adc.free_running(&pin);
        Self(adc)
    }

    /// The level, from 0 to 4095.
    pub fn read(&mut self) -> u16 {
        self.0.read_single()
    }
}
