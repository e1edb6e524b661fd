//! Vector's ASC files: `0.100000 1  601  Rx   d 2 40 17`.

use super::{CAN_FD, Content, Line, Parsed, decimal, error_frame, frame, identifier, length};

/// In the flags of a `CANFD` line, which also holds classic frames.
const IS_REMOTE: u32 = 0x10;
const IS_FD: u32 = 0x1000;

/// By the top two bits of the SJA1000's error code, which `ECC:` gives.
const ERROR_KINDS: [&str; 4] = ["bit error", "form error", "stuff error", ""];

#[derive(Default)]
pub(super) struct Asc {
    has_header: bool,
    is_decimal: bool,
    /// The time of the last line, if each gives the time since the one before.
    running_time: Option<f64>,
}

fn is_header(words: &[&str]) -> bool {
    let is = |position: usize, word: &str| {
        (words.get(position)).is_some_and(|it| it.eq_ignore_ascii_case(word))
    };
    is(0, "date")
        || is(0, "base")
        || is(1, "triggerblock")
        || words.ends_with(&["events", "logged"])
}

impl Asc {
    pub fn claims(&self, words: &[&str]) -> bool {
        let is_time = words[0].contains(['.', ',']) && decimal(words[0]).is_some();
        is_header(words) || is_time
    }

    pub fn parse(&mut self, words: &[&str]) -> Parsed {
        let Some(mut seconds) = decimal(words[0]) else {
            self.has_header = true;
            if words[0].eq_ignore_ascii_case("base") {
                self.is_decimal = words.contains(&"dec");
                self.running_time = words.contains(&"relative").then_some(0.0);
            }
            return Ok(None);
        };
        if let Some(running) = &mut self.running_time {
            seconds = ((*running + seconds) * 1e9).round() / 1e9;
            *running = seconds;
        }
        let (channel, content) = match &words[1..] {
            [channel, "ErrorFrame", details @ ..]
            | ["CANFD", channel, _, "ErrorFrame", details @ ..] => (channel, error(details)),
            ["CAN", channel, status, ..] if status.starts_with("Status:") => {
                let status = words[3..].join(" ").replace("Status:", "");
                (channel, Content::foreign("", status))
            }
            ["CANFD", channel, "Rx" | "Tx", id, rest @ ..] => (channel, self.flexible(id, rest)?),
            // Other buses than CAN have letters in their channel's name.
            [channel, id, "Rx" | "Tx", rest @ ..] if channel.parse::<u8>().is_ok() => {
                (channel, self.classic(id, rest)?)
            }
            [_, "Statistic:", ..] | [_, _, "TxRq", ..] | ["Start", ..] => return Ok(None),
            // The format has dozens of other events.
            [_, _, _, ..] if self.has_header => return Ok(None),
            _ => return Err("this is no frame of a Vector ASC file".to_owned()),
        };
        Ok(Some(Line {
            seconds: Some(seconds),
            interface: (*channel).to_owned(),
            content,
        }))
    }

    fn radix(&self) -> u32 {
        if self.is_decimal { 10 } else { 16 }
    }

    fn identifier(&self, word: &str, rest: &[&str]) -> Result<embedded_can::Id, String> {
        let read = |word: &str, radix| {
            let digits = word.trim_end_matches(['x', 'X']);
            identifier(digits, radix, digits != word)
        };
        // With a database, a name takes the identifier's place, and the line's end has the number.
        read(word, self.radix()).or_else(|error| match rest {
            [.., "ID", "=", number] => read(number, 10),
            _ => Err(error),
        })
    }

    fn classic(&self, id: &str, rest: &[&str]) -> Result<Content, String> {
        let (id, radix) = (self.identifier(id, rest)?, self.radix());
        match rest {
            ["d" | "D", code, data @ ..] => frame(id, length(code, radix)?, Some(data), radix),
            ["r" | "R", rest @ ..] => {
                let length = rest.first().and_then(|code| length(code, radix).ok());
                frame(id, length.unwrap_or(0), None, radix)
            }
            _ => Err("`d` and a length, or `r`, must follow the direction".to_owned()),
        }
    }

    fn flexible(&self, id: &str, rest: &[&str]) -> Result<Content, String> {
        let has_name = rest.first().is_some_and(|word| !matches!(*word, "0" | "1"));
        let [_switches_rate, _is_passive, code, count, data @ ..] = &rest[has_name.into()..] else {
            return Err("the line ends before its data".to_owned());
        };
        // The frame's duration and its number of bits lie between the data and the flags.
        let count = count.parse::<usize>().ok().filter(|&count| count <= 8);
        let flags = count.and_then(|count| data.get(count + 2));
        match flags.and_then(|flags| u32::from_str_radix(flags, 16).ok()) {
            Some(flags) if flags & IS_FD == 0 => {
                let data = (flags & IS_REMOTE == 0).then_some(data);
                frame(
                    self.identifier(id, &[])?,
                    length(code, 16)?,
                    data,
                    self.radix(),
                )
            }
            _ => Ok(Content::foreign(id, CAN_FD)),
        }
    }
}

fn error(details: &[&str]) -> Content {
    let cause = match details {
        ["ECC:", bits, ..] => {
            u8::from_str_radix(bits, 2).map_or("", |it| ERROR_KINDS[usize::from(it >> 6)])
        }
        _ => "",
    };
    Content::foreign("", error_frame::named(cause))
}
