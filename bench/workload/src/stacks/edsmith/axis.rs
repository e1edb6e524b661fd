//! The typical device's own code.

use edsmith_runtime::types::TimeOfDay;
use edsmith_runtime::{Abort, Address, Application, Download, Write};

use super::{Objects, objects};
use crate::board::Register;

pub struct Axis;

impl Application<Objects> for Axis {
    fn on_write(&mut self, values: &mut Objects, write: Write<'_, Objects>) -> Result<(), Abort> {
        match write.to(objects::SETTINGS_LOWER_END) {
            Some(lower) if lower > values.settings_upper_end() => Err(Abort::REFUSED),
            _ => Ok(()),
        }
    }

    fn on_time(&mut self, _: &mut Objects, time: TimeOfDay) {
        Register::Clock.write(time.millis);
    }

    fn write_domain(&mut self, _: Address, step: Download<'_>) -> Result<(), Abort> {
        if let Download::Data(bytes) = step {
            Register::MotionTable.write_each(bytes);
        }
        Ok(())
    }
}
