//! Diagnostics in rustc's style.

use std::collections::HashMap;
use std::io::{self, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use edsmith_codegen::diagnostic::{Diagnostic, Severity, Source, Span, printable};

/// A rule with more findings in a file than this is folded.
const FOLD_ABOVE: usize = 10;
const SHOWN_WHEN_FOLDED: usize = 3;
const LINES_NAMED: usize = 8;
/// How much of a long line is shown of a place and after it, in bytes.
const CONTEXT: usize = 200;

/// Prints diagnostics beside a command's results. A closed standard error is no failure.
pub fn to_stderr(source: &Source, diagnostics: &[Diagnostic]) {
    let _ = folded(&mut anstream::stderr().lock(), source, diagnostics);
}

/// Writes colour codes, which an `anstream` stream passes on only to a terminal.
pub fn folded(out: &mut impl Write, source: &Source, diagnostics: &[Diagnostic]) -> io::Result<()> {
    let mut by_rule = HashMap::<&str, Vec<&Diagnostic>>::new();
    for diagnostic in diagnostics {
        by_rule
            .entry(diagnostic.rule.name)
            .or_default()
            .push(diagnostic);
    }
    let mut seen = HashMap::<&str, usize>::new();
    for diagnostic in diagnostics {
        let alike = &by_rule[diagnostic.rule.name];
        let nth = seen.entry(diagnostic.rule.name).or_default();
        *nth += 1;
        if alike.len() <= FOLD_ABOVE || *nth < SHOWN_WHEN_FOLDED {
            write(out, source, diagnostic, &[])?;
        } else if *nth == SHOWN_WHEN_FOLDED {
            write(out, source, diagnostic, &alike[SHOWN_WHEN_FOLDED..])?;
        }
    }
    Ok(())
}

pub fn unfolded(
    out: &mut impl Write,
    source: &Source,
    diagnostics: &[Diagnostic],
) -> io::Result<()> {
    diagnostics
        .iter()
        .try_for_each(|diagnostic| write(out, source, diagnostic, &[]))
}

fn write(
    out: &mut impl Write,
    source: &Source,
    diagnostic: &Diagnostic,
    hidden: &[&Diagnostic],
) -> io::Result<()> {
    let level = match diagnostic.rule.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    };
    let title = level
        .primary_title(printable(&diagnostic.message))
        .id(diagnostic.rule.name);
    let path = printable(&source.path);
    let mut group = Group::with_title(title);
    group = match diagnostic.span == Span::default() {
        // The finding is about the whole file.
        true => group.element(Origin::path(&path).line(1).char_column(1)),
        false => group.element(snippet(
            source,
            diagnostic.span,
            AnnotationKind::Primary,
            None,
        )),
    };
    if let Some(related) = &diagnostic.related {
        let label = Some(printable(&related.value));
        group = group.element(snippet(
            source,
            related.span,
            AnnotationKind::Context,
            label,
        ));
    }
    if let Some(help) = &diagnostic.help {
        group = group.element(Level::HELP.message(printable(help)));
    }
    if !hidden.is_empty() {
        let lines = hidden.iter().take(LINES_NAMED);
        let lines: Vec<_> = lines
            .map(|d| source.position(d.span.start).0.to_string())
            .collect();
        let ellipsis = if hidden.len() > LINES_NAMED {
            ", ..."
        } else {
            ""
        };
        group = group.element(Level::NOTE.message(format!(
            "{} more like this, on lines {}{ellipsis}; `edsmith check --all` shows them",
            hidden.len(),
            lines.join(", "),
        )));
    }
    writeln!(out, "{}\n", Renderer::styled().render(&[group]))
}

/// The line in which `span` starts, made printable and cut to a width that is quick to lay out.
fn snippet(
    source: &Source,
    span: Span,
    kind: AnnotationKind,
    label: Option<String>,
) -> Snippet<'static, annotate_snippets::Annotation<'static>> {
    let number = source.line_of(span.start);
    let line = source.line(number).range();
    let text = &source.text;
    let clamp = |at: usize| text.floor_char_boundary(at.clamp(line.start, line.end));
    let start = clamp(span.start as usize);
    let end = clamp((span.end as usize).min(start + CONTEXT)).max(start);
    let before = printable(&text[line.start..start]);
    let marked = printable(&text[start..end]);
    let after = printable(&text[end..clamp(end + CONTEXT)]);
    let annotation = kind
        .span(before.len()..before.len() + marked.len())
        .label(label);
    Snippet::source(before + &marked + &after)
        .path(printable(&source.path))
        .line_start(number)
        .annotation(annotation)
}
