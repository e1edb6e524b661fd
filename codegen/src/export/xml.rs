//! Writes indented XML.

use std::fmt::Write;

use quick_xml::escape::escape;

use crate::diagnostic::printable;

pub(super) type Attributes<'a> = &'a [(&'a str, Option<String>)];

pub(super) fn given(value: impl ToString) -> Option<String> {
    Some(value.to_string())
}

pub(super) struct Xml {
    pub text: String,
    depth: usize,
}

/// XML has no way to write most control characters, nor U+FFFE and U+FFFF.
fn escaped(text: &str) -> String {
    let lines: Vec<_> = text
        .split('\n')
        .map(|line| escape(printable(line)).into_owned())
        .collect();
    lines
        .join("&#10;")
        .replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}")
}

impl Xml {
    pub fn new() -> Self {
        let text = "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n".into();
        Self { text, depth: 0 }
    }

    fn tag(&mut self, name: &str, attributes: Attributes) {
        let _ = write!(self.text, "{:1$}<{name}", "", 2 * self.depth);
        for (name, value) in attributes {
            if let Some(value) = value {
                let _ = write!(self.text, " {name}=\"{}\"", escaped(value));
            }
        }
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes) {
        self.tag(name, attributes);
        self.text += "/>\n";
    }

    pub fn leaf(&mut self, name: &str, attributes: Attributes, text: &str) {
        self.tag(name, attributes);
        let _ = writeln!(self.text, ">{}</{name}>", escaped(text));
    }

    pub fn parent(&mut self, name: &str, attributes: Attributes, children: impl FnOnce(&mut Self)) {
        self.tag(name, attributes);
        self.text += ">\n";
        self.depth += 1;
        children(self);
        self.depth -= 1;
        let _ = writeln!(self.text, "{:1$}</{name}>", "", 2 * self.depth);
    }

    pub fn words(&mut self, name: &str, text: &str) {
        self.leaf(name, &[("lang", given("en"))], text);
    }
}
