//! From text to a tree of elements with their places. Names lose their namespace prefix, as files
//! disagree on namespaces.

use std::borrow::Cow;

use quick_xml::escape::{EscapeError, unescape};
use quick_xml::events::{BytesStart, Event};

use crate::diagnostic::{Diagnostic, Span, printable, quoted, rules};
use crate::reading::field::Field;
use crate::reading::refusal::{self, TOO_LARGE};

rules! {
    MALFORMED_XML: Error "malformed-xml" ["XML 1.0, 2.1"]
    "The file is not well-formed XML"
    "Every XML tool refuses such a file. Nothing is read from one with a broken tag. Of an attribute \
     that stands twice the first is read, and text with a stray `&` is read as it stands. So is an \
     entity other than XML's own five and character references: entities that a file declares are \
     never expanded, and nothing outside the file is opened.";
}

const MAX_DEPTH: usize = 64;
const MAX_ATTRIBUTES: usize = 64;
const MAX_ELEMENTS: usize = 1_000_000;

#[derive(Default)]
pub struct Element<'a> {
    pub name: &'a str,
    /// The place of the name.
    pub span: Span,
    pub children: Vec<Element<'a>>,
    attributes: Vec<Attribute<'a>>,
    text: String,
    text_span: Span,
}

struct Attribute<'a> {
    name: &'a str,
    name_span: Span,
    value: Cow<'a, str>,
    span: Span,
}

impl<'a> Element<'a> {
    pub fn empty(span: Span) -> Self {
        Self {
            span,
            ..Self::default()
        }
    }

    /// An attribute that is not blank. Tools disagree on letter case.
    pub fn attribute(&self, name: &str) -> Option<Field<'_>> {
        let found = self
            .attributes
            .iter()
            .find(|it| it.name.eq_ignore_ascii_case(name))?;
        let Attribute {
            name,
            name_span,
            ref value,
            span,
        } = *found;
        (!value.trim().is_empty()).then_some(Field {
            name,
            name_span,
            text: value,
            span,
        })
    }

    pub fn attribute_names(&self) -> impl Iterator<Item = (&str, Span)> {
        self.attributes.iter().map(|it| (it.name, it.name_span))
    }

    /// The text between the tags, unless it is blank.
    pub fn content(&self) -> Option<Field<'_>> {
        let (name, name_span, text) = (self.name, self.span, self.text.trim());
        (!text.is_empty()).then_some(Field {
            name,
            name_span,
            text,
            span: self.text_span,
        })
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Element<'a>> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &'static str) -> Option<&Element<'a>> {
        self.all(name).next()
    }

    pub fn at(&self, path: &[&'static str]) -> Option<&Element<'a>> {
        path.iter()
            .try_fold(self, |element, name| element.child(name))
    }

    /// The elements of this name at the end of a path.
    pub fn all_at(
        &self,
        path: &[&'static str],
        name: &'static str,
    ) -> impl Iterator<Item = &Element<'a>> {
        self.at(path)
            .into_iter()
            .flat_map(move |parent| parent.all(name))
    }
}

/// `accept` sees the root before its content, and may refuse the file.
pub(super) fn parse<'a>(
    text: &'a str,
    accept: impl Fn(&Element) -> Result<(), Diagnostic>,
    findings: &mut Vec<Diagnostic>,
) -> Result<Element<'a>, Diagnostic> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().allow_dangling_amp = true;
    let mut parser = Parser { text, findings };
    let mut open = Vec::<Element>::new();
    let mut elements = 0;
    let root = loop {
        refusal::of_flaws(parser.findings)?;
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let event =
            event.map_err(|error| parser.malformed(reader.error_position() as usize, &error))?;
        let written = text
            .get(start..reader.buffer_position() as usize)
            .unwrap_or(&text[..0]);
        if let (Event::Decl(_), 1..) = (&event, start) {
            let finding = parser.malformed(start, &"the XML declaration must start the file");
            parser.findings.push(finding);
        }
        if let Event::Start(tag) | Event::Empty(tag) = &event {
            let element = parser.element(tag)?;
            if open.is_empty() {
                accept(&element)?;
            }
            elements += 1;
            within(
                open.len() + 1,
                MAX_DEPTH,
                "levels of elements",
                element.span,
            )?;
            within(elements, MAX_ELEMENTS, "elements", element.span)?;
            open.push(element);
        }
        let Some(innermost) = open.last_mut() else {
            if let Event::Eof = event {
                return Err(parser.malformed(0, &"the file has no element"));
            }
            continue;
        };
        match event {
            Event::Empty(_) | Event::End(_) => {
                let closed = open.pop().unwrap_or_default();
                match open.last_mut() {
                    Some(parent) => parent.children.push(closed),
                    None => break closed,
                }
            }
            Event::Text(_) | Event::GeneralRef(_) => parser.append(innermost, written, true),
            Event::CData(data) => parser.append(innermost, parser.slice(&data), false),
            Event::Eof => {
                let message = format!("the file ends before {} is closed", quoted(innermost.name));
                return Err(MALFORMED_XML
                    .at(innermost.span, message)
                    .help("it may have been cut short"));
            }
            _ => {}
        }
    };
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event() {
            Ok(Event::Eof) => return Ok(root),
            Ok(Event::Comment(_) | Event::PI(_)) => {}
            Ok(Event::Text(blank)) if blank.trim().is_empty() => {}
            _ => {
                let finding =
                    parser.malformed(start, &"this follows the root element, and is not read");
                parser.findings.push(finding);
                return Ok(root);
            }
        }
    }
}

