//! Text from a description as Markdown that says just that text.

use crate::diagnostic::printable;

/// For one line, or one cell of a table.
pub fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    let mut before = ' ';
    for c in printable(text.trim()).chars() {
        // An underscore inside a word starts no emphasis.
        let is_inline = "\\`*[]<>|&~$".contains(c) || (c == '_' && !before.is_alphanumeric());
        let opens_block = escaped.is_empty() && c == '#';
        let opens_link = before == ':' && c == '/';
        if is_inline || opens_block || opens_link {
            escaped.push('\\');
        }
        escaped.push(c);
        before = c;
    }
    escaped
}
