//! Reads a frame in `cansend` syntax.

use core::fmt;
use core::str::FromStr;

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};

use crate::Frame;

/// Why a text is not a frame in `cansend` syntax.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParseFrameError {
    /// There is no `#`.
    NoSeparator,
    /// The identifier is not 3 or 8 hex digits.
    Identifier,
    /// The identifier does not fit 11 or 29 bits.
    IdentifierTooHigh,
    /// The data is not pairs of hex digits.
    Data,
    /// There are more than 8 bytes.
    TooLong,
    /// What follows `R` is not a length.
    RemoteLength,
    /// The frame is CAN FD.
    FlexibleDataRate,
}

impl fmt::Display for ParseFrameError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoSeparator => "a frame is an identifier, `#` and data, as in `601#40001000`",
            Self::Identifier => "the identifier must be 3 hex digits, or 8 in an extended frame",
            Self::IdentifierTooHigh => {
                "the identifier must be at most 7FF, or 1FFFFFFF in an extended frame"
            }
            Self::Data => "the data must be pairs of hex digits",
            Self::TooLong => "a frame holds at most 8 bytes",
            Self::RemoteLength => "only a length of 0 to 8 can follow the `R` of a remote frame",
            Self::FlexibleDataRate => "CAN FD frames are not supported",
        })
    }
}

impl core::error::Error for ParseFrameError {}

/// Reads `601#4000100000000000`, `601#40.00.10`, `00000601#`, `1FF#R` or `1FF#R4`.
impl FromStr for Frame {
    type Err = ParseFrameError;

    fn from_str(text: &str) -> Result<Self, ParseFrameError> {
        let (id, data) = text.split_once('#').ok_or(ParseFrameError::NoSeparator)?;
        let id = identifier(id.as_bytes())?;
        match data.as_bytes() {
            [b'#', ..] => Err(ParseFrameError::FlexibleDataRate),
            [b'R' | b'r', length @ ..] => hex(length)
                .filter(|_| length.len() <= 1)
                .and_then(|length| Self::new_remote(id, length as usize))
                .ok_or(ParseFrameError::RemoteLength),
            data => data_frame(id, data),
        }
    }
}

fn identifier(digits: &[u8]) -> Result<Id, ParseFrameError> {
    let id = match (digits.len(), hex(digits)) {
        (3, Some(raw)) => StandardId::new(raw as u16).map(Id::from),
        (8, Some(raw)) => ExtendedId::new(raw).map(Id::from),
        _ => return Err(ParseFrameError::Identifier),
    };
    id.ok_or(ParseFrameError::IdentifierTooHigh)
}

fn data_frame(id: Id, text: &[u8]) -> Result<Frame, ParseFrameError> {
    let mut bytes = [0; 8];
    let mut len = 0;
    for pair in text.split(|&c| c == b'.').flat_map(|group| group.chunks(2)) {
        let byte = hex(pair).filter(|_| pair.len() == 2);
        *bytes.get_mut(len).ok_or(ParseFrameError::TooLong)? =
            byte.ok_or(ParseFrameError::Data)? as u8;
        len += 1;
    }
    let frame = bytes.get(..len).and_then(|data| Frame::new(id, data));
    frame.ok_or(ParseFrameError::TooLong)
}

fn hex(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |value: u32, &digit| {
        Some(value << 4 | char::from(digit).to_digit(16)?)
    })
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::string::ToString;

    use super::ParseFrameError::*;
    use super::*;

    #[test]
    fn every_form_of_cansend_is_read() {
        assert_eq!("7fF#0a.FF".parse(), Ok(Frame::standard(0x7FF, [10, 255])));
        for text in [
            "000#",
            "601#4000100000000000",
            "1FFFFFFF#01",
            "00000001#R",
            "1FF#R8",
        ] {
            assert_eq!(text.parse::<Frame>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn each_flaw_is_named() {
        for (text, error) in [
            ("601", NoSeparator),
            ("61#00", Identifier),
            ("+61#00", Identifier),
            ("é1#00", Identifier),
            ("800#", IdentifierTooHigh),
            ("20000000#", IdentifierTooHigh),
            ("601#123", Data),
            ("601#1.23", Data),
            ("601#é", Data),
            ("601#000102030405060708", TooLong),
            ("601#R9", RemoteLength),
            ("601#R01", RemoteLength),
            ("601##100", FlexibleDataRate),
        ] {
            assert_eq!(text.parse::<Frame>(), Err(error), "{text}");
        }
    }
}
