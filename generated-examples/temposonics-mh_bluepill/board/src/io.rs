//! The analogue input PA0, whose range is the whole measuring range on every channel.

use edsmith_runtime::encoder::Sample;
use logic::sensor::{CHANNELS, Hardware};
use stm32f1xx_hal::{adc::Adc, gpio, pac::ADC1, prelude::*};

pub struct Io(pub Adc<ADC1>, pub gpio::PA0<gpio::Analog>);

impl Hardware for Io {
    fn sample(&mut self) -> [Sample; CHANNELS] {
        let level: u16 = self.0.read(&mut self.1).unwrap_or(0);
        [Sample::fraction(level.into(), 4096); CHANNELS]
    }
}
