//! The life of one node: reset, configuration, start and error control, as in CiA 302-2.

use super::clock::{Clock, Cycle};
use super::configure::{Attempt, Progress, named};
use super::image::{Input, Output};
use super::tables::Node;
use super::{BootStep, Cause, EventKind, Failure, NamedEntry, Status};
use crate::client::{Emergency, Identity, NmtCommand};
use crate::wire::cob_id::{ERROR_CONTROL, SDO_REPLY};
use crate::wire::emcy::GENERIC_ERROR;
use crate::wire::sdo::{Packet, reply};
use crate::{Frame, Instant, NmtState};

/// How long a boot-up message is awaited, and the pause between two calls for a missing node.
const PATIENCE: u32 = 1_000_000;
/// The pause after a refused configuration. It grows, since each attempt may write flash.
const FIRST_PAUSE: u32 = 100_000;
const LONGEST_PAUSE: u32 = 30 * 60 * 1_000_000;

const ANY_ERROR: u16 = 0x1000;

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "there is no heap to put it on")]
enum Phase {
    /// After a failed start, until the next reset.
    Resting(Instant),
    ToReset,
    /// Until the deadline, or a boot-up message.
    Waiting(Instant),
    ToConfigure,
    Configuring(Attempt),
    /// It has been started, and must be heard as operational by the deadline.
    Up(Instant),
    ToStop,
    Stopped,
}

/// What the supervisor knows of a node.
#[derive(Debug)]
pub struct State {
    phase: Phase,
    /// What it was last heard to be since it was started.
    heard: Option<NmtState>,
    guarding: Cycle,
    identity: Identity,
    last_running: Option<Identity>,
    failure: Option<Failure>,
    refusals: u8,
    is_saved: bool,
    pub(super) has_fault: bool,
    /// A later one of a kind replaces the earlier, so the latest of each is never lost.
    news: [Option<EventKind>; 3],
}

const FAILED: usize = 0;
const RUNNING: usize = 1;
const EMERGENCY: usize = 2;

impl State {
    pub const NEW: Self = Self {
        phase: Phase::ToReset,
        heard: None,
        guarding: Cycle::NEW,
        identity: Identity {
            vendor_id: 0,
            product_code: 0,
            revision: 0,
            serial_number: 0,
        },
        last_running: None,
        failure: None,
        refusals: 0,
        is_saved: false,
        has_fault: false,
        news: [None; 3],
    };

    pub(super) fn status(&self) -> Status {
        match (&self.phase, self.failure) {
            (Phase::ToStop | Phase::Stopped, _) => Status::Stopped,
            _ if self.is_running() => Status::Running(self.identity),
            (_, Some(failure)) => Status::Failed(failure),
            (_, None) => Status::Booting,
        }
    }

    fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Up(_)) && self.heard == Some(NmtState::Operational)
    }
}

/// A node's part of the network.
pub struct Member<'a> {
    pub node: &'static Node,
    pub state: &'a mut State,
    pub inputs: &'a mut [Input],
    pub outputs: &'a mut [Output],
}

