//! The analogue input PA0.

use embassy_stm32::Peri;
use embassy_stm32::adc::{Adc, SampleTime};
use embassy_stm32::peripherals::{ADC1, PA0};

pub struct AnalogInput(Adc<'static, ADC1>, Peri<'static, PA0>);

impl AnalogInput {
    pub fn new(adc: Peri<'static, ADC1>, pin: Peri<'static, PA0>) -> Self {
        Self(Adc::new(adc, Default::default()), pin)
    }

    /// The level, from 0 to 4095.
    pub fn read(&mut self) -> u16 {
        // A conversion more than 1 ms after the last may be wrong (erratum 2.7.9 of ES0430).
        self.0.blocking_read(&mut self.1, SampleTime::CYCLES92_5);
        self.0.blocking_read(&mut self.1, SampleTime::CYCLES92_5)
    }
}
