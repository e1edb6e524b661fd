//! The output of `candump`: `can0  601   [2]  40 17`, or with `-L` `(0.1) can0 601#4017`.

use edsmith_codegen::diagnostic::quoted;
use edsmith_runtime::ParseFrameError;

use super::{
    CAN_FD, Content, Line, Parsed, bytes, decimal, error_frame, frame, identifier, length,
};

const UNKNOWN: &str = "this is not a line of `candump -L`, such as `(0.100000) can0 080#`, nor of \
                       plain `candump`, a Vector ASC file or a PEAK TRC file";

#[derive(Default)]
pub(super) struct Candump {
    clock: Clock,
    /// `candump -e` explains an error frame in the lines below it.
    is_below_error_frame: bool,
}

/// `-tz` and `-td` both write `(000.100000)`, but only the deltas of `-td` often fail to grow.
#[derive(Default)]
struct Clock {
    last: Option<f64>,
    sum: f64,
    steps: u64,
    setbacks: u64,
}

impl Clock {
    fn seconds(&mut self, stamp: f64) -> f64 {
        if let Some(last) = self.last.replace(stamp) {
            self.steps += 1;
            self.setbacks += u64::from(stamp <= last);
        }
        self.sum = ((self.sum + stamp) * 1e9).round() / 1e9;
        let has_deltas = self.setbacks > 0 && self.setbacks * 5 >= self.steps;
        if has_deltas { self.sum } else { stamp }
    }
}

impl Candump {
    /// Learns the kind of time stamp from the first lines, so that those get right times too.
    pub fn look_ahead(&mut self, lines: &[String]) {
        let mut scout = Self::default();
        for line in lines {
            // What is wrong with a line is reported when its turn comes.
            let _ = scout.parse(&line.split_whitespace().collect::<Vec<_>>());
        }
        (self.clock.steps, self.clock.setbacks) = (scout.clock.steps, scout.clock.setbacks);
    }

    pub fn parse(&mut self, words: &[&str]) -> Parsed {
        let (mut seconds, rest) = time_stamp(words)?;
        let is_length = |word: &&str| word.starts_with(['[', '{']) && word.ends_with([']', '}']);
        let (interface, content) = match (rest, rest.iter().position(is_length)) {
            // `-x` puts a direction and two flags before the identifier.
            ([interface, ..], Some(at @ (2 | 5))) => {
                let is_relative = words[0].find('.') == Some("(000".len());
                seconds = seconds.map(|it| {
                    if is_relative {
                        self.clock.seconds(it)
                    } else {
                        it
                    }
                });
                (*interface, spaced(rest[at - 1], rest[at], &rest[at + 1..])?)
            }
            ([id, length, data @ ..], Some(1)) => ("", spaced(id, length, data)?),
            ([interface, text, ..], _) if text.contains('#') => (*interface, compact(text)?),
            ([text], _) if text.contains('#') => ("", compact(text)?),
            ([interface, text], _) if seconds.is_some() => (*interface, compact(text)?),
            (["DROPCOUNT:", ..], _) => ("", Content::foreign("", "candump has dropped frames")),
            ([_], _) if self.is_below_error_frame && seconds.is_none() => return Ok(None),
            _ => return Err(UNKNOWN.to_owned()),
        };
        self.is_below_error_frame = rest.last() == Some(&"ERRORFRAME");
        let interface = interface.to_owned();
        Ok(Some(Line {
            seconds,
            interface,
            content,
        }))
    }
}

/// The time, if the line has one, and the words behind it.
fn time_stamp<'a>(words: &'a [&'a str]) -> Result<(Option<f64>, &'a [&'a str]), String> {
    let Some(start) = words.first().and_then(|word| word.strip_prefix('(')) else {
        return Ok((None, words));
    };
    let (seconds, rest) = match (start.strip_suffix(')'), words) {
        (Some(seconds), _) => (decimal(seconds), &words[1..]),
        (None, [_, time, rest @ ..]) => (date_and_time(start, time.trim_end_matches(')')), rest),
        _ => (None, words),
    };
    Ok((Some(seconds.ok_or(UNKNOWN)?), rest))
}

/// The seconds since 1970 of `2026-12-20` and `06:30:00.25`. The log names no time zone.
fn date_and_time(date: &str, time: &str) -> Option<f64> {
    let date: Option<Vec<u16>> = date.split('-').map(|part| part.parse().ok()).collect();
    let time: Option<Vec<_>> = time.split(':').map(decimal).collect();
    let (&[year @ 1970..=9999, month @ 1..=12, day], &[hour, minute, second]) =
        (&date?[..], &time?[..])
    else {
        return None;
    };
    // With March as the first month, a leap day is the last of its year.
    let months = u32::from(year) * 12 + u32::from(month) - 3;
    let (year, month) = (months / 12, months % 12);
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5;
    const DAYS_TO_1970: f64 = 719_469.0;
    let days = f64::from(days + u32::from(day)) - DAYS_TO_1970;
    Some(days * 86_400.0 + hour * 3600.0 + minute * 60.0 + second).filter(|it| it.is_finite())
}

fn spaced(id: &str, bracket: &str, data: &[&str]) -> Result<Content, String> {
    let code = &bracket[1..bracket.len() - 1];
    if code.len() > 1 {
        return Ok(Content::foreign(id, CAN_FD));
    }
    let length = length(code, 16)?;
    // `-i` writes bits.
    let is_binary = data.first().is_some_and(|word| word.len() == 8);
    let radix = if is_binary { 2 } else { 16 };
    if let Some(class) = error_frame::class(id) {
        let data = bytes(data, length, radix)?;
        let written = format!("{id}#{}", crate::tools::value::hex(&data));
        return Ok(Content::foreign(
            &written,
            error_frame::meaning(class, &data),
        ));
    }
    let id = identifier(id, 16, id.len() > 3)?;
    if data.first() == Some(&"remote") {
        return frame(id, length, None, radix);
    }
    // `-a` adds the data as a quoted text.
    if data
        .get(length)
        .is_some_and(|word| u8::from_str_radix(word, radix).is_ok())
    {
        return Err(format!("the line has more than its {length} data bytes"));
    }
    frame(id, length, Some(data), radix)
}

fn compact(text: &str) -> Result<Content, String> {
    let (id, data) = text.split_once('#').unwrap_or((text, ""));
    let error =
        error_frame::class(id).zip(format!("000#{data}").parse::<edsmith_runtime::Frame>().ok());
    if let Some((class, frame)) = error {
        return Ok(Content::foreign(
            text,
            error_frame::meaning(class, frame.data()),
        ));
    }
    // After 8 bytes, `_` and a digit give a length code above 8.
    match text.split('_').next().unwrap_or(text).parse() {
        Ok(frame) => Ok(Content::Frame(frame)),
        Err(ParseFrameError::FlexibleDataRate) => Ok(Content::foreign(text, CAN_FD)),
        Err(error) => Err(format!("{} is not a frame: {error}", quoted(text))),
    }
}
