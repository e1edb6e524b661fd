//! Passes the objects of CiA 302-3 to the storage's updater, and keeps a stopped program still.

use super::Device;
use crate::storage::Storage;
use crate::tables::{APPLICATION_AREA, Role, Row};
use crate::update::{CONTROL, DATA, IDENTIFICATION, Program, STATUS, STOP};
use crate::{Abort, Address, Application, Dictionary, Download, Hazard, NmtState};

impl<D: Dictionary, S: Storage, A: Application<D>> Device<D, S, A> {
    #[inline(always)]
    pub(super) fn program(&mut self) -> Option<&mut dyn Program> {
        match self.cx.tables().has_role(Role::ProgramControl) {
            true => self.store.storage_mut().program(),
            false => None,
        }
    }

    #[inline(always)]
    pub(super) fn is_program_stopped(&mut self) -> bool {
        self.program().is_some_and(|it| it.is_stopped())
    }

    /// Outputs are among the application's entries, and an SDO can drive them in any state.
    #[inline(always)]
    pub(super) fn check_program_runs(&mut self, row: &Row) -> Result<(), Abort> {
        match self.is_program_stopped() && row.address().index() >= APPLICATION_AREA {
            true => Err(Abort::WRONG_STATE),
            false => Ok(()),
        }
    }

    #[inline(always)]
    pub(super) fn show_program(&mut self, row: &Row) {
        let address = row.address();
        if let Some(program) = self.program()
            && let (CONTROL | IDENTIFICATION | STATUS, 1) = (address.index(), address.subindex())
        {
            let value = program.read(address.index());
            self.cx.set_word_of(row, value);
        }
    }

    pub(super) fn control_program(&mut self, command: u8) -> Result<(), Abort> {
        let is_pre_operational = self.cx.state() == NmtState::PreOperational;
        (self.program().ok_or(Abort::REFUSED)?).obey(command, is_pre_operational)?;
        if command == STOP {
            self.fail_safe(Hazard::Update);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn pass_download(&mut self, to: Address, step: Download<'_>) -> Result<(), Abort> {
        match self.program() {
            Some(program) if to == Address::new(DATA, 1) => program.take(step),
            _ => self.app.write_domain(to, step),
        }
    }
}
