//! Turns a description and its behaviour into the runtime's tables. The emitter prints them, and
//! the simulator runs them, so the two cannot disagree.
//!
//! First each entry becomes a `Cell`, and the cells get their places in RAM or flash. Then each
//! service looks up its objects, and marks them with their roles.

mod cells;
mod coherence;
mod communication;
mod conditions;
mod encoder;
mod encoder_kind;
mod entry_rules;
mod image;
mod pdo;
mod storage;
mod wiring;

use edsmith_runtime::encoder::Units;
use edsmith_runtime::tables::{self as rt, ABSENT, Role, Slot, Tables};

use self::cells::Cell;
use crate::behaviour::schema::{Reference, Variant};
use crate::behaviour::{self, Behaviour, reference, span_of};
use crate::diagnostic::{Diagnostic, Span, rules};
use crate::model::{Address, Description};

rules! {
    NO_ENTRIES: Error "no-entries"
    "The description has no entry to make a device of"
    "A dictionary, a simulated device and firmware all need at least one readable object section.";

    TOO_LARGE: Error "dictionary-too-large"
    "The values of the dictionary do not fit the runtime"
    "The runtime addresses 64 KiB of values, variables and constants together, in at most 65,000 \
    entries. Lower `string-capacity` in a behaviour file, or make long strings domains, whose data \
    the application streams.";
}

/// The tables of one device, with the lists that [`Tables`] borrows.
#[derive(Clone, Debug)]
pub struct Plan {
    /// All but the lists, which are empty here.
    options: Tables<'static>,
    lists: Lists,
    /// How much of the image is the defaults of variables.
    pub variables: usize,
    units: Option<Units>,
}

macro_rules! lists {
    ($($name:ident: $item:ty,)*) => {
        #[derive(Clone, Debug, Default)]
        struct Lists {
            $($name: Vec<$item>,)*
        }

        impl Plan {
            pub fn tables(&self) -> Tables<'_> {
                Tables { $($name: &self.lists.$name,)* ..self.options }
            }
        }

        /// Tables from the fields given, with every list empty.
        macro_rules! without_lists {
            ($options:tt) => { with_fields!($options, $($name),*) };
        }
    };
}

macro_rules! with_fields {
    ({ $($options:tt)* }, $($list:ident),*) => { Tables { $($list: &[],)* $($options)* } };
}

lists! {
    entries: rt::Entry,
    units: u16,
    limit_numbers: u16,
    groups: u16,
    image: u8,
    limits: rt::Limits,
    refusals: rt::Refusal,
    guards: rt::Guard,
    resets: rt::Reset,
    consumers: Slot,
    sdo_channels: rt::SdoChannel,
    substitutes: rt::Substitute,
    tpdos: rt::Pdo,
    rpdos: rt::Pdo,
    reactions: rt::Reaction,
    indicators: rt::Indicator,
    channels: rt::Channel,
    cams: rt::Cam,
}

impl Plan {
    /// An encoder's default scale.
    pub fn units(&self) -> Option<Units> {
        self.units
    }

    pub fn entry(&self, address: Address) -> Option<&rt::Entry> {
        let entries = &self.lists.entries;
        let position = entries.binary_search_by_key(&address, rt::Entry::address);
        position.ok().map(|position| &entries[position])
    }

    pub fn is_variable(&self, entry: &rt::Entry) -> bool {
        usize::from(entry.at) < self.variables
    }
}

struct Planner<'a> {
    description: &'a Description,
    behaviour: &'a Behaviour,
    variant: Option<&'a Variant>,
    /// In order of address, as the entries of the plan will be.
    cells: Vec<Cell<'a>>,
    lists: Lists,
    findings: Vec<Diagnostic>,
}

/// Gives the plan or the finding in the EDS that prevents it, and the findings in the behaviour file.
pub(crate) fn build(
    description: &Description,
    behaviour: &Behaviour,
    variant: Option<&Variant>,
) -> (Result<Plan, Diagnostic>, Vec<Diagnostic>) {
    let mut planner = Planner {
        description,
        behaviour,
        variant,
        cells: Vec::new(),
        lists: Lists::default(),
        findings: Vec::new(),
    };
    (planner.plan(), planner.findings)
}

