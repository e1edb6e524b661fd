//! From bytes as people save them to text with `\n` line ends.

use encoding_rs::Encoding;

use super::code_page::{self, CodePage};
use crate::diagnostic::{Diagnostic, Span, rules};

rules! {
    GUESSED_ENCODING: Warning "guessed-encoding" ["CiA 306, 4.2"]
    "The file's encoding had to be guessed"
    "The file is neither valid UTF-8 nor marked with a byte-order mark that fits it. It is read in \
     the encoding that the message names, so a name or text may show a wrong character. Save the \
     file as ASCII or UTF-8.";
}

/// UTF-16 or UTF-32.
#[derive(Clone, Copy)]
struct Wide {
    unit_bytes: usize,
    big_endian: bool,
}

pub(crate) fn decode(bytes: &[u8], findings: &mut Vec<Diagnostic>) -> String {
    let mut transcoded = None;
    if let Some(wide) = Wide::detect(bytes) {
        let (text, is_intact) = wide.decode(bytes);
        let name = format!("UTF-{}", wide.unit_bytes * 8);
        let flaw = match (text.starts_with('\u{FEFF}'), is_intact) {
            (true, true) => None,
            (false, _) => Some(format!(
                "the file has no byte-order mark, and is read as {name}"
            )),
            (_, false) => Some(format!(
                "the file is damaged {name}; bad characters are replaced"
            )),
        };
        findings.extend(flaw.map(|flaw| guessed(Span::default(), flaw)));
        transcoded = Some(text);
    }
    let bytes = unify_line_ends(trim(transcoded.as_ref().map_or(bytes, String::as_bytes)));
    String::from_utf8(bytes).unwrap_or_else(|error| decode_legacy(error.as_bytes(), findings))
}

fn guessed(span: Span, message: String) -> Diagnostic {
    GUESSED_ENCODING
        .at(span, message)
        .help("save the file as UTF-8")
}

/// Drops byte-order marks, and the Ctrl-Z or zeros that DOS and device memory leave at the end.
fn trim(mut bytes: &[u8]) -> &[u8] {
    while let Some(rest) = bytes.strip_prefix("\u{FEFF}".as_bytes()) {
        bytes = rest;
    }
    let is_content = |byte: &u8| !b"\x1A\0\r\n".contains(byte);
    &bytes[..bytes
        .iter()
        .rposition(is_content)
        .map_or(0, |last| last + 1)]
}

fn unify_line_ends(bytes: &[u8]) -> Vec<u8> {
    let mut unified = bytes.to_vec();
    if !bytes.contains(&b'\r') {
        return unified;
    }
    // Plain indexing, because the macro runs this unoptimised.
    let (out, length) = (unified.as_mut_slice(), bytes.len());
    let (mut read, mut written) = (0, 0);
    while read < length {
        out[written] = bytes[read];
        if bytes[read] == b'\r' {
            out[written] = b'\n';
            read += match bytes[read..] {
                [_, b'\n', ..] => 1,
                // A CRLF that was converted once more.
                [_, b'\r', b'\n', ..] => 2,
                _ => 0,
            };
        }
        read += 1;
        written += 1;
    }
    unified.truncate(written);
    unified
}

/// Lines that are valid UTF-8 stay so: files that several tools have edited mix encodings.
fn decode_legacy(bytes: &[u8], findings: &mut Vec<Diagnostic>) -> String {
    const SAMPLE_LINES: usize = 1000;
    if let Some(text) = as_declared(bytes) {
        return text;
    }
    let lines = || bytes.split_inclusive(|&byte| byte == b'\n');
    let legacy = lines().filter(|line| str::from_utf8(line).is_err());
    let sample: Vec<_> = legacy.take(SAMPLE_LINES).collect();
    let east_asian = code_page::east_asian(&sample);
    let page = CodePage::guess(&sample);
    let table = page.table();

    let mut text = String::with_capacity(bytes.len());
    let mut first = None;
    for line in lines() {
        if let Ok(line) = str::from_utf8(line) {
            text.push_str(line);
            continue;
        }
        let start = text.len();
        match east_asian {
            Some(encoding) => text.push_str(&encoding.decode_without_bom_handling(line).0),
            None => text.extend(line.iter().map(|&byte| table[usize::from(byte)])),
        }
        if first.is_none()
            && let Some(&byte) = line.iter().find(|byte| !byte.is_ascii())
            && let Some((at, read)) = text[start..].char_indices().find(|(_, c)| !c.is_ascii())
        {
            first = Some((byte, Span::from(start + at..start + at + read.len_utf8())));
        }
    }
    if let Some((byte, span)) = first {
        let message = format!(
            "byte {byte:02X}h is not UTF-8; the file is read as {}",
            east_asian.map_or(page.name, Encoding::name)
        );
        findings.push(guessed(span, message));
    }
    text
}

/// XML names its encoding in its first line.
fn as_declared(bytes: &[u8]) -> Option<String> {
    let declaration = bytes
        .strip_prefix(b"<?xml")?
        .split(|&byte| byte == b'>')
        .next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let encoding = Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())?;
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
    encoding.is_ascii_compatible().then(|| text.into_owned())
}

impl Wide {
    /// Mostly ASCII text shows its width and byte order by where the zeros are.
    fn detect(bytes: &[u8]) -> Option<Self> {
        let (unit_bytes, big_endian) = match bytes {
            [0xFF, 0xFE, 0, 0, ..] | [1..0x80, 0, 0, 0, 1..0x80, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..0x80, 0, 0, 0, 1..0x80, ..] => (4, true),
            [0xFF, 0xFE, ..] | [1..0x80, 0, 1..0x80, 0, ..] => (2, false),
            [0xFE, 0xFF, ..] | [0, 1..0x80, 0, 1..0x80, ..] => (2, true),
            _ => return None,
        };
        Some(Self {
            unit_bytes,
            big_endian,
        })
    }

    /// The text, and whether every character was valid.
    fn decode(self, bytes: &[u8]) -> (String, bool) {
        let append = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        let chunks = bytes.chunks_exact(self.unit_bytes);
        let mut is_intact = trim(chunks.remainder()).is_empty();
        let units = chunks.map(|unit| match self.big_endian {
            true => unit.iter().fold(0, append),
            false => unit.iter().rev().fold(0, append),
        });
        let mut or_replacement = |decoded: Option<char>| {
            is_intact &= decoded.is_some();
            decoded.unwrap_or(char::REPLACEMENT_CHARACTER)
        };
        let text = match self.unit_bytes {
            2 => char::decode_utf16(units.map(|unit| unit as u16))
                .map(|decoded| or_replacement(decoded.ok()))
                .collect(),
            _ => units.map(char::from_u32).map(or_replacement).collect(),
        };
        (text, is_intact)
    }
}