impl Member<'_> {
    pub(super) fn receive(&mut self, frame: &Frame, now: Instant) {
        let node = self.node;
        let default_id = u32::from(ERROR_CONTROL) + u32::from(node.id);
        if frame.key == node.heartbeat_id || frame.key == default_id {
            let byte = frame.data().first();
            if let Some(state) = byte.and_then(|byte| NmtState::from_byte(*byte)) {
                self.hear(state, now);
            }
        } else if Some(frame.key) == node.emcy_id {
            if let Some(emergency) = Emergency::decode(frame.data()) {
                self.state.news[EMERGENCY] = Some(EventKind::Emergency(emergency));
                self.note_error(emergency.code, emergency.register);
            }
        } else if let Phase::Configuring(attempt) = &mut self.state.phase {
            attempt.receive(frame);
        } else if let Phase::Up(_) = self.state.phase {
            if let Some(entry) = self.changed_by(frame) {
                return self.fail(Cause::Changed(entry), now);
            }
            let pdos = node.tpdos.iter().zip(&mut *self.inputs);
            for (pdo, input) in pdos.filter(|(pdo, _)| pdo.id == frame.key) {
                input.receive(pdo, frame, now);
            }
        }
    }

    /// The entry that the boot has settled, if this frame confirms somebody's write to one.
    fn changed_by(&self, frame: &Frame) -> Option<NamedEntry> {
        let packet = Packet(frame.bytes);
        let is_confirmation = frame.key == u32::from(SDO_REPLY) + u32::from(self.node.id)
            && packet.specifier() == reply::INITIATE_DOWNLOAD;
        let groups = is_confirmation.then_some(self.node.groups)?;
        let mut checks = groups.iter().flat_map(|group| group.checks);
        let check = checks.find(|it| it.mask != 0 && it.entry.address == packet.address())?;
        Some(named(check.entry))
    }

    /// Errors of the communication are no faults of the device. Some stay until a reset.
    fn note_error(&mut self, code: u16, register: u8) {
        const COMMUNICATION: u8 = 1 << 4;
        let is_clear = register == 0 || register | GENERIC_ERROR == COMMUNICATION | GENERIC_ERROR;
        let is_new = !matches!(code, 0x0000..=0x00FF | 0x8000..=0x8FFF);
        self.state.has_fault = !is_clear && (is_new || self.state.has_fault);
        for input in &mut *self.inputs {
            input.has_fault = self.state.has_fault;
        }
    }

    fn hear(&mut self, heard: NmtState, now: Instant) {
        let was_running = self.state.is_running();
        match (&self.state.phase, heard) {
            // The reset that is yet to be sent will have its own boot-up message.
            (Phase::ToReset | Phase::ToStop | Phase::Stopped, _) => {}
            (phase, NmtState::Initialising) => {
                if let Phase::Up(_) = phase {
                    self.fail(Cause::Restarted, now);
                }
                (self.state.phase, self.state.is_saved) = (Phase::ToConfigure, true);
                self.state.has_fault = false;
            }
            (Phase::Up(_), NmtState::Operational) => {
                self.state.phase = Phase::Up(now.plus_micros(self.node.longest_silence));
                self.state.heard = Some(heard);
                if !was_running {
                    self.announce();
                }
            }
            (Phase::Up(_), _) if was_running => self.fail(Cause::State(heard), now),
            // That heartbeat may have been on its way before the start.
            (Phase::Up(_), _) => self.state.heard = Some(heard),
            _ => {}
        }
    }

    fn announce(&mut self) {
        let state = &mut *self.state;
        let identity = state.identity;
        let before = state.last_running.replace(identity);
        let replaces = before.filter(|&before| before != identity);
        state.news[RUNNING] = Some(EventKind::Running { identity, replaces });
        (state.failure, state.refusals) = (None, 0);
        for input in &mut *self.inputs {
            (input.is_open, input.has_fault) = (true, state.has_fault);
        }
        self.outputs.fill(Output::OPEN);
    }

    /// Ends the operation or the start. The reset puts the node's outputs into their safe state.
    fn fail(&mut self, cause: Cause, now: Instant) {
        let (step, next) = match self.state.is_running() {
            true => (BootStep::Operation, Phase::ToReset),
            false => (BootStep::Start, Phase::Resting(now.plus_micros(PATIENCE))),
        };
        self.report(Failure { step, cause });
        self.leave(next);
    }

    fn report(&mut self, failure: Failure) {
        if self.state.failure.replace(failure) != Some(failure) {
            self.state.news[FAILED] = Some(EventKind::Failed(failure));
        }
    }

    fn leave(&mut self, next: Phase) {
        self.state.phase = next;
        if let Some(EventKind::Running {
            replaces: unheard @ Some(_),
            ..
        }) = self.state.news[RUNNING].take()
        {
            self.state.last_running = unheard;
        }
        self.inputs.fill(Input::ABSENT);
        self.outputs.fill(Output::CLOSED);
    }

    pub(super) fn stop(&mut self) {
        self.leave(Phase::ToStop);
    }

    pub(super) fn restart(&mut self) {
        (self.state.failure, self.state.refusals) = (None, 0);
        self.leave(Phase::ToReset);
    }

    pub(super) fn note_sync(&mut self) {
        for (pdo, output) in self.node.rpdos.iter().zip(&mut *self.outputs) {
            output.note_sync(pdo);
        }
    }

    /// Notices what is overdue. It sends nothing, so a full bus cannot keep stale values present.
    pub(super) fn age(&mut self, clock: &mut Clock) {
        let Phase::Up(deadline) = self.state.phase else {
            return;
        };
        if self.node.longest_silence != 0 && clock.has_reached(deadline) {
            let silence = if self.node.guard_time == 0 {
                Cause::Silent
            } else {
                Cause::Unanswered
            };
            let state = self.state.heard.filter(|&it| it != NmtState::Operational);
            return self.fail(state.map_or(silence, Cause::State), clock.now);
        }
        for (pdo, input) in self.node.tpdos.iter().zip(&mut *self.inputs) {
            input.age(pdo, clock);
        }
    }

    /// The next RPDO or request for the state of a node that is up.
    pub(super) fn operate(&mut self, clock: &mut Clock) -> Option<Frame> {
        let (node, Phase::Up(_)) = (self.node, &self.state.phase) else {
            return None;
        };
        let mut pdos = node.rpdos.iter().zip(&mut *self.outputs);
        let pdo = pdos.find_map(|(pdo, output)| output.poll(pdo, clock));
        pdo.or_else(|| {
            let request = Frame {
                len: 1,
                ..Frame::full(node.heartbeat_id | Frame::REMOTE, [0; 8])
            };
            (self.state.guarding.is_due(node.guard_time, clock)).then_some(request)
        })
    }

    /// The next frame on the way up.
    pub(super) fn boot(&mut self, sdo_timeout: u32, clock: &mut Clock) -> Option<Frame> {
        if let Phase::Configuring(attempt) = &mut self.state.phase
            && let Some(register) = attempt.error_register.take()
        {
            self.note_error(ANY_ERROR, register);
        }
        let (node, state, now) = (self.node, &mut *self.state, clock.now);
        let (command, next) = match &mut state.phase {
            Phase::Up(_) | Phase::Stopped => return None,
            Phase::ToStop => (NmtCommand::Stop, Phase::Stopped),
            Phase::Resting(deadline) if !clock.has_reached(*deadline) => return None,
            Phase::Resting(_) | Phase::ToReset => {
                state.is_saved = false;
                (node.reset, Phase::Waiting(now.plus_micros(PATIENCE)))
            }
            Phase::Waiting(deadline) if !clock.has_reached(*deadline) => return None,
            // A node may have started itself, or have missed the reset.
            Phase::Waiting(_) | Phase::ToConfigure => (
                NmtCommand::EnterPreOperational,
                Phase::Configuring(Attempt::new(node, sdo_timeout)),
            ),
            Phase::Configuring(attempt) => match attempt.poll(&mut state.is_saved, clock) {
                Progress::Send(frame) => return Some(frame),
                Progress::Wait => return None,
                Progress::Done(Err(failure)) => {
                    self.retry(failure, clock);
                    return None;
                }
                Progress::Done(Ok(identity)) => {
                    (state.identity, state.heard, state.guarding) = (identity, None, Cycle::NEW);
                    for (pdo, input) in node.tpdos.iter().zip(&mut *self.inputs) {
                        *input = Input::awaited(pdo, now);
                    }
                    let deadline = now.plus_micros(node.longest_silence);
                    (NmtCommand::Start, Phase::Up(deadline))
                }
            },
        };
        state.phase = next;
        if command == NmtCommand::Start && node.longest_silence == 0 {
            self.hear(NmtState::Operational, now);
        }
        Some(command.frame(node.id))
    }

    fn retry(&mut self, failure: Failure, clock: &mut Clock) {
        let is_refusal = failure.step == BootStep::Configuration && !failure.cause.is_timeout();
        let refusals = self.state.refusals;
        let pause = match is_refusal {
            true => FIRST_PAUSE.saturating_mul(4_u32.saturating_pow(refusals.into())),
            false => PATIENCE,
        };
        self.state.refusals = refusals.saturating_add(is_refusal.into());
        // A value is often refused only until another is in place, as a low limit above the old high one.
        if !is_refusal || refusals > 0 {
            self.report(failure);
        }
        let deadline = clock.now.plus_micros(pause.min(LONGEST_PAUSE));
        clock.has_reached(deadline);
        self.state.phase = Phase::Waiting(deadline);
    }

    /// Whether the frame is an RPDO from before the node went down.
    pub(super) fn has_revoked(&self, frame: &Frame) -> bool {
        !self.state.is_running() && self.node.rpdos.iter().any(|pdo| pdo.id == frame.key)
    }

    pub(super) fn has_news(&self) -> bool {
        self.state.news.iter().any(Option::is_some) || self.inputs.iter().any(Input::has_news)
    }

    pub(super) fn take_news(&mut self) -> Option<EventKind> {
        let mut pdos = self.node.tpdos.iter().zip(&mut *self.inputs);
        let own = self.state.news.iter_mut().find_map(Option::take);
        own.or_else(|| pdos.find_map(|(pdo, input)| input.take_news(pdo)))
    }
}