impl Planner<'_> {
    fn plan(&mut self) -> Result<Plan, Diagnostic> {
        let shape = self.encoder_shape();
        self.make_cells(shape.as_ref())?;
        if let Some(shape) = &shape {
            self.supply_encoder_defaults(shape);
        }
        self.wire(shape.is_some());
        let variables = self.allocate()?;

        let (nmt, error_control, lss) = (self.nmt(), self.error_control(), self.lss());
        let (pdo, fields) = self.pdos(shape.is_some());
        let (sync, time_cob_id) = (self.sync(), self.claim(0x1012, 0, Role::TimeCobId));
        let storage = self.storage(shape.is_some());
        let (sdo, emcy) = (self.sdo(), self.emcy());
        let encoder = shape.as_ref().map(|shape| self.encoder(shape));
        self.entry_rules();
        let (serious, leds) = (self.reactions(encoder.is_some()), self.leds());
        self.check_coherence(shape.as_ref().map(|shape| shape.geometry));
        self.share_roles();
        self.list_entries();

        let is_variable_string = |cell: &Cell| cell.kind == rt::STRING && !cell.constant;
        let options = without_lists!({
            has_variable_strings: self.cells.iter().any(is_variable_string),
            has_domains: self.cells.iter().any(|cell| cell.kind == rt::DOMAIN),
            has_wide_numbers: self.cells.iter().any(|cell| cell.kind.size() > 4),
            extended_ids: self.behaviour.extended_ids.unwrap_or(true),
            serial_number: self.slot(0x1018, 4),
            watched: self.watched() | serious | leds.steady_error | encoder.map_or(0, |it| it.invalid_when),
            nmt, error_control, sdo, sync, time_cob_id, fields, pdo, emcy, serious, leds, lss, storage, encoder,
        });
        Ok(Plan {
            units: encoder.map(|encoder| self.units(&encoder)),
            options,
            lists: std::mem::take(&mut self.lists),
            variables,
        })
    }

    fn position(&self, address: Address) -> Option<usize> {
        self.cells
            .binary_search_by_key(&address, |cell| cell.address)
            .ok()
    }

    /// The position of an entry, if it has a type that a service can work with.
    fn integer(&self, index: u16, subindex: u8) -> Option<usize> {
        let position = self.position(Address::new(index, subindex))?;
        self.cells[position].is_integer().then_some(position)
    }

    fn slot_at(&self, position: Option<usize>) -> Slot {
        position.map_or(ABSENT, |position| self.cells[position].slot())
    }

    fn slot(&self, index: u16, subindex: u8) -> Slot {
        self.slot_at(self.integer(index, subindex))
    }

    fn claim(&mut self, index: u16, subindex: u8, role: Role) -> Slot {
        self.claim_at(self.integer(index, subindex), role, 0)
    }

    /// Gives an entry its role, if the bus can write it.
    fn claim_at(&mut self, position: Option<usize>, role: Role, unit: usize) -> Slot {
        if let Some(cell) = position.map(|position| &mut self.cells[position])
            && cell.is_writable()
        {
            (cell.role, cell.unit) = (role, unit as u16);
        }
        self.slot_at(position)
    }

    /// The positions of an object's integers from sub-index 1 on, up to the first gap.
    fn elements(&self, index: u16) -> Vec<usize> {
        (1..=u8::MAX)
            .map_while(|subindex| self.integer(index, subindex))
            .collect()
    }

    fn reject(&mut self, span: Span, message: impl Into<String>) {
        self.findings.push(behaviour::VALUE.at(span, message));
    }

    fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|finding| self.findings.push(finding)).ok()
    }

    /// The positions of the entries that the behaviour file names.
    fn named(&mut self, reference: &Reference) -> Vec<usize> {
        let addresses = self.keep(reference::all(self.description, reference));
        let addresses = addresses.into_iter().flatten();
        addresses
            .filter_map(|address| self.position(address))
            .collect()
    }

    fn named_one(&mut self, reference: &Reference) -> Option<usize> {
        let address = self.keep(reference::one(self.description, reference))?;
        self.position(address)
    }

    /// The position of the one integer that a key names, if the key is there.
    fn named_integer(&mut self, reference: &Option<Reference>) -> Option<usize> {
        let reference = reference.as_ref()?;
        let position = self.named_one(reference)?;
        let cell = &self.cells[position];
        if cell.is_integer() && cell.kind.size() <= 4 {
            return Some(position);
        }
        let message = format!("{} is not an integer of at most 32 bits", cell.address);
        self.findings
            .push(behaviour::ENTRY.at(span_of(reference), message));
        None
    }

    fn named_slot(&mut self, reference: &Option<Reference>) -> Slot {
        let position = self.named_integer(reference);
        self.slot_at(position)
    }
}