pub(super) fn within(count: usize, limit: usize, what: &str, span: Span) -> Result<(), Diagnostic> {
    match count <= limit {
        true => Ok(()),
        false => Err(TOO_LARGE.at(
            span,
            format!("here the file passes the limit of {limit} {what}"),
        )),
    }
}

struct Parser<'a, 'f> {
    text: &'a str,
    findings: &'f mut Vec<Diagnostic>,
}

impl<'a> Parser<'a, '_> {
    /// The same slice, but for as long as the file's text lives.
    fn slice(&self, part: &str) -> &'a str {
        &self.text[Span::of(part, self.text).range()]
    }

    fn local_name(&self, qualified: &str) -> &'a str {
        self.slice(qualified.rsplit(':').next().unwrap_or(qualified))
    }

    fn malformed(&self, at: usize, cause: &dyn std::fmt::Display) -> Diagnostic {
        let start = self.text.floor_char_boundary(at);
        let span = (start..self.text.ceil_char_boundary(start + 1)).into();
        let cause: String = cause.to_string().chars().take(200).collect();
        MALFORMED_XML
            .at(span, printable(&cause))
            .help("mend the XML here, or get the file again")
    }

    fn element(&mut self, tag: &BytesStart) -> Result<Element<'a>, Diagnostic> {
        let name = self.local_name(tag.name().0);
        let span = Span::of(name, self.text);
        let mut attributes = Vec::<Attribute>::new();
        let mut qualified_names = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute =
                attribute.map_err(|error| self.malformed(span.start as usize, &error))?;
            within(
                qualified_names.len() + 1,
                MAX_ATTRIBUTES,
                "attributes in an element",
                span,
            )?;
            let (qualified, written) = (self.slice(attribute.key.0), self.slice(&attribute.value));
            let name_span = Span::of(qualified, self.text);
            if qualified_names.contains(&qualified) {
                let finding = MALFORMED_XML.at(
                    name_span,
                    format!("{} appears twice in this element", quoted(qualified)),
                );
                self.findings
                    .push(finding.help("keep the one with the right value"));
            }
            qualified_names.push(qualified);
            // XML reads a line end or tab in a value as a blank.
            let value = match written.contains(['\n', '\t']) {
                true => self.unescaped(written).replace(['\n', '\t'], " ").into(),
                false => self.unescaped(written),
            };
            let (name, span) = (self.local_name(qualified), Span::of(written, self.text));
            attributes.push(Attribute {
                name,
                name_span,
                value,
                span,
            });
        }
        Ok(Element {
            name,
            span,
            attributes,
            ..Element::default()
        })
    }

    fn append(&mut self, element: &mut Element, written: &'a str, is_escaped: bool) {
        let visible = written.trim();
        if !visible.is_empty() {
            let Span { start, end } = Span::of(visible, self.text);
            let start = if element.text.is_empty() {
                start
            } else {
                element.text_span.start
            };
            element.text_span = Span { start, end };
        } else if element.text.is_empty() {
            return;
        }
        element.text += &if is_escaped {
            self.unescaped(written)
        } else {
            written.into()
        };
    }

    fn unescaped(&mut self, written: &'a str) -> Cow<'a, str> {
        let is_barred = |c: char| c < ' ' && !c.is_ascii_whitespace();
        let unescaped = unescape(written);
        let (message, help) = match &unescaped {
            Err(EscapeError::UnrecognizedEntity(_, name)) => (
                format!("the entity {} is not expanded", quoted(name)),
                "write its text in its place",
            ),
            Err(_) => (
                "this has an `&` that starts no valid reference".to_owned(),
                "write `&amp;`",
            ),
            Ok(_) if written.contains('<') => {
                ("a value cannot have `<`".to_owned(), "write `&lt;`")
            }
            Ok(text) if text.contains(is_barred) => (
                "XML cannot hold a control character".to_owned(),
                "remove it",
            ),
            Ok(_) => return unescaped.unwrap_or_default(),
        };
        self.findings.push(
            MALFORMED_XML
                .at(Span::of(written, self.text), message)
                .help(help),
        );
        unescaped.unwrap_or(written.into())
    }
}
