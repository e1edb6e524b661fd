//! The analogue input PA0, whose range is the whole measuring range on every channel.

use edsmith_runtime::encoder::Sample;
use logic::sensor::{CHANNELS, Hardware};
use stm32f4xx_hal::adc::Adc;
use stm32f4xx_hal::adc::config::{AdcConfig, Clock, SampleTime};
use stm32f4xx_hal::gpio::{Analog, PA0};
use stm32f4xx_hal::pac::ADC1;
use stm32f4xx_hal::rcc::Rcc;

pub struct Io(Adc<ADC1>, PA0<Analog>);

impl Io {
    pub fn new(adc: ADC1, pin: PA0<Analog>, rcc: &mut Rcc) -> Self {
        let config = AdcConfig::default().clock(Clock::Pclk2_div_4);
        Self(Adc::new(adc, true, config, rcc), pin)
    }
}

impl Hardware for Io {
    fn sample(&mut self) -> [Sample; CHANNELS] {
        let level = self.0.convert(&self.1, SampleTime::Cycles_56);
        [Sample::fraction(level.into(), 4096); CHANNELS]
    }
}
