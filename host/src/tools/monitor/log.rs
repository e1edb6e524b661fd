//! Lines of a `candump -L` log.

use edsmith_codegen::diagnostic::quoted;
use edsmith_runtime::{Frame, ParseFrameError};

/// The bit that marks an error frame in the identifier of a SocketCAN log.
const ERROR_FLAG: u32 = 0x2000_0000;

#[derive(Debug, PartialEq)]
pub struct Line<'a> {
    pub seconds: f64,
    pub interface: &'a str,
    pub content: Content<'a>,
}

#[derive(Debug, PartialEq)]
pub enum Content<'a> {
    Frame(Frame),
    /// A frame that CANopen has no use for, as it was written, and its kind.
    Foreign(&'a str, &'static str),
}

/// Reads `(0.100000) can0 1FF#2F1A0000`. A blank line or a comment is `None`.
pub fn parse_line(line: &str) -> Result<Option<Line<'_>>, String> {
    let mut words = line.trim_start_matches('\u{FEFF}').split_whitespace();
    let Some(time) = words.next().filter(|word| !word.starts_with('#')) else {
        return Ok(None);
    };
    let time = time
        .strip_prefix('(')
        .and_then(|time| time.strip_suffix(')'));
    let seconds = time.and_then(|time| time.parse().ok().filter(|s: &f64| s.is_finite()));
    // A direction mark may follow the frame.
    let (Some(seconds), Some(interface), Some(text)) = (seconds, words.next(), words.next()) else {
        return Err(
            "this is not a line of `candump -L`, such as `(0.100000) can0 080#`".to_owned(),
        );
    };
    let is_error_frame = || {
        let id = text
            .get(..8)
            .and_then(|id| u32::from_str_radix(id, 16).ok());
        id.is_some_and(|id| id & ERROR_FLAG != 0)
    };
    // After 8 bytes, `_` and a digit give a length code above 8.
    let content = match text.split('_').next().unwrap_or(text).parse() {
        Ok(frame) => Content::Frame(frame),
        Err(ParseFrameError::FlexibleDataRate) => Content::Foreign(text, "CAN FD frame"),
        Err(ParseFrameError::IdentifierTooHigh) if is_error_frame() => {
            Content::Foreign(text, "error frame")
        }
        Err(error) => return Err(format!("{} is not a frame: {error}", quoted(text))),
    };
    Ok(Some(Line {
        seconds,
        interface,
        content,
    }))
}
