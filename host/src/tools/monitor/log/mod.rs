//! Logs of a bus, as `candump`, Vector's tools and PEAK's tools write them.
//!
//! People paste a few lines without their file's header, so each line's form tells its format.

mod asc;
mod candump;
mod error_frame;
mod lines;
mod trc;

use std::io::{self, Read};

use edsmith_codegen::diagnostic::quoted;
use edsmith_runtime::Frame;
use embedded_can::{ExtendedId, Frame as _, Id, StandardId};

use self::lines::Lines;

#[derive(Debug, PartialEq)]
pub struct Line {
    pub seconds: Option<f64>,
    pub interface: String,
    pub content: Content,
}

#[derive(Debug, PartialEq)]
pub enum Content {
    Frame(Frame),
    /// What CANopen has no use for, such as an error frame.
    Foreign {
        written: String,
        meaning: String,
    },
}

/// `None` for a line that holds no frame, such as a comment. The error says what is wrong with it.
pub type Parsed = Result<Option<Line>, String>;

pub struct Log<R> {
    lines: Lines<R>,
    formats: Formats,
}

/// What the lines so far have told about the following ones.
#[derive(Default)]
struct Formats {
    candump: candump::Candump,
    asc: asc::Asc,
    trc: trc::Trc,
}

impl<R: Read> Log<R> {
    pub fn new(input: R) -> io::Result<Self> {
        let lines = Lines::new(input)?;
        let mut formats = Formats::default();
        formats.candump.look_ahead(&lines.preview());
        Ok(Self { lines, formats })
    }

    /// `None` at the end.
    pub fn next_line(&mut self) -> io::Result<Option<Parsed>> {
        Ok(self.lines.next()?.map(|text| self.formats.parse(&text)))
    }
}

impl Formats {
    fn parse(&mut self, text: &str) -> Parsed {
        let words: Vec<_> = text.split_whitespace().collect();
        let is_command = |word: &&str| word.rsplit('/').next() == Some("candump");
        match words[..] {
            [] | ["..." | "…" | "[...]"] => Ok(None),
            [first, ..] if ["#", "//", "```"].iter().any(|it| first.starts_with(it)) => Ok(None),
            _ if words.iter().any(is_command) => Ok(None),
            _ if self.trc.claims(&words) => self.trc.parse(&words),
            _ if self.asc.claims(&words) => self.asc.parse(&words),
            _ => self.candump.parse(&words),
        }
    }
}

const CAN_FD: &str = "CAN FD frame";

impl Content {
    fn foreign(written: &str, meaning: impl Into<String>) -> Self {
        let (written, meaning) = (written.to_owned(), meaning.into());
        Self::Foreign { written, meaning }
    }
}

/// A decimal fraction, with the point or the comma of the writer's language.
fn decimal(word: &str) -> Option<f64> {
    let number = word.replace(',', ".").parse().ok();
    number.filter(|number: &f64| number.is_finite())
}

fn number(word: &str, radix: u32, what: &str) -> Result<u32, String> {
    let number = u32::from_str_radix(word, radix).ok();
    let number = number.filter(|_| !word.starts_with('+'));
    number.ok_or_else(|| format!("{} is not {what}", quoted(word)))
}

fn identifier(word: &str, radix: u32, is_extended: bool) -> Result<Id, String> {
    let raw = number(word, radix, "an identifier")?;
    let id = match is_extended {
        true => ExtendedId::new(raw).map(Id::from),
        false => (raw.try_into().ok().and_then(StandardId::new)).map(Id::from),
    };
    id.ok_or_else(|| format!("the identifier {} is too high", quoted(word)))
}

/// The bytes that a length code stands for. Codes above 8 mean 8 in a classic frame.
fn length(word: &str, radix: u32) -> Result<usize, String> {
    match number(word, radix, "a length")? {
        code @ 0..16 => Ok(code.min(8) as usize),
        _ => Err(format!("{} is too long for a frame", quoted(word))),
    }
}

/// The first `count` words as bytes.
fn bytes(words: &[&str], count: usize, radix: u32) -> Result<Vec<u8>, String> {
    let given = words.len();
    let words = words.get(..count);
    let words = words.ok_or_else(|| format!("the line has {given} of its {count} data bytes"))?;
    // In hex, one digit may be a byte that was cut off.
    let byte = |word: &&str| {
        let byte = u8::from_str_radix(word, radix).ok();
        let byte = byte.filter(|_| radix != 16 || word.len() == 2);
        byte.ok_or_else(|| format!("{} is not a data byte", quoted(word)))
    };
    words.iter().map(byte).collect()
}

/// `data` is `None` for a remote frame.
fn frame(id: Id, length: usize, data: Option<&[&str]>, radix: u32) -> Result<Content, String> {
    let frame = match data {
        Some(words) => Frame::new(id, &bytes(words, length, radix)?),
        None => Frame::new_remote(id, length),
    };
    (frame.map(Content::Frame)).ok_or_else(|| "a frame holds at most 8 bytes".to_owned())
}
