//! Fills in a board's templates.

use std::collections::BTreeMap;

use handlebars::Handlebars;
use serde_json::Value;

use super::board::Template;
use super::{Board, Error, Files};
use crate::diagnostic::printable;

pub fn render(board: &Board, mut context: Value) -> Result<Files, Error> {
    let mut engine = Handlebars::new();
    engine.set_strict_mode(true);
    // What comes from a description is escaped for its place before it gets here.
    engine.register_escape_fn(handlebars::no_escape);
    let mut outputs = Vec::new();
    let mut templates = BTreeMap::from_iter(&board.templates);
    if context["bootloader"].is_object() {
        templates.extend(&board.bootloader_templates);
    }
    for (path, template) in templates {
        let partial = path.strip_prefix("partials/");
        let name = partial.unwrap_or(&template.origin);
        if is_filled_in(template) || partial.is_some() {
            // A checkout on Windows has other line ends.
            let text = String::from_utf8_lossy(&template.bytes).replace("\r\n", "\n");
            (engine.register_template_string(name, text))
                .map_err(|error| failure(template, error.pos(), error.reason()))?;
        }
        outputs.extend(partial.is_none().then_some((path, template)));
    }

    let render_all = |context: &Value| {
        let mut files = Files::new();
        for &(path, template) in &outputs {
            let bytes = match is_filled_in(template) {
                false => template.bytes.clone(),
                true => (engine.render(&template.origin, context))
                    .map_err(|it| failure(template, it.line_no.zip(it.column_no), it.reason()))?
                    .into_bytes(),
            };
            if !bytes.trim_ascii().is_empty() {
                files.insert(with_dots(path), bytes);
            }
        }
        Ok(files)
    };
    // Which modules there are is known only once the empty files have dropped out.
    context["modules"] = Value::Array(Vec::new());
    let files = render_all(&context)?;
    let in_program = files
        .keys()
        .filter_map(|path| path.strip_prefix(board.program_folder()));
    context["modules"] = in_program.filter_map(module).collect();
    render_all(&context)
}

fn is_filled_in(template: &Template) -> bool {
    template.origin.ends_with(".hbs")
}

fn failure(template: &Template, place: Option<(usize, usize)>, reason: impl ToString) -> Error {
    let place = place.map(|(line, column)| format!(":{line}:{column}"));
    let (origin, reason) = (&template.origin, reason.to_string());
    let message = format!("{origin}{}: {reason}", place.unwrap_or_default());
    Error(printable(&message))
}

/// Hidden files do not survive every packaging, so `dot-gitignore` stands for `.gitignore`.
fn with_dots(path: &str) -> String {
    let part = |part: &str| match part.strip_prefix("dot-") {
        Some(rest) if !matches!(rest, "" | ".") => format!(".{rest}"),
        _ => part.into(),
    };
    Vec::from_iter(path.split('/').map(part)).join("/")
}

fn module(path: &str) -> Option<&str> {
    let name = path.strip_suffix(".rs")?;
    let name = name.strip_suffix("/mod").unwrap_or(name);
    (name != "main" && !name.contains('/')).then_some(name)
}
