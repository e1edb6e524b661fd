//! CiA 401, the profile for I/O modules. It adds no cell and wires none, so the values and what is
//! stored lie as they would without it.

use edsmith_runtime::tables::{self as rt, Analogue, Digital, Elements, Role, VIEW_BYTES};

use super::{Conventions, Profile};
use crate::plan::{Claimed, Described, Placed, Planner};
use crate::spell::spell_fields;

const PROFILE: u16 = 401;
const FILTER_MS: u8 = 5;
const DIGITAL_EVENTS: u16 = 0x6005;
/// How far above the 8-bit view each view of a digital object lies.
const VIEW_OFFSETS: [u16; 3] = [0, 0x100, 0x120];

fn digital_index(object: Digital) -> u16 {
    match object {
        Digital::Input => 0x6000,
        Digital::InputPolarity => 0x6002,
        Digital::Filter => 0x6003,
        Digital::OnChange => 0x6006,
        Digital::OnRise => 0x6007,
        Digital::OnFall => 0x6008,
        Digital::Output => 0x6200,
        Digital::OutputPolarity => 0x6202,
        Digital::ErrorMode => 0x6206,
        Digital::ErrorValue => 0x6207,
        Digital::OutputMask => 0x6208,
    }
}

/// The first of these that the description has is the object: 16 bits, else 32, else 8.
fn analogue_indices(object: Analogue) -> &'static [u16] {
    match object {
        Analogue::Input => &[0x6401, 0x6402, 0x6400],
        Analogue::Triggers => &[0x6421],
        Analogue::Source => &[0x6422],
        Analogue::Events => &[0x6423],
        Analogue::UpperLimit => &[0x6424],
        Analogue::LowerLimit => &[0x6425],
        Analogue::Delta => &[0x6426],
        Analogue::NegativeDelta => &[0x6427],
        Analogue::PositiveDelta => &[0x6428],
        Analogue::Output => &[0x6411, 0x6412, 0x6410],
        Analogue::ErrorMode => &[0x6443],
        Analogue::ErrorValue => &[0x6444],
    }
}

#[derive(Clone, Debug)]
pub struct Module {
    digital: [[Elements; 3]; Digital::ALL.len()],
    analogue: [Elements; Analogue::ALL.len()],
    digital_events: Elements,
    filter_ms: u8,
}

impl Module {
    pub fn table(&self) -> rt::Io<'_> {
        rt::Io {
            digital: &self.digital,
            analogue: &self.analogue,
            digital_events: self.digital_events,
            filter_ms: self.filter_ms,
        }
    }

    fn of<Stage>(planner: &Planner<'_, Stage>) -> Self {
        let elements = |positions: &[usize]| Elements {
            first_row: positions.first().map_or(0, |&it| it as u16),
            count: positions.len() as u8,
        };
        let variable = |index| elements(planner.integer(index, 0).as_slice());
        // Some files use these indices for other things, which their types and access give away.
        let array = |index, is_input: bool, is_output: bool, fits: &dyn Fn(usize) -> bool| {
            let suits = |position: &usize| {
                let cell = &planner.cells[*position];
                fits(cell.kind.size().into())
                    && !(is_input && cell.constant)
                    && (cell.is_writable() || !is_output)
            };
            let positions = planner.elements(index).into_iter().take_while(suits);
            elements(&Vec::from_iter(positions))
        };
        let digital = Digital::ALL.map(|object| {
            let (is_input, is_output) = (object == Digital::Input, object == Digital::Output);
            std::array::from_fn(|view| {
                let index = digital_index(object) + VIEW_OFFSETS[view];
                array(index, is_input, is_output, &|it| it == VIEW_BYTES[view])
            })
        });
        let analogue = Analogue::ALL.map(|object| {
            let (is_input, is_output) = (object == Analogue::Input, object == Analogue::Output);
            let candidates = analogue_indices(object).iter().map(|&index| match object {
                Analogue::Events => variable(index),
                _ => array(index, is_input, is_output, &|size| size <= rt::WORD),
            });
            let found = { candidates }.find(|it| it.count != 0);
            found.unwrap_or(elements(&[]))
        });
        Self {
            digital,
            analogue,
            digital_events: variable(DIGITAL_EVENTS),
            filter_ms: planner.behaviour.io.filter_ms.map_or(FILTER_MS, Into::into),
        }
    }
}

impl Profile for Module {
    const CONVENTIONS: &'static Conventions = &Conventions::NONE;

    type Plan = Self;

    fn recognise(planner: &mut Planner<'_, Described>) -> Option<Self> {
        let device_type = planner.cells[planner.integer(0x1000, 0)?].start_number();
        let module = Self::of(planner);
        let io = module.table();
        let pins = io.groups(Digital::Input)
            + io.groups(Digital::Output)
            + io.channels(Analogue::Input)
            + io.channels(Analogue::Output);
        (device_type as u16 == PROFILE && pins != 0).then_some(module)
    }

    fn bind(&self, planner: &mut Planner<'_, Placed>) -> Self {
        // Wiring has settled only now which cells are constant.
        let module = Self::of(planner);
        // A write to an output is a command, and one to a view must reach the other views.
        let mut watched = vec![module.table().elements(Analogue::Output)];
        for (object, views) in Digital::ALL.into_iter().zip(module.digital) {
            let has_views = views.iter().filter(|it| it.count != 0).count() > 1;
            if object == Digital::Output || (has_views && object != Digital::Input) {
                watched.extend(views);
            }
        }
        for Elements { first_row, count } in watched {
            for position in (usize::from(first_row)..).take(count.into()) {
                planner.claim_at(Some(position), Role::Watched);
            }
        }
        module
    }

    fn finish(module: Option<&Self>, planner: &mut Planner<'_, Claimed>) {
        let lacks_filter = module.is_none_or(|it| it.table().groups(Digital::Filter) == 0);
        let why = "the device has no input filter of CiA 401, such as 6003h";
        planner.refuse("io.filter-ms", lacks_filter, why);
    }
}

spell_fields! {
    Io<'_> { digital analogue digital_events filter_ms }
    Elements { first_row count }
}
