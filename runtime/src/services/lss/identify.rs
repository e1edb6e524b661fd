//! The LSS services that find a node by its identity: selection, identification and fastscan.

use super::{Lss, identity};
use crate::Dictionary;
use crate::services::Context;
use crate::wire::lss::command::*;
use crate::wire::lss::{Packet, Probe};
use crate::zero::state;

/// The parts of 1018h, counted from 0.
const REVISION: u8 = 2;
const SERIAL_NUMBER: u8 = 3;

state! {
    /// How far a master has come in naming this node.
    pub struct Matching {
        /// The command that continues a selection or an identification that has matched so far.
        next_command: u8,
        /// The part of 1018h that fastscan is at.
        scanned_part: u8,
    }
}

impl Matching {
    /// Follows a sequence of commands. Returns whether all have matched so far.
    pub fn follows(&mut self, command: u8, is_first: bool, matches: bool) -> bool {
        let matches = matches && (is_first || command == self.next_command);
        self.next_command = if matches { command + 1 } else { 0 };
        matches
    }
}

impl Lss {
    /// Gives the command of the reply.
    pub(super) fn identify(
        &mut self,
        cx: &Context<impl Dictionary>,
        request: &Packet,
        is_unconfigured: bool,
    ) -> Option<u8> {
        let (command, number) = (request.command(), request.number());
        let own = identity(
            cx,
            match command {
                SELECT_VENDOR..=SELECT_SERIAL if !self.is_configuring => command - SELECT_VENDOR,
                IDENTIFY_VENDOR..=IDENTIFY_REVISION_LOW => command - IDENTIFY_VENDOR,
                IDENTIFY_REVISION_HIGH => REVISION,
                IDENTIFY_SERIAL_LOW | IDENTIFY_SERIAL_HIGH => SERIAL_NUMBER,
                IDENTIFY_UNCONFIGURED if is_unconfigured => return Some(IS_UNCONFIGURED),
                FASTSCAN if is_unconfigured && !self.is_configuring => {
                    return self.scan(cx, number, request.probe()).then_some(IDENTIFIED);
                }
                _ => return None,
            },
        );
        let matches = match command {
            IDENTIFY_REVISION_LOW | IDENTIFY_SERIAL_LOW => own >= number,
            IDENTIFY_REVISION_HIGH | IDENTIFY_SERIAL_HIGH => own <= number,
            _ => own == number,
        };
        let is_first = matches!(command, SELECT_VENDOR | IDENTIFY_VENDOR);
        match (self.matching.follows(command, is_first, matches), command) {
            (true, SELECT_SERIAL) => {
                self.is_configuring = true;
                Some(SELECTED)
            }
            (true, IDENTIFY_SERIAL_HIGH) => Some(IDENTIFIED),
            _ => None,
        }
    }

    /// Returns whether the node answers this step of a fastscan.
    fn scan(&mut self, cx: &Context<impl Dictionary>, number: u32, probe: Probe) -> bool {
        if probe.lowest_bit == Probe::RESTART {
            self.matching.scanned_part = 0;
            return true;
        }
        let differing = (identity(cx, probe.part) ^ number).checked_shr(probe.lowest_bit.into());
        let matches = probe.part == self.matching.scanned_part
            && probe.next_part <= SERIAL_NUMBER
            && differing == Some(0);
        if matches {
            self.matching.scanned_part = probe.next_part;
            self.is_configuring = probe.lowest_bit == 0 && probe.next_part < probe.part;
        }
        matches
    }
}
