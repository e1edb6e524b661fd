//! The analogue input A0, whose range is the whole measuring range on every channel.

use edsmith_runtime::encoder::Sample;
use logic::sensor::{CHANNELS, Hardware};
use rp2040_hal::adc::{Adc, AdcPin};
use rp2040_hal::gpio::{FunctionNull, Pin, PullDown, bank0::Gpio26};

pub struct Io(Adc);

impl Io {
    pub fn new(mut adc: Adc, pin: Pin<Gpio26, FunctionNull, PullDown>) -> Self {
        let pin = AdcPin::new(pin.into_floating_input()).expect("GPIO26 is an analogue input");
        adc.free_running(&pin);
        Self(adc)
    }
}

impl Hardware for Io {
    fn sample(&mut self) -> [Sample; CHANNELS] {
        let level = self.0.read_single();
        [Sample::fraction(level.into(), 4096); CHANNELS]
    }
}
