//! The objects of each device profile.

use super::{Builder, place};
use crate::behaviour::schema::Profile;
use crate::catalogue::{CIA_401, CIA_406};
use crate::diagnostic::Span;
use crate::model::pdo::Direction;
use crate::model::{Address, DataType, Unit, Value};

const STEPS_PER_TURN: i128 = 4096;
const STEP_NANOMETRES: i128 = 1000;
/// In 6000h.
const SCALING: i128 = 1 << 2;

impl Builder<'_> {
    pub(super) fn profile(&mut self) {
        let written = self.file.device.as_ref().and_then(|it| it.profile.as_ref());
        let (profile, span) = written
            .map(|it| (*it.get_ref(), place(it)))
            .unwrap_or_default();
        self.refuse_keys_of_others(profile);
        let device_type = match profile {
            Profile::Generic => return,
            Profile::LinearEncoder => self.encoder(true, span),
            Profile::RotaryEncoder => self.encoder(false, span),
            Profile::Io => self.io(span),
        };
        self.set(Address::new(0x1000, 0), Value::Integer(device_type), span);
    }

    fn refuse_keys_of_others(&mut self, profile: Profile) {
        let (linear, rotary) = (
            profile == Profile::LinearEncoder,
            profile == Profile::RotaryEncoder,
        );
        for (keys, is_used, needed) in [
            (
                &[
                    "io.digital-inputs",
                    "io.digital-outputs",
                    "io.analogue-inputs",
                    "io.analogue-outputs",
                ][..],
                profile == Profile::Io,
                "`profile = \"io\"`",
            ),
            (
                &[
                    "encoder.channels",
                    "encoder.cams",
                    "encoder.work-area",
                    "encoder.acceleration",
                    "encoder.jerk",
                    "encoder.operating-time",
                ],
                linear || rotary,
                "an encoder's `profile`",
            ),
            (&["encoder.step"], linear, "`profile = \"linear-encoder\"`"),
            (
                &["encoder.steps-per-turn"],
                rotary,
                "`profile = \"rotary-encoder\"`",
            ),
        ] {
            for span in keys
                .iter()
                .filter_map(|key| self.key(key))
                .filter(|_| !is_used)
                .collect::<Vec<_>>()
            {
                self.reject(span, format!("this needs {needed} in `[device]`"));
            }
        }
    }

    /// Gives the device type.
    fn encoder(&mut self, is_linear: bool, span: Span) -> i128 {
        let options = &self.file.encoder;
        let channels = self.count(&options.channels, 64).unwrap_or(1);
        let kind = if is_linear {
            self.linear_scale(span)
        } else {
            self.rotary_scale(span)
        };
        let operating = if is_linear { 0 } else { SCALING };
        // The alarms and the warning that the pipeline drives.
        for (index, default) in [
            (0x6000, operating),
            (0x6500, operating),
            (0x6503, 0),
            (0x6504, 0b11),
            (0x6505, 0),
            (0x6506, 0b10),
        ] {
            self.add_variable(&CIA_406, index, default, span);
        }
        for index in [0x6003, 0x6004, 0x6509]
            .into_iter()
            .filter(|_| channels == 1)
        {
            self.add_variable(&CIA_406, index, 0, span);
            let entry = self.description.entry_mut(Address::new(index, 0));
            entry
                .filter(|it| is_linear && it.span == span)
                .into_iter()
                .for_each(|it| it.data_type = DataType::INTEGER32);
        }
        let mut arrays = vec![0x6010, 0x6020, 0x6030, 0x650C];
        if let Some(cams) = self.count(&options.cams, 8) {
            arrays.extend([0x6300, 0x6301, 0x6302]);
            arrays.extend(
                [0x6310, 0x6320, 0x6330]
                    .into_iter()
                    .flat_map(|first| first..first + cams),
            );
        }
        arrays.extend(
            [0x6400, 0x6401, 0x6402]
                .into_iter()
                .filter(|_| options.work_area),
        );
        arrays.extend(options.acceleration.then_some(0x6040));
        arrays.extend(options.jerk.then_some(0x6050));
        if options.operating_time {
            self.add_variable(&CIA_406, 0x6508, 0, span);
        }
        for index in arrays {
            self.add_array(&CIA_406, index, channels, 0, span);
        }
        let positions = (1..=channels.min(2) as u8).map(|it| Address::new(0x6020, it));
        self.usual_pdo(Direction::Transmit, 0, positions.collect(), span);
        self.add_variable(&CIA_406, 0x6200, 0, span);
        const MULTI_SENSOR: i128 = 10;
        (if channels > 1 { MULTI_SENSOR } else { kind }) << 16 | 406
    }

    /// Gives the kind of encoder, as 1000h names it.
    fn linear_scale(&mut self, span: Span) -> i128 {
        let mut step = (STEP_NANOMETRES, span);
        if let Some(written) = &self.file.encoder.step {
            match Unit::new(1.0, "nm")
                .counts(written.get_ref())
                .filter(|it| it.fract() == 0.0 && *it >= 1.0)
            {
                Some(nanometres) => step = (nanometres as i128, place(written)),
                None => self.reject(
                    place(written),
                    "this takes a length in whole nanometres, such as \"0.1mm\" or \"5um\"",
                ),
            }
        }
        // Speeds are in mm/s.
        self.add_parts(
            &CIA_406,
            0x6005,
            &[(1, Value::Integer(step.0)), (2, Value::Integer(100))],
            step.1,
        );
        self.add_variable(&CIA_406, 0x6501, step.0, step.1);
        8
    }

    fn rotary_scale(&mut self, span: Span) -> i128 {
        let options = &self.file.encoder;
        let (steps, span) = options
            .steps_per_turn
            .as_ref()
            .map_or((STEPS_PER_TURN, span), |it| {
                (it.get_ref().get().into(), place(it))
            });
        let turns = options.turns.map_or(1, |it| i128::from(it.get()));
        for (index, default) in [
            (0x6001, steps),
            (0x6002, steps * turns),
            (0x6501, steps),
            (0x6502, turns),
        ] {
            self.add_variable(&CIA_406, index, default, span);
        }
        if turns > 1 { 2 } else { 1 }
    }

    fn io(&mut self, span: Span) -> i128 {
        type Kind<'a> = (u16, Direction, &'a [(u16, i128)], Option<(u16, i128)>);
        // Channels in an element, the PDOs' direction, the arrays with the process data first, and a switch for events.
        const KINDS: [Kind; 4] = [
            (
                8,
                Direction::Transmit,
                &[
                    (0x6000, 0),
                    (0x6002, 0),
                    (0x6003, 0),
                    (0x6006, 0xFF),
                    (0x6007, 0),
                    (0x6008, 0),
                ],
                Some((0x6005, 1)),
            ),
            (
                8,
                Direction::Receive,
                &[
                    (0x6200, 0),
                    (0x6202, 0),
                    (0x6206, 0xFF),
                    (0x6207, 0),
                    (0x6208, 0xFF),
                ],
                None,
            ),
            (
                1,
                Direction::Transmit,
                &[
                    (0x6401, 0),
                    (0x6421, 7),
                    (0x6424, 0),
                    (0x6425, 0),
                    (0x6426, 0),
                ],
                Some((0x6423, 0)),
            ),
            (
                1,
                Direction::Receive,
                &[(0x6411, 0), (0x6443, 1), (0x6444, 0)],
                None,
            ),
        ];
        let io = &self.file.io;
        let counts = [
            &io.digital_inputs,
            &io.digital_outputs,
            &io.analogue_inputs,
            &io.analogue_outputs,
        ];
        if counts.iter().all(|it| it.is_none()) {
            self.reject(
                span,
                "an I/O module needs a count under `[io]`, such as `digital-inputs = 8`",
            );
        }
        let mut device_type = 401;
        for (bit, (count, (per_element, direction, arrays, switch))) in
            (16..).zip(counts.into_iter().zip(KINDS))
        {
            let Some(elements) = self
                .count(count, 254 * per_element)
                .map(|it| it.div_ceil(per_element))
            else {
                continue;
            };
            device_type |= 1 << bit;
            arrays.iter().for_each(|&(index, default)| {
                self.add_array(&CIA_401, index, elements, default, span)
            });
            switch
                .into_iter()
                .for_each(|(index, default)| self.add_variable(&CIA_401, index, default, span));
            let data: Vec<_> = (1..=elements as u8)
                .map(|it| Address::new(arrays[0].0, it))
                .collect();
            // The first PDO has digital data, and the next three analogue.
            let (slots, per_pdo) = if per_element == 8 {
                (0..1, 8)
            } else {
                (1..4, 4)
            };
            for (slot, mapped) in slots.zip(data.chunks(per_pdo)) {
                self.usual_pdo(direction, slot, mapped.to_vec(), span);
            }
        }
        device_type
    }
}
