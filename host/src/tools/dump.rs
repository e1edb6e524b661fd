//! Reads a device's values into a DCF.

use std::time::SystemTime;

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::Located;
use edsmith_codegen::export::ini::can_hold;
use edsmith_codegen::model::{Access, Class, Entry, Value};
use edsmith_codegen::settings::Settings;
use edsmith_runtime::Address;

use super::{Dictionary, Error, Progress, Remote, dcf, value};

#[derive(Debug)]
pub struct Dump {
    pub text: String,
    /// How many values the text holds.
    pub values: usize,
    /// The readable entries that have no value in the text, and why.
    pub skipped: Vec<(Address, String)>,
}

pub fn dump(
    remote: &mut Remote,
    device: &Device,
    file_name: &str,
    progress: Progress,
) -> Result<Dump, Error> {
    let node_id = remote.node_id();
    let mut description = Dictionary::from(device).description().clone();
    // The type definitions below 1000h hold no values, and each entry has its basic type by now.
    description.objects.retain(|&index, _| index >= 0x1000);

    let settings = Settings::of(device);
    let total = description.entries().count();
    let (mut values, mut skipped) = (0, Vec::new());
    let objects = description.objects.values_mut();
    for (done, entry) in objects.flat_map(|object| &mut object.entries).enumerate() {
        progress(done, total);
        entry.value = None;
        let is_readable = entry.access.is_readable() && !entry.flags.refuses_scan();
        if !is_readable || settings.exclusion(entry.address).is_some() {
            continue;
        }
        match fetch(remote, entry)? {
            Ok(value) => {
                record(entry, value, node_id);
                values += 1;
            }
            Err(reason) => skipped.push((entry.address, reason)),
        }
    }
    progress(total, total);
    let header = dcf::Header {
        file_name,
        node_id,
        time: SystemTime::now(),
        device,
        parameters: &settings.declared,
    };
    Ok(Dump {
        text: dcf::write(description, &header),
        values,
        skipped,
    })
}

/// The value, or why the DCF gets none.
fn fetch(remote: &mut Remote, entry: &Entry) -> Result<Result<Value, String>, Error> {
    let cannot = |reason: &str| Err(reason.to_owned());
    if entry.data_type.class() == Class::Domain {
        return Ok(cannot(
            "a domain is not read, since that can have an effect",
        ));
    }
    let read = remote.try_read(entry.address, entry.data_type)?;
    Ok(read.and_then(|value| match value {
        // Padding means nothing in a text that is never written back.
        Value::Text(text) if !entry.access.is_writable() && can_hold(text.trim()) => {
            Ok(Value::Text(text.trim().to_owned()))
        }
        Value::Text(text) if !can_hold(&text) => cannot("a DCF cannot hold this text"),
        Value::Real(real) if !real.is_finite() => cannot("a DCF cannot hold this number"),
        value if is_empty(&value) && entry.default.is_some() => {
            cannot("a DCF cannot tell an empty value from none")
        }
        value => Ok(value),
    }))
}

fn is_empty(value: &Value) -> bool {
    value::plain(value).is_empty()
}

fn record(entry: &mut Entry, value: Value, node_id: u8) {
    let value = value::node_relative(entry, &value, node_id).unwrap_or(value);
    // The device holds the value, so a limit that forbids it is wrong.
    entry.low.take_if(|low| low.value.exceeds(&value));
    entry.high.take_if(|high| value.exceeds(&high.value));
    let span = entry.span;
    let located = Some(Located { value, span });
    if entry.access == Access::Const {
        entry.default = located;
    } else {
        entry.value = located;
    }
}
