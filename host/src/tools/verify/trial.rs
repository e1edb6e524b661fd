//! Tries access and limits by writing, and puts every value back.

use edsmith_codegen::model::Entry;
use edsmith_codegen::rules::live;
use edsmith_runtime::Abort;
use edsmith_runtime::client::sdo::{self, Error::Aborted};

use super::answers::{Answers, ask, of_entry};
use super::constants::shown;
use super::limits::{Probe, probes};
use super::safety::{self, Freedom};
use super::{Report, Subject};
use crate::tools::{Error, Progress, Remote, value};

const ATTEMPTS_TO_RESTORE: usize = 3;
/// The date and time of a configuration, which a device clears when a parameter is written.
const CONFIGURATION_STAMP: u16 = 0x1020;

struct Session<'a, 'b> {
    remote: &'a mut Remote<'b>,
    subject: &'a Subject<'a>,
    answers: &'a Answers,
    report: &'a mut Report,
}

/// An entry that holds still, with its bytes before the first write.
struct Steady<'a> {
    entry: &'a Entry,
    freedom: Freedom,
    old: &'a [u8],
}

pub(super) fn try_all(
    remote: &mut Remote,
    subject: &Subject,
    answers: &Answers,
    report: &mut Report,
    progress: Progress,
) -> Result<(), Error> {
    let is_other = report.findings.iter().any(|it| it.rule == &live::IDENTITY);
    let objection = is_other.then_some("the file describes another device");
    if let Some(objection) = objection.or_else(|| safety::objection(subject, answers)) {
        report.untried.insert(objection, report.compared);
        return Ok(());
    }
    let mut session = Session {
        remote,
        subject,
        answers,
        report,
    };
    let steady = session.steady_entries()?;
    let tried = steady.iter().enumerate().try_for_each(|(done, it)| {
        progress(done, steady.len());
        session.try_entry(it)
    });
    match (tried, session.undo_side_effects(&steady)) {
        (_, Err(error @ (Error::Bus(_) | Error::Sdo { .. }))) => Err(Error::Failed(format!(
            "it is unknown whether the trials have changed other entries: {error}"
        ))),
        (tried, swept) => tried.and(swept),
    }
}

