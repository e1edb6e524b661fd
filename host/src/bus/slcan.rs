//! The SLCAN wire format: a line of text for each frame or command.

use std::io::Write;

use edsmith_runtime::{BitRate, Frame};
use embedded_can::Frame as _;

pub(super) const ACCEPTED: &[u8] = b"\r";
pub(super) const REFUSED: &[u8] = b"\x07";

/// An extended frame with 8 bytes and a timestamp of 8 digits.
const LONGEST_LINE: usize = 1 + 8 + 1 + 16 + 8;

pub(super) fn encode(frame: &Frame, out: &mut Vec<u8>) {
    let (kind, digits) = match (frame.is_extended(), frame.is_remote()) {
        (false, false) => ('t', 3),
        (false, true) => ('r', 3),
        (true, false) => ('T', 8),
        (true, true) => ('R', 8),
    };
    // Writing to a vector cannot fail.
    let _ = write!(out, "{kind}{:0digits$X}{}", frame.raw_id(), frame.dlc());
    for byte in frame.data() {
        let _ = write!(out, "{byte:02X}");
    }
    out.push(b'\r');
}

pub(super) fn decode(line: &[u8]) -> Option<Frame> {
    let (&kind, rest) = line.split_first()?;
    let digits = match kind {
        b't' | b'r' => 3,
        b'T' | b'R' => 8,
        _ => return None,
    };
    if !rest.iter().all(u8::is_ascii_hexdigit) {
        return None;
    }
    let (id, rest) = str::from_utf8(rest).ok()?.split_at_checked(digits)?;
    let (length, rest) = rest.split_at_checked(1)?;
    let (frame, timestamp) = if kind.eq_ignore_ascii_case(&b'r') {
        (format!("{id}#R{length}"), rest)
    } else {
        let (data, timestamp) = rest.split_at_checked(2 * length.parse::<usize>().ok()?)?;
        (format!("{id}#{data}"), timestamp)
    };
    let frame = frame.parse().ok();
    frame.filter(|_| matches!(timestamp.len(), 0 | 4 | 8))
}

pub(super) fn bit_rate_command(rate: BitRate) -> String {
    format!("S{}", 8 - rate.index())
}

/// What an adapter says to a command or a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Answer {
    Accepted,
    Refused,
}

impl Answer {
    pub fn of(line: &[u8]) -> Option<Self> {
        match line {
            b"" | b"z" | b"Z" => Some(Self::Accepted),
            REFUSED => Some(Self::Refused),
            _ => None,
        }
    }
}

/// Cuts a stream into lines, in bounded memory.
#[derive(Default)]
pub(super) struct Lines {
    line: Vec<u8>,
    /// Whether a line feed has just ended a line, so that a carriage return belongs to it.
    is_behind_feed: bool,
}

impl Lines {
    /// Calls `each` for every line that `bytes` ends. A lone carriage return is an empty line, and
    /// BEL a line of its own. An overlong line comes cut to a length that no frame has.
    pub fn feed(&mut self, bytes: &[u8], mut each: impl FnMut(&[u8])) {
        for &byte in bytes {
            let has_text = !self.line.is_empty();
            if matches!(byte, b'\r' | b'\n') || [byte] == REFUSED {
                if has_text || byte == b'\r' && !self.is_behind_feed {
                    each(&self.line);
                }
                if [byte] == REFUSED {
                    each(REFUSED);
                }
                self.line.clear();
            } else if self.line.len() <= LONGEST_LINE {
                self.line.push(byte);
            }
            self.is_behind_feed = byte == b'\n' && has_text;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_four_kinds_of_frame() {
        for (line, frame) in [
            ("t12321AFF", "123#1AFF"),
            ("t0800", "080#"),
            ("T0000012310F", "00000123#0F"),
            ("r7011", "701#R1"),
            ("R1FFFFFFF0", "1FFFFFFF#R"),
        ] {
            let frame = frame.parse().unwrap();
            assert_eq!(decode(line.as_bytes()), Some(frame));
            let mut out = Vec::new();
            encode(&frame, &mut out);
            assert_eq!(out, format!("{line}\r").as_bytes());
        }
    }

    #[test]
    fn a_timestamp_is_dropped() {
        assert_eq!(decode(b"t1231AAEA5F"), "123#AA".parse().ok());
    }

    #[test]
    fn a_damaged_line_is_no_frame() {
        for line in [
            "t",
            "t123",
            "t1232AA",
            "t1231AAB",
            "t8000",
            "t1231.A",
            "r1239",
            "t1239000102030405060708",
            "té10",
        ] {
            assert_eq!(decode(line.as_bytes()), None, "{line}");
        }
    }

    #[test]
    fn lines_survive_any_cut_and_any_length() {
        let overlong = format!("T000001238{}", "0".repeat(10_000));
        let stream = format!("\x07t0800\r\n{overlong}\rz\rt0810\r");
        let (mut lines, mut ids) = (Lines::default(), Vec::new());
        for piece in stream.as_bytes().chunks(3) {
            lines.feed(piece, |line| ids.extend(decode(line).map(|f| f.raw_id())));
        }
        assert_eq!(ids, [0x80, 0x81]);
    }

    #[test]
    fn line_ends_are_not_taken_for_answers() {
        let mut answers = Vec::new();
        let stream = b"t0800\r\nt0800\n\r\x07z\r\r";
        Lines::default().feed(stream, |line| answers.extend(Answer::of(line)));
        assert_eq!(
            answers,
            [Answer::Refused, Answer::Accepted, Answer::Accepted]
        );
    }

    #[test]
    fn rates_follow_the_lawicel_table() {
        assert_eq!(bit_rate_command(BitRate::Kbit10), "S0");
        assert_eq!(bit_rate_command(BitRate::Kbit125), "S4");
        assert_eq!(bit_rate_command(BitRate::Kbit1000), "S8");
    }
}
