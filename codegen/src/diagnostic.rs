//! Findings as data, with their places. They are rendered at the edge.

use std::collections::HashSet;
use std::ops::Range;

/// A range of bytes in a [`Source`]'s text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

/// No file is this long.
const IN_BEHAVIOUR: u32 = 1 << 31;
const IN_NETWORK: u32 = 1 << 30;

impl Span {
    /// The place of `part`, which is a slice of `whole`.
    pub fn of(part: &str, whole: &str) -> Self {
        let start = part.as_ptr().addr() - whole.as_ptr().addr();
        (start..start + part.len()).into()
    }

    /// A device's model has places in several files. This marks one as the behaviour file's.
    pub fn in_behaviour(self) -> Self {
        self.marked(IN_BEHAVIOUR)
    }

    /// The place in the behaviour file, if this is marked as one.
    pub fn of_behaviour(self) -> Option<Self> {
        self.unmarked(IN_BEHAVIOUR)
    }

    /// The same for a network file.
    pub fn of_network(self) -> Option<Self> {
        self.unmarked(IN_NETWORK)
    }

    fn marked(self, mark: u32) -> Self {
        Self {
            start: self.start | mark,
            end: self.end | mark,
        }
    }

    fn unmarked(self, mark: u32) -> Option<Self> {
        let (start, end) = (self.start & !mark, self.end & !mark);
        (start != self.start).then_some(Self { start, end })
    }

    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        Self {
            start: range.start as u32,
            end: range.end as u32,
        }
    }
}

/// A value and where it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Located<T> {
    pub value: T,
    pub span: Span,
}

impl<T> Located<T> {
    /// Marks the place as a network file's.
    pub fn in_network(self) -> Self {
        let span = self.span.marked(IN_NETWORK);
        Self { span, ..self }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Located<U> {
        Located {
            value: change(self.value),
            span: self.span,
        }
    }
}

/// A file's decoded text, with `\n` line ends.
#[derive(Clone, Debug)]
pub struct Source {
    pub path: String,
    pub text: String,
    line_starts: Vec<u32>,
}

impl Source {
    pub fn new(path: impl Into<String>, text: String) -> Self {
        let later_lines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        Self {
            path: path.into(),
            line_starts: std::iter::once(0).chain(later_lines).collect(),
            text,
        }
    }

    /// The bytes of a line, counted from 1, without its end.
    pub fn line(&self, number: usize) -> Span {
        let next = self.line_starts.get(number);
        Span {
            start: self.line_starts[number - 1],
            end: next.map_or(self.text.len() as u32, |next| next - 1),
        }
    }

    /// The line of a byte offset, counted from 1.
    pub fn line_of(&self, offset: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The line and column of a byte offset, counted from 1. Columns count characters.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let line = self.line_of(offset);
        let before = self.line_starts[line - 1] as usize..offset as usize;
        let column = self.text.get(before).map_or(0, |text| text.chars().count());
        (line, column + 1)
    }
}

/// How grave a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// Style.
    Note,
    /// The file breaks the standard, with a clear meaning.
    Warning,
    /// A device or a configuration tool would misbehave.
    Error,
}

/// A kind of flaw. `edsmith explain` and the rule reference are made from this text.
#[derive(Debug, PartialEq, Eq)]
pub struct Rule {
    pub name: &'static str,
    pub severity: Severity,
    /// The part of a standard that the rule comes from. Without one, it is advice.
    pub clause: Option<&'static str>,
    /// One line.
    pub summary: &'static str,
    /// Markdown: why it matters, how it is read meanwhile, and the fix.
    pub explanation: &'static str,
}

impl Rule {
    pub fn at(&'static self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            rule: self,
            span,
            message: message.into(),
            related: None,
            help: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub rule: &'static Rule,
    pub span: Span,
    pub message: String,
    /// Another place in the same file, with its label.
    pub related: Option<Located<String>>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn is_error(&self) -> bool {
        self.rule.severity == Severity::Error
    }

    /// The finding with its places in the behaviour file, if it lies there.
    pub fn of_behaviour(self) -> Option<Self> {
        self.within(Span::of_behaviour)
    }

    /// The finding with its places in the file that `place` knows, if it lies there.
    pub fn within(self, place: fn(Span) -> Option<Span>) -> Option<Self> {
        let related = self.related.and_then(|it| {
            Some(Located {
                span: place(it.span)?,
                ..it
            })
        });
        Some(Self {
            span: place(self.span)?,
            related,
            ..self
        })
    }

    pub fn is_about_whole_file(&self) -> bool {
        self.span == Span::default()
    }

    pub fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        let value = label.into();
        self.related = Some(Located { value, span });
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

/// What the rules have found in one file.
#[derive(Default)]
pub struct Findings {
    pub list: Vec<Diagnostic>,
    reported: HashSet<(&'static str, Span)>,
}

impl Findings {
    /// Keeps one finding of a rule for each place: a compact object's entries share their lines.
    pub fn report(&mut self, finding: Diagnostic) {
        if self.claim(finding.rule, finding.span) {
            self.list.push(finding);
        }
    }

    /// Whether the rule is yet to be reported at this place. From now on it is not.
    pub fn claim(&mut self, rule: &'static Rule, span: Span) -> bool {
        self.reported.insert((rule.name, span))
    }

    pub fn has(&self, rule: &Rule, span: Span) -> bool {
        self.reported.contains(&(rule.name, span))
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_WORD: usize = 64;
    if word.len() > LONGEST_WORD {
        return None;
    }
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|name| name.len().abs_diff(word.len()) <= name.len().max(3) / 3)
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name))
        .filter(|&(distance, name)| distance <= name.len().max(3) / 3)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, name)| name)
}

/// Declares a module's rules, and `RULES`, which lists them. The brackets hold the clause.
macro_rules! rules {
    ($($id:ident: $severity:ident $name:literal [$($clause:literal)?] $summary:literal $explanation:literal;)*) => {
        $(pub static $id: $crate::diagnostic::Rule = $crate::diagnostic::Rule {
            name: $name,
            severity: $crate::diagnostic::Severity::$severity,
            clause: [$(Some($clause),)? None][0],
            summary: $summary,
            explanation: $explanation,
        };)*

        pub static RULES: &[&$crate::diagnostic::Rule] = &[$(&$id),*];
    };
}
pub(crate) use rules;

/// Text from a file as a message quotes it: in backticks, short, and without control characters.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let start = text
        .char_indices()
        .nth(LONGEST)
        .map(|(end, _)| &text[..end]);
    let ellipsis = if start.is_some() { "..." } else { "" };
    format!("`{}{ellipsis}`", printable(start.unwrap_or(text)))
}

/// The text with a visible stand-in for each character that would steer a terminal.
pub fn printable(text: &str) -> String {
    let visible = |c: char| match c {
        '\t' => ' ',
        '\0'..='\x1F' => char::from_u32(0x2400 + c as u32).unwrap_or('\u{FFFD}'),
        '\x7F'..='\u{9F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => '\u{FFFD}',
        _ => c,
    };
    text.chars().map(visible).collect()
}

impl Severity {
    /// `note`, `warning` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// The items as a message lists them: `a, b or c`.
pub fn either(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<_> = items.into_iter().collect();
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => items.concat(),
    }
}
