//! What the application calls: levels in, and levels out.

use super::table::Io;
use super::{Module, analogue_input, objects, table};
use crate::profiles::ProfileLayout;
use crate::services::Context;
use crate::storage::Storage;
use crate::{Application, Dictionary, Instant, Node};

const MILLISECOND: u32 = 1000;

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Takes the levels at the inputs of a CiA 401 module, and updates its objects and TPDOs.
    ///
    /// `digital` has eight pins in a byte, the first in bit 0. `analogue` has a number for each
    /// channel, in the units of 6401h. Inputs past the end of either stay as they are.
    ///
    /// Call it at a steady rate, such as each millisecond. On any other device this does nothing.
    pub fn set_input_pins(&mut self, digital: &[u8], analogue: &[i32], now: Instant) {
        let Some(io) = table(self.context()).filter(|_| self.context().has_started()) else {
            return;
        };
        self.take_measurement(now, |_, _| {});
        let (profiles, mut node) = self.sampling();
        let Some(module) = profiles.io.modules.first_mut() else {
            return;
        };
        module.take_charge(node.cx, io);
        let elapsed_ms = now.micros_since(module.sampled_at) / MILLISECOND;
        module.sampled_at = module.sampled_at.plus_micros(elapsed_ms * MILLISECOND);
        let elapsed_ms = elapsed_ms.min(u8::MAX.into()) as u8;
        for (group, (inputs, &levels)) in module.inputs.iter_mut().zip(digital).enumerate() {
            inputs.take(&mut node, io, group, levels, elapsed_ms);
        }
        analogue_input::take(&mut module.analogue_inputs, &mut node, io, analogue);
    }

    /// Gives the levels that the outputs of a CiA 401 module must have now, after polarity, mask and
    /// error values. They are laid out as for [`set_input_pins`](Self::set_input_pins).
    ///
    /// An output is 0 until its first command, and so is one that the description lacks.
    pub fn get_output_pins(&mut self, digital: &mut [u8], analogue: &mut [i32]) {
        digital.fill(0);
        analogue.fill(0);
        let Some(io) = table(self.context()).filter(|_| self.context().has_started()) else {
            return;
        };
        let (profiles, node) = self.sampling();
        let Some(module) = profiles.io.modules.first_mut() else {
            return;
        };
        module.take_charge(node.cx, io);
        for (group, (outputs, levels)) in module.outputs.iter().zip(digital).enumerate() {
            *levels = outputs.levels(node.cx.od(), io, group);
        }
        for (output, level) in module.analogue_outputs.iter().zip(analogue) {
            *level = output.level;
        }
    }
}

impl<L: ProfileLayout> Module<L> {
    fn take_charge(&mut self, cx: &mut Context<impl Dictionary>, io: &Io<'_>) {
        if !core::mem::replace(&mut self.is_in_charge, true) {
            objects::reconcile(cx.od_mut(), io);
            cx.note_change();
        }
    }
}
