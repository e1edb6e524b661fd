//! The analogue input PA0, whose range is the whole measuring range on every channel.

use edsmith_runtime::encoder::Sample;
use embassy_stm32::Peri;
use embassy_stm32::adc::{Adc, SampleTime};
use embassy_stm32::peripherals::{ADC1, PA0};
use logic::sensor::{CHANNELS, Hardware};

pub struct Io(Adc<'static, ADC1>, Peri<'static, PA0>);

impl Io {
    pub fn new(adc: Peri<'static, ADC1>, pin: Peri<'static, PA0>) -> Self {
        Self(Adc::new(adc, Default::default()), pin)
    }
}

impl Hardware for Io {
    fn sample(&mut self) -> [Sample; CHANNELS] {
        // A conversion more than 1 ms after the last may be wrong (erratum 2.7.9 of ES0430).
        self.0.blocking_read(&mut self.1, SampleTime::CYCLES92_5);
        let level = self.0.blocking_read(&mut self.1, SampleTime::CYCLES92_5);
        [Sample::fraction(level.into(), 4096); CHANNELS]
    }
}
