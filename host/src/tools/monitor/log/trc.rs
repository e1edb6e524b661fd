//! PEAK's TRC files, whose times are milliseconds.
//!
//! Versions 1.0 to 1.3 have `1)  100.0  Rx  0601  2  40 17`, and later ones
//! `1  100.000 DT  0601 Rx 2  40 17`, with the columns that the header names by letters.

use edsmith_codegen::diagnostic::quoted;

use super::error_frame::{self, set_bits};
use super::{CAN_FD, Content, Line, Parsed, bytes, decimal, frame, identifier, length};

/// The letters of the columns.
const OFFSET: char = 'O';
const TYPE: char = 'T';
const BUS: char = 'B';
const ID: char = 'I';
const DATA: char = 'D';
/// One of these is there: the number of bytes, or the length code.
const LENGTHS: [char; 2] = ['l', 'L'];

/// The bits of an error frame's type.
const ERROR_KINDS: [&str; 3] = ["bit error", "form error", "stuff error"];
/// The bits of an adapter's status.
const STATES: [(u32, &str); 5] = [
    (0x42, "receive overrun"),
    (0x04, "light bus errors"),
    (0x08, "heavy bus errors"),
    (0x4_0000, "error passive"),
    (0x10, "bus-off"),
];

#[derive(Default)]
pub(super) struct Trc {
    columns: Option<String>,
}

fn is_direction(word: &str) -> bool {
    matches!(word, "Rx" | "Tx")
}

/// The columns of a line whose file names none.
fn guess_columns(words: &[&str]) -> Option<&'static str> {
    let number = words[0].trim_end_matches(')');
    number.parse::<u64>().ok()?;
    decimal(words.get(1)?)?;
    let is_type = |at: usize| {
        (words.get(at)).is_some_and(|it| is_direction(it) || matches!(*it, "Warng" | "Error"))
    };
    Some(match words {
        _ if number == words[0] => match words.get(2)?.as_bytes() {
            [b'A'..=b'Z', b'A'..=b'Z'] => match words.iter().position(|it| is_direction(it)) {
                Some(5) => "NOTBIdRLD",
                _ => "NOTIdlD",
            },
            _ => return None,
        },
        _ if is_type(2) => "NOTIlD",
        [_, _, _, _, _, "-", ..] if is_type(3) => "NOBTIRlD",
        _ if is_type(3) => "NOBTIlD",
        _ => "NOIlD",
    })
}

impl Trc {
    pub fn claims(&self, words: &[&str]) -> bool {
        words[0].starts_with(';') || self.columns.is_some() || guess_columns(words).is_some()
    }

    pub fn parse(&mut self, words: &[&str]) -> Parsed {
        if words[0].starts_with(';') {
            if let Some(letters) = words.concat().strip_prefix(";$COLUMNS=") {
                self.columns = Some(letters.chars().filter(char::is_ascii_alphabetic).collect());
            }
            return Ok(None);
        }
        let columns = self.columns.as_deref().or_else(|| guess_columns(words));
        let row = Row {
            columns: columns.unwrap_or_default(),
            words,
        };
        let offset = row.get(OFFSET).and_then(decimal);
        let offset = offset.ok_or("this is no line of a PEAK TRC file")?;
        Ok(row.content()?.map(|content| Line {
            seconds: Some((offset * 1e6).round() / 1e9),
            interface: row.get(BUS).unwrap_or_default().to_owned(),
            content,
        }))
    }
}

struct Row<'a> {
    columns: &'a str,
    words: &'a [&'a str],
}

impl Row<'_> {
    fn get(&self, column: char) -> Option<&str> {
        self.words.get(self.columns.find(column)?).copied()
    }

    /// Lines that are no frames leave columns empty, so their data is found from the end.
    fn last_bytes(&self, count: usize) -> Result<Vec<u8>, String> {
        bytes(
            &self.words[self.words.len().saturating_sub(count)..],
            count,
            16,
        )
    }

    fn content(&self) -> Result<Option<Content>, String> {
        const CUT_OFF: &str = "the line ends before its data";
        let (kind, id) = (self.get(TYPE).unwrap_or("DT"), self.get(ID).ok_or(CUT_OFF));
        let data = self.columns.find(DATA).and_then(|at| self.words.get(at..));
        let data = data.unwrap_or_default();
        Ok(Some(match kind {
            _ if id == Ok("FFFFFFFF") => status(&bytes(data, 4, 16)?),
            "ST" => status(&self.last_bytes(4)?),
            "ER" => error(self.last_bytes(5)?[0].into()),
            "Error" => error(u32::from_str_radix(id?, 16).unwrap_or(0)),
            "FD" | "FB" | "FE" | "BI" => Content::foreign(id?, CAN_FD),
            "XL" => Content::foreign(id?, "CAN XL frame"),
            // A change of the error counters, and a user's event.
            "EC" | "EV" => return Ok(None),
            "DT" | "RR" | "Rx" | "Tx" => {
                let id = identifier(id?, 16, id?.len() > 4)?;
                let code = LENGTHS.into_iter().find_map(|column| self.get(column));
                let is_remote = kind == "RR" || data.first() == Some(&"RTR");
                frame(
                    id,
                    length(code.ok_or(CUT_OFF)?, 10)?,
                    (!is_remote).then_some(data),
                    16,
                )?
            }
            _ => return Err(format!("{} is no type of a TRC line", quoted(kind))),
        }))
    }
}

fn error(kind: u32) -> Content {
    let causes: Vec<_> = set_bits(kind, &ERROR_KINDS).collect();
    Content::foreign("", error_frame::named(&causes.join(", ")))
}

fn status(data: &[u8]) -> Content {
    let bits = (data.iter()).fold(0, |bits, &byte| bits << 8 | u32::from(byte));
    let states = STATES.iter().filter(|(mask, _)| bits & mask != 0);
    let names: Vec<_> = states.map(|&(_, name)| name).collect();
    let state = match (bits, &names[..]) {
        (0, _) => "error active".to_owned(),
        (_, []) => format!("{bits:08X}h"),
        _ => names.join(", "),
    };
    Content::foreign("", format!("adapter status: {state}"))
}
