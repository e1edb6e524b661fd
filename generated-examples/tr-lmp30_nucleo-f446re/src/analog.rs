//! The analogue input PA0.

use stm32f4xx_hal::adc::Adc;
use stm32f4xx_hal::adc::config::{AdcConfig, Clock, SampleTime};
use stm32f4xx_hal::gpio::{Analog, PA0};
use stm32f4xx_hal::pac::ADC1;
use stm32f4xx_hal::rcc::Rcc;

pub struct AnalogInput(Adc<ADC1>, PA0<Analog>);

impl AnalogInput {
    pub fn new(adc: ADC1, pin: PA0<Analog>, rcc: &mut Rcc) -> Self {
        let config = AdcConfig::default().clock(Clock::Pclk2_div_4);
        Self(Adc::new(adc, true, config, rcc), pin)
    }

    /// The level, from 0 to 4095.
    pub fn read(&mut self) -> u16 {
        self.0.convert(&self.1, SampleTime::Cycles_56)
    }
}
