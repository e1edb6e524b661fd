//! Judges what reading has shown: which entries exist, can be read, and have their type's size.

use edsmith_codegen::diagnostic::{Diagnostic, printable};
use edsmith_codegen::model::{Entry, Object};
use edsmith_codegen::rules::live;
use edsmith_runtime::Abort;
use edsmith_runtime::client::sdo::Error::{Aborted, Timeout};

use super::answers::{Answer, Answers};
use super::{Report, Subject, constants};
use crate::tools::value;

const ERROR_HISTORY: u16 = 0x1003;

pub(super) fn compare(subject: &Subject, answers: &Answers, report: &mut Report) {
    for (_, object) in subject.description.objects.range(0x1000..) {
        let entries = object.entries.iter();
        let read = entries.filter_map(|entry| Some((entry, answers.get(entry.address)?)));
        let read: Vec<_> = read.collect();
        report.compared += read.len();
        if read.len() > 1 && read.iter().all(|(_, answer)| is_absent(answer)) {
            report.findings.push(lacks_object(object));
            continue;
        }
        let judge = |(entry, answer)| judge(subject, answers, entry, answer);
        report.findings.extend(read.into_iter().filter_map(judge));
    }
}

fn is_absent(answer: &Answer) -> bool {
    matches!(answer, Err(Aborted(Abort::NO_OBJECT | Abort::NO_SUBINDEX)))
}

fn lacks_object(object: &Object) -> Diagnostic {
    let name = printable(&object.name);
    let message = format!("the device has no object {:04X}h {name}", object.index);
    live::LACKS_ENTRY.at(object.span, message)
}

fn judge(
    subject: &Subject,
    answers: &Answers,
    entry: &Entry,
    answer: &Answer,
) -> Option<Diagnostic> {
    let (label, places) = (subject.label(entry), &entry.places);
    let is_error_field = entry.address.index() == ERROR_HISTORY && entry.address.subindex() > 0;
    let is_readable = entry.access.is_readable();
    Some(match answer {
        Err(Aborted(_)) if is_error_field => return None,
        _ if is_absent(answer) => {
            live::LACKS_ENTRY.at(entry.span, format!("the device has no entry {label}"))
        }
        Err(_) if !is_readable => return None,
        Err(Aborted(abort @ (Abort::NO_DATA | Abort::WRONG_STATE | Abort::LOCAL_CONTROL))) => {
            let message = format!("the device gives no value for {label}: {abort}");
            live::WITHHOLDS_VALUE.at(entry.span, message)
        }
        Err(Timeout) => {
            let message = format!("the device does not answer a read of {label}");
            live::REFUSES_READ.at(entry.span, message)
        }
        Err(error) => {
            let message = format!("{label} cannot be read from the device: {error}");
            live::REFUSES_READ.at(places.access.span, message)
        }
        Ok(_) if !is_readable => {
            let message = format!("{label} is write-only, but the device lets it be read");
            live::ACCESS.at(places.access.span, message)
        }
        Ok(raw) => match (answers.value(entry), value::size(entry.data_type)) {
            (None, Some(size)) => {
                let (data_type, sent) = (entry.data_type, raw.bytes.len());
                let message = format!(
                    "{label} is {data_type} and has {} bits, but the device sends {}",
                    8 * size,
                    8 * sent
                );
                live::ENTRY_SIZE.at(places.data_type.span, message)
            }
            _ => return constants::compare(subject, entry, raw, &answers.value(entry)?),
        },
    })
}
