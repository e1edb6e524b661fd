//! `edsmith explain`, and the rule reference that is made from the same text.

use std::io::{self, Write};

use edsmith_codegen::diagnostic::Rule;
use edsmith_codegen::rules;

use crate::failure::{Failure, Outcome};

const WIDTH: usize = 100;

#[derive(clap::Args)]
pub struct Args {
    /// A rule's name, as `check` prints it; without one, the reference of all rules in Markdown
    #[arg(value_parser = rules::named)]
    rule: Option<&'static Rule>,
}

pub fn run(args: Args) -> Outcome {
    let out = &mut io::stdout().lock();
    let written = match args.rule {
        Some(rule) => {
            let Rule {
                name,
                severity,
                summary,
                ..
            } = rule;
            writeln!(
                out,
                "{}[{name}]: {summary}\n\n{}\n\n{}",
                severity.name(),
                wrapped(rule.explanation),
                basis(rule)
            )
        }
        None => reference(out),
    };
    written.map_err(Failure::Output)
}

fn basis(rule: &Rule) -> String {
    match rule.clause {
        Some(clause) => format!("Source: {clause}."),
        None => "This is advice, not a clause of a standard.".to_owned(),
    }
}

fn wrapped(text: &str) -> String {
    let options =
        textwrap::Options::new(WIDTH).word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::fill(text, options)
}

fn reference(out: &mut impl Write) -> io::Result<()> {
    let introduction = "An **error** means that a device or a configuration tool would misbehave. A \
        **warning** departs from the standard, with a clear meaning. A **note** is style. Clauses are those of \
        CiA 306 version 1.3 and CiA 301 version 4.2. An EDS's keys stand for an XDD's attributes too. [Checking](checking.md) says how to allow a rule. This page is the output of `edsmith explain`.";
    writeln!(out, "# Rules\n\n{}", wrapped(introduction))?;
    for area in rules::AREAS {
        writeln!(out, "\n## {}", area.title)?;
        for rule in area.rules() {
            let Rule {
                name,
                severity,
                summary,
                explanation,
                ..
            } = rule;
            let text = wrapped(&format!(
                "*{}*: {summary}. {}\n\n{explanation}",
                severity.name(),
                basis(rule)
            ));
            writeln!(out, "\n### `{name}`\n\n{text}")?;
        }
    }
    Ok(())
}
