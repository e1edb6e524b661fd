//! Writes a node's values as a DCF.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::time::{SystemTime, UNIX_EPOCH};

use edsmith_codegen::device::Device;
use edsmith_codegen::diagnostic::{Located, Span};
use edsmith_codegen::export::ini::{self, Commissioning, FileInfo};
use edsmith_codegen::model::{Address, DataType, Description};
use edsmith_codegen::process_data::PARAMETERS_COMMENT;

use super::identity;
use super::settings::{DUMPED_COMMENT, wired_values};

pub(super) struct Header<'a> {
    pub file_name: &'a str,
    pub node_id: u8,
    pub time: SystemTime,
    /// Where the description came from.
    pub device: &'a Device,
    /// The process data that the description declares to be parameters.
    pub parameters: &'a BTreeSet<Address>,
}

pub(super) fn write(mut description: Description, header: &Header) -> String {
    let mut text = ini::allow_line(header.device);
    for address in header.parameters {
        let _ = writeln!(text, "{PARAMETERS_COMMENT} {address}");
    }
    for (address, value) in wired_values(header.device, &description) {
        let _ = writeln!(text, "{DUMPED_COMMENT} {address} = {value}");
    }
    for part in 0..3 {
        let told = identity::part(&description, part).map(|value| Located {
            value,
            span: Span::default(),
        });
        description.info.identity[part] = told.or(description.info.identity[part]);
    }
    let entries = description
        .objects
        .values_mut()
        .flat_map(|object| &mut object.entries);
    entries
        .filter(|it| it.data_type.name().is_none())
        .for_each(|it| it.data_type = DataType::DOMAIN);

    let (date, time) = date_and_time(header.time);
    let file = FileInfo {
        name: header.file_name,
        description: &format!("The values of node {}", header.node_id),
        date: &date,
        time: &time,
        creator: concat!("edsmith ", env!("CARGO_PKG_VERSION")),
    };
    let commissioning = Commissioning {
        node_id: header.node_id,
        serial_number: identity::part(&description, 3),
        last_eds: header
            .device
            .eds
            .source
            .path
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or(""),
    };
    let gap = if text.is_empty() { "" } else { "\n" };
    text + gap + &ini::write(&description, &file, Some(&commissioning))
}

/// As `12-20-2026` and `01:45AM`, in UTC.
fn date_and_time(time: SystemTime) -> (String, String) {
    let minutes = time
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
        .as_secs()
        / 60;
    let (mut day, hour, minute) = (minutes / 1440, minutes / 60 % 24, minutes % 60);
    let (mut year, mut month) = (1970_u64, 1);
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = match month {
            2 => 28 + u64::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        let Some(rest) = day.checked_sub(days) else {
            break;
        };
        (day, year, month) = (rest, year + month / 12, month % 12 + 1);
    }
    let half = if hour < 12 { "AM" } else { "PM" };
    (
        format!("{month:02}-{:02}-{year}", day + 1),
        format!("{:02}:{minute:02}{half}", (hour + 11) % 12 + 1),
    )
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn dates_are_those_of_gnu_date() {
        for (seconds, expected) in [
            (0, "01-01-1970 12:00AM"),
            (951_825_600, "02-29-2000 12:00PM"),
            (1_798_761_599, "12-31-2026 11:59PM"),
        ] {
            let (date, time) = date_and_time(UNIX_EPOCH + Duration::from_secs(seconds));
            assert_eq!(format!("{date} {time}"), expected);
        }
    }
}
