//! The state that the passes work on, its stages, and the look-ups that all passes share.

use std::marker::PhantomData;

use edsmith_runtime::tables::{ABSENT, Role, Slot};

use super::Lists;
use super::cells::Cell;
use super::profiles::Conventions;
use crate::behaviour::schema::{Reference, Variant};
use crate::behaviour::{self, Behaviour, reference, span_of};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Address, Description};

/// Cells can be added, given other start values and wired together. They have no offsets yet.
pub struct Described;
/// Every value has its offset. Each service looks up its objects, and gives them their roles.
pub struct Placed;
/// The services have claimed their entries, so what depends on roles can follow.
pub struct Claimed;

/// The stages in which a cell has a [`Slot`].
pub trait HasOffsets {}
impl HasOffsets for Placed {}
impl HasOffsets for Claimed {}

pub struct Planner<'a, Stage> {
    pub description: &'a Description,
    pub behaviour: &'a Behaviour,
    pub variant: Option<&'a Variant>,
    /// In order of address, as the rows of the plan will be.
    pub cells: Vec<Cell<'a>>,
    /// What the device's profile asks of the passes for CiA 301.
    pub conventions: &'static Conventions,
    /// Passes add to these, and only [`Claimed`] ones may read them.
    pub lists: Lists,
    pub findings: &'a mut Vec<Diagnostic>,
    stage: PhantomData<Stage>,
}

impl<'a> Planner<'a, Described> {
    pub fn new(
        description: &'a Description,
        behaviour: &'a Behaviour,
        variant: Option<&'a Variant>,
        findings: &'a mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            description,
            behaviour,
            variant,
            findings,
            cells: Vec::new(),
            conventions: &Conventions::NONE,
            lists: Lists::default(),
            stage: PhantomData,
        }
    }

    pub fn into_placed(self) -> Planner<'a, Placed> {
        self.advance()
    }
}

impl<'a> Planner<'a, Placed> {
    pub fn into_claimed(self) -> Planner<'a, Claimed> {
        self.advance()
    }

    pub fn claim(&mut self, index: u16, subindex: u8, role: Role) -> Slot {
        self.claim_at(self.integer(index, subindex), role)
    }

    /// Gives an entry its role, if the bus can write it.
    pub fn claim_at(&mut self, position: Option<usize>, role: Role) -> Slot {
        if let Some(cell) = position.map(|position| &mut self.cells[position])
            && cell.is_writable()
        {
            cell.role = role;
        }
        self.slot_at(position)
    }
}

impl<Stage: HasOffsets> Planner<'_, Stage> {
    pub fn slot_at(&self, position: Option<usize>) -> Slot {
        position.map_or(ABSENT, |position| self.cells[position].slot())
    }

    pub fn slot(&self, index: u16, subindex: u8) -> Slot {
        self.slot_at(self.integer(index, subindex))
    }

    pub fn named_slot(&mut self, reference: &Option<Reference>) -> Slot {
        let position = self.named_integer(reference);
        self.slot_at(position)
    }
}

impl<'a, Stage> Planner<'a, Stage> {
    fn advance<Next>(self) -> Planner<'a, Next> {
        Planner {
            description: self.description,
            behaviour: self.behaviour,
            variant: self.variant,
            cells: self.cells,
            conventions: self.conventions,
            lists: self.lists,
            findings: self.findings,
            stage: PhantomData,
        }
    }

    pub fn position(&self, address: Address) -> Option<usize> {
        self.cells
            .binary_search_by_key(&address, |cell| cell.address)
            .ok()
    }

    /// The position of an entry, if it has a type that a service can work with.
    pub fn integer(&self, index: u16, subindex: u8) -> Option<usize> {
        let position = self.position(Address::new(index, subindex))?;
        self.cells[position].is_integer().then_some(position)
    }

    /// The positions of an object's integers from sub-index 1 on, up to the first gap.
    pub fn elements(&self, index: u16) -> Vec<usize> {
        (1..=u8::MAX)
            .map_while(|subindex| self.integer(index, subindex))
            .collect()
    }

    /// The positions of an object's integers from sub-index 1 on, also beyond a gap.
    pub fn all_elements(&self, index: u16) -> Vec<usize> {
        let entries = self
            .description
            .objects
            .get(&index)
            .into_iter()
            .flat_map(|it| &it.entries);
        let subindices = entries
            .map(|entry| entry.address.subindex())
            .filter(|&it| it != 0);
        subindices
            .filter_map(|subindex| self.integer(index, subindex))
            .collect()
    }

    pub fn lacks(&self, index: u16) -> bool {
        !self.description.objects.contains_key(&index)
    }

    /// The position of the cell that holds the value of the one at `position`.
    pub fn holder(&self, mut position: usize) -> usize {
        while let Some(next) = self.cells[position].same_as {
            position = next;
        }
        position
    }

    pub fn reject(&mut self, span: Span, message: impl Into<String>) {
        self.findings.push(behaviour::VALUE.at(span, message));
    }

    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|finding| self.findings.push(finding)).ok()
    }

    /// The positions of the entries that the behaviour file names.
    pub fn named(&mut self, reference: &Reference) -> Vec<usize> {
        let addresses = self.keep(reference::all(self.description, reference));
        let addresses = addresses.into_iter().flatten();
        addresses
            .filter_map(|address| self.position(address))
            .collect()
    }

    pub fn named_one(&mut self, reference: &Reference) -> Option<usize> {
        let address = self.keep(reference::one(self.description, reference))?;
        self.position(address)
    }

    /// The position of the one integer that a key names, if the key is there.
    pub fn named_integer(&mut self, reference: &Option<Reference>) -> Option<usize> {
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
}
