//! The analogue input PA0.

use stm32f1xx_hal::adc::Adc;
use stm32f1xx_hal::gpio::{Analog, PA0};
use stm32f1xx_hal::pac::ADC1;
use stm32f1xx_hal::prelude::*;
use stm32f1xx_hal::rcc::Rcc;

pub struct AnalogInput {
    adc: Adc<ADC1>,
    pin: PA0<Analog>,
}

impl AnalogInput {
    pub fn new(adc: ADC1, pin: PA0<Analog>, rcc: &mut Rcc) -> Self {
        let adc = Adc::new(adc, rcc);
        Self { adc, pin }
    }

    /// The level, from 0 to 4095.
    pub fn read(&mut self) -> u16 {
        self.adc.read(&mut self.pin).unwrap_or(0)
    }
}