impl<'a> Session<'a, '_> {
    /// Reads the values again: one that changes by itself could not be put back.
    fn steady_entries(&mut self) -> Result<Vec<Steady<'a>>, Error> {
        let (freedoms, mut steady) = (safety::freedoms(self.subject, self.answers), Vec::new());
        for entry in self.subject.entries() {
            let Some(answer) = self.answers.get(entry.address) else {
                continue;
            };
            let freedom = freedoms[&entry.address];
            let has_length = entry.data_type.bits().is_some()
                || answer
                    .as_ref()
                    .is_ok_and(|raw| raw.uploaded.is_exact && !raw.bytes.is_empty());
            let old = self.answers.bytes(entry).filter(|_| has_length);
            let reason = match (freedom, old) {
                (Freedom::Never(reason), _) if freedom == safety::OUTPUT => reason,
                (_, None) => "no value to put back",
                (_, Some(old)) if self.read(entry)?.as_deref() != Some(old) => "changes by itself",
                (_, Some(old)) => {
                    steady.push(Steady {
                        entry,
                        freedom,
                        old,
                    });
                    let Freedom::Never(reason) = freedom else {
                        continue;
                    };
                    reason
                }
            };
            *self.report.untried.entry(reason).or_default() += 1;
        }
        Ok(steady)
    }

    fn try_entry(&mut self, steady: &Steady) -> Result<(), Error> {
        let entry = steady.entry;
        if matches!(steady.freedom, Freedom::Never(_)) {
            return Ok(());
        }
        // A measured value or another master may have moved it since.
        if self.read(entry)?.as_deref() != Some(steady.old) {
            *self.report.untried.entry("changes by itself").or_default() += 1;
            return Ok(());
        }
        if !self.try_access(steady)? {
            return Ok(());
        }
        // Even its own value may change an entry, as it does flags that a write clears.
        self.restore(steady)?;
        if !entry.access.is_writable() {
            return Ok(());
        }
        let probes = probes(self.subject, entry, steady.freedom);
        self.report.limits_tried += usize::from(!probes.is_empty());
        for probe in probes {
            let tried = self.try_limit(entry, &probe);
            let restored = self.restore(steady);
            tried.and(restored)?;
        }
        Ok(())
    }

    /// Whether the entry takes its own value, without which no other is risked.
    fn try_access(&mut self, &Steady { entry, old, .. }: &Steady) -> Result<bool, Error> {
        let (label, written) = (self.subject.label(entry), self.write(entry, old)?);
        let message = match (entry.access.is_writable(), written) {
            (false, Ok(())) => Some(format!(
                "{label} is read-only, but the device takes a write"
            )),
            (true, Err(Aborted(abort))) if self.means_read_only(entry, abort) => Some(format!(
                "{label} is writable, but the device answers with {abort}"
            )),
            (true, Err(_)) => {
                let reason = "refuses its own value at present";
                *self.report.untried.entry(reason).or_default() += 1;
                return Ok(false);
            }
            _ => None,
        };
        self.report.access_tried += 1;
        let finding = message.map(|message| live::ACCESS.at(entry.places.access.span, message));
        self.report.findings.extend(finding);
        Ok(written.is_ok())
    }

    fn means_read_only(&self, entry: &Entry, abort: Abort) -> bool {
        let is_guarded = self.subject.plan.as_ref().is_some_and(|plan| {
            let mut guards = plan.tables().guards.iter();
            guards.any(|guard| Some(guard.at) == safety::place(plan, entry))
        });
        // Devices lock a communication parameter with the second code while its service is on.
        let is_lockable = entry.address.index() < 0x2000;
        !is_guarded
            && (abort == Abort::READ_ONLY || abort == Abort::UNSUPPORTED_ACCESS && !is_lockable)
    }

    fn try_limit(&mut self, entry: &Entry, probe: &Probe) -> Result<(), Error> {
        let bytes = value::encode(&probe.value, entry.data_type, self.subject.node_id);
        let (label, side) = (self.subject.label(entry), probe.side);
        let value = shown(entry, &value::decode(&bytes, entry.data_type));
        let message = match (probe.is_within, self.write(entry, &bytes)?) {
            (
                true,
                Err(Aborted(abort @ (Abort::TOO_LOW | Abort::TOO_HIGH | Abort::INVALID_VALUE))),
            ) => {
                format!("the device refuses {value}, the {side} limit of {label}: {abort}")
            }
            (false, Ok(())) if self.read(entry)?.is_some_and(|kept| kept == bytes) => {
                format!("the device takes {value}, which is beyond the {side} limit of {label}")
            }
            _ => return Ok(()),
        };
        self.report
            .findings
            .push(live::LIMITS.at(probe.span, message));
        Ok(())
    }

    /// A write may have changed other entries. Those that must not be written are only reported.
    fn undo_side_effects(&mut self, steady: &[Steady]) -> Result<(), Error> {
        let is_stamp = |it: &&Steady| it.entry.address.index() == CONFIGURATION_STAMP;
        let settings = steady.iter().filter(|it| it.entry.access.is_writable());
        let (stamp, others): (Vec<_>, Vec<_>) = settings.partition(is_stamp);
        let mut result = Ok(());
        for it in others.into_iter().chain(stamp) {
            if self.read(it.entry)?.as_deref() == Some(it.old) {
                continue;
            }
            if matches!(it.freedom, Freedom::Never(_)) && !is_stamp(&it) {
                self.report_unrestored(
                    it,
                    "it has changed during the trials, and is never written",
                );
            } else {
                result = result.and(self.restore(it));
            }
        }
        result
    }

    /// Fails if the entry cannot be seen to hold its old value, so that no more is tried.
    fn restore(&mut self, steady: &Steady) -> Result<(), Error> {
        let mut cause = String::new();
        for _ in 0..ATTEMPTS_TO_RESTORE {
            if self.holds_old_value(steady) {
                return Ok(());
            }
            cause = match self.write(steady.entry, steady.old) {
                Ok(Ok(())) => "the device takes that value, but does not show it".to_owned(),
                Ok(Err(error)) => error.to_string(),
                Err(error) => error.to_string(),
            };
        }
        if self.holds_old_value(steady) {
            return Ok(());
        }
        self.report_unrestored(steady, &cause);
        let message = "the trials were broken off, since a value could not be put back";
        Err(Error::Failed(message.to_owned()))
    }

    fn holds_old_value(&mut self, steady: &Steady) -> bool {
        (self.read(steady.entry)).is_ok_and(|held| held.as_deref() == Some(steady.old))
    }

    fn report_unrestored(&mut self, &Steady { entry, old, .. }: &Steady, cause: &str) {
        let old = shown(entry, &value::decode(old, entry.data_type));
        let start = format!(
            "{} was {old}, and is NOT put back",
            self.subject.label(entry)
        );
        if !self
            .report
            .findings
            .iter()
            .any(|it| it.message.starts_with(&start))
        {
            let finding = live::NOT_RESTORED.at(entry.span, format!("{start}: {cause}"));
            self.report.findings.push(finding);
        }
    }

    fn read(&mut self, entry: &Entry) -> Result<Option<Vec<u8>>, Error> {
        let raw = ask(self.remote, entry.address)?.ok();
        Ok(raw.and_then(|raw| self.answers.fitted(entry, &raw).map(Vec::from)))
    }

    fn write(&mut self, entry: &Entry, bytes: &[u8]) -> Result<Result<(), sdo::Error>, Error> {
        let written = self.remote.client.download(entry.address, bytes);
        let written = written.map_err(|error| Error::of_client(self.subject.node_id, error));
        of_entry(self.remote, entry.address, written)
    }
}
