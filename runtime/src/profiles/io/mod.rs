//! The CiA 401 profile for I/O modules. `docs/io.md` has its rules.

mod analogue_input;
mod digital_input;
mod objects;
mod outputs;
mod pins;
#[doc(hidden)]
pub(super) mod table;

use self::analogue_input::AnalogueInput;
use self::digital_input::DigitalInputs;
use self::outputs::{AnalogueOutput, DigitalOutputs};
use self::table::{Analogue, Digital, Io};
use super::{Event, Profile, ProfileLayout, Scope};
use crate::services::Context;
use crate::tables::condition::{BUS_OFF, HEARTBEAT_TIMEOUT, LIFE_GUARD, SELF_TEST, STOPPED};
use crate::tables::{Pool, Row, Tables};
use crate::zero::{Zero, state};
use crate::{Abort, Dictionary, Instant, Reset};

/// While one of these lasts, nothing would take a command back, so none reaches the pins. A late
/// RPDO is not among them: its next frame is both a command and the end of the error.
const UNSAFE_TO_COMMAND: u32 = STOPPED | HEARTBEAT_TIMEOUT | LIFE_GUARD | BUS_OFF | SELF_TEST;

state! {
    pub(super) struct State<L: ProfileLayout> {
        /// One, or on a device that is no I/O module none.
        modules: Pool<L::Modules, Module<L>>,
    }
}

state! {
    struct Module<L: ProfileLayout> {
        /// The application uses the pins. Until then the profile changes no object, as the
        /// application may be one that serves them itself.
        is_in_charge: bool,
        sampled_at: Instant,
        inputs: Pool<L::InputGroups, DigitalInputs>,
        outputs: Pool<L::OutputGroups, DigitalOutputs>,
        analogue_inputs: Pool<L::AnalogueInputs, AnalogueInput>,
        analogue_outputs: Pool<L::AnalogueOutputs, AnalogueOutput>,
    }
}

pub(super) fn modules(tables: &Tables<'_>) -> usize {
    tables.profiles.io.is_some().into()
}

pub(super) fn input_groups(tables: &Tables<'_>) -> usize {
    (tables.profiles.io).map_or(0, |io| io.groups(Digital::Input))
}

pub(super) fn output_groups(tables: &Tables<'_>) -> usize {
    (tables.profiles.io).map_or(0, |io| io.groups(Digital::Output))
}

pub(super) fn analogue_inputs(tables: &Tables<'_>) -> usize {
    (tables.profiles.io).map_or(0, |io| io.channels(Analogue::Input))
}

pub(super) fn analogue_outputs(tables: &Tables<'_>) -> usize {
    (tables.profiles.io).map_or(0, |io| io.channels(Analogue::Output))
}

fn table(cx: &Context<impl Dictionary>) -> Option<&'static Io<'static>> {
    cx.tables().profiles.io.as_ref()
}

impl<L: ProfileLayout> Profile for State<L> {
    fn reserve(&mut self, tables: &Tables<'_>) {
        self.modules.reserve(tables);
        for module in self.modules.iter_mut() {
            module.inputs.reserve(tables);
            module.outputs.reserve(tables);
            module.analogue_inputs.reserve(tables);
            module.analogue_outputs.reserve(tables);
            // A node that is started again has powered up again.
            module.outputs.each(|it| *it = Zero::ZERO);
            module.analogue_outputs.each(|it| *it = Zero::ZERO);
        }
    }

    fn check_write(&self, _: &Context<impl Dictionary>, _: &Row, _: &[u8]) -> Result<(), Abort> {
        Ok(())
    }

    // Inlined, so that each event links only its own arm.
    #[inline(always)]
    fn follow(&mut self, scope: &mut Scope<'_, impl Dictionary>, event: Event<'_>) {
        let (Some(io), Some(module)) = (table(scope.cx), self.modules.first_mut()) else {
            return;
        };
        let (cx, inputs) = (&mut *scope.cx, &mut module.analogue_inputs);
        match event {
            Event::Write(row, _) => module.follow_write(cx, io, row),
            Event::FailSafe => module.fail_safe(cx.od(), io),
            _ if !module.is_in_charge => {}
            Event::Restored(row) => objects::mirror(cx.od_mut(), io, row),
            Event::Reset(Reset::Node) => {
                objects::reconcile(cx.od_mut(), io);
                analogue_input::clear_sources(inputs, cx, io, &|_| true);
            }
            Event::Read(row) => {
                let sources = io.elements(Analogue::Source).rows(cx.tables());
                if sources.iter().any(|source| source.at == row.at) {
                    analogue_input::show_sources(inputs, cx, io);
                    analogue_input::clear_sources(inputs, cx, io, &|at| at == row.at);
                }
            }
            Event::Sending(is_sent) => analogue_input::note_sent(inputs, cx, io, is_sent),
            Event::Reset(_) | Event::Written | Event::Saved(_) | Event::Conditions => {}
        }
    }
}

impl<L: ProfileLayout> Module<L> {
    fn follow_write(&mut self, cx: &mut Context<impl Dictionary>, io: &Io<'_>, row: &Row) {
        if self.is_in_charge {
            objects::mirror(cx.od_mut(), io, row);
        }
        if cx.is_active(UNSAFE_TO_COMMAND) {
            return;
        }
        objects::each_written(cx.od_mut(), io, Digital::Output, row, |od, group, bits| {
            if let Some(outputs) = self.outputs.get_mut(group) {
                outputs.command(od, io, group, bits);
            }
        });
        let rows = io.elements(Analogue::Output).rows(cx.tables());
        for (channel, (output, own)) in self.analogue_outputs.iter_mut().zip(rows).enumerate() {
            if own.at == row.at {
                output.command(cx.od(), io, channel);
            }
        }
    }

    fn fail_safe(&mut self, od: &impl Dictionary, io: &Io<'_>) {
        for (group, outputs) in self.outputs.iter_mut().enumerate() {
            outputs.fail_safe(od, io, group);
        }
        for (channel, output) in self.analogue_outputs.iter_mut().enumerate() {
            output.fail_safe(od, io, channel);
        }
    }
}
