//! Cuts a log into lines as it comes, whatever its encoding and its line ends.

use std::io::{self, BufRead, BufReader, Read};

/// No line of a log is nearly as long; the rest of a longer one is skipped.
const LONGEST_LINE: usize = 1024;
const BUFFER: usize = 1 << 16;

/// Windows redirects output to UTF-16. Frames are ASCII, so only the width of a character matters.
#[derive(Clone, Copy)]
struct Encoding {
    width: usize,
    is_big_endian: bool,
}

impl Encoding {
    fn of(start: &[u8]) -> Self {
        let (width, is_big_endian) = match start {
            [0xFF, 0xFE, 0, 0, ..] => (4, false),
            [0, 0, 0xFE, 0xFF, ..] => (4, true),
            [0xFF, 0xFE, ..] | [1..=0xFF, 0, 1..=0xFF, 0, ..] => (2, false),
            [0xFE, 0xFF, ..] | [0, 1..=0xFF, 0, 1..=0xFF, ..] => (2, true),
            _ => (1, false),
        };
        Self {
            width,
            is_big_endian,
        }
    }
}

pub(super) struct Lines<R> {
    input: BufReader<R>,
    encoding: Encoding,
    is_behind_return: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R) -> io::Result<Self> {
        let mut input = BufReader::with_capacity(BUFFER, input);
        let encoding = Encoding::of(input.fill_buf()?);
        Ok(Self {
            input,
            encoding,
            is_behind_return: false,
        })
    }

    /// The lines that have come already, and are still to be read.
    pub fn preview(&self) -> Vec<String> {
        let Ok(mut lines) = Lines::new(self.input.buffer()) else {
            return Vec::new();
        };
        std::iter::from_fn(|| lines.next().ok()?).collect()
    }

    pub fn next(&mut self) -> io::Result<Option<String>> {
        let mut line = Vec::new();
        loop {
            let Some(unit) = self.next_unit()? else {
                return Ok((!line.is_empty()).then(|| clean(&line)));
            };
            let was_behind_return = std::mem::replace(&mut self.is_behind_return, unit == 0x0D);
            match char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER) {
                '\n' if was_behind_return => {}
                '\n' | '\r' => return Ok(Some(clean(&line))),
                _ if line.len() >= LONGEST_LINE => {}
                _ if self.encoding.width == 1 => line.push(unit as u8),
                wide => line.extend(wide.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
    }

    fn next_unit(&mut self) -> io::Result<Option<u32>> {
        let mut bytes = [0; 4];
        let unit = &mut bytes[..self.encoding.width];
        match self.input.read_exact(unit) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            read => read?,
        }
        if self.encoding.is_big_endian {
            unit.reverse();
        }
        Ok(Some(u32::from_le_bytes(bytes)))
    }
}

/// Without byte-order marks, the Ctrl-Z of DOS, and the colours of `candump -c`.
fn clean(line: &[u8]) -> String {
    let text = String::from_utf8_lossy(line).replace(['\u{FEFF}', '\x1A'], "");
    let mut parts = text.split("\x1B[");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |text, part| {
        text + part.split_once('m').map_or(part, |(_, rest)| rest)
    })
}
