//! A name and its value, as a key of an EDS or an attribute of an XDD gives them.

use super::number;
use crate::diagnostic::{Located, Span};

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub name: &'a str,
    pub name_span: Span,
    pub text: &'a str,
    /// The place of the value.
    pub span: Span,
}

impl<'a> Field<'a> {
    /// The field with only `part` of its text.
    fn narrowed(self, part: &'a str) -> Self {
        // With XML's escapes, the text is not what stands in the file.
        if self.span.range().len() != self.text.len() {
            return Self { text: part, ..self };
        }
        let start = self.span.start + Span::of(part, self.text).start;
        let span = Span {
            start,
            end: start + part.len() as u32,
        };
        Self {
            text: part,
            span,
            ..self
        }
    }

    /// The value without a trailing comment, unless nothing is left.
    pub fn token(self) -> Option<Self> {
        // Plain indexing, because the macro runs this unoptimised.
        let bytes = self.text.as_bytes();
        let mut length = 0;
        while length < bytes.len() {
            match bytes[length] {
                b';' | b'#' => break,
                b'/' if bytes.get(length + 1) == Some(&b'/') => break,
                _ => length += 1,
            }
        }
        let token = trim(&self.text[..length]);
        match token.len() {
            0 => None,
            length if length == bytes.len() => Some(self),
            _ => Some(self.narrowed(token)),
        }
    }

    /// The value inside its double quotes, if it is wrapped in them.
    pub fn unquoted(self) -> Option<Self> {
        let [b'"', inner @ .., b'"'] = self.text.as_bytes() else {
            return None;
        };
        (!inner.contains(&b'"')).then(|| self.narrowed(&self.text[1..=inner.len()]))
    }

    /// The value as a whole number, for callers that do not report a malformed one.
    pub fn integer(self) -> Option<i128> {
        let token = self.token()?;
        Some(number::integer(token.unquoted().unwrap_or(token).text)?.value)
    }

    /// The same with its place, if it fits `T`.
    pub fn located<T: TryFrom<i128>>(self) -> Option<Located<T>> {
        let (value, span) = (self.integer()?.try_into().ok()?, self.token()?.span);
        Some(Located { value, span })
    }
}

/// The text without the blanks around it, of which editors leave several invisible kinds.
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => {
            let is_blank =
                |c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\x1A');
            text.trim_end_matches(is_blank).trim_start_matches(is_blank)
        }
    }
}
