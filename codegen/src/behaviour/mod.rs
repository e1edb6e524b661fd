//! Behaviour files: what an EDS cannot say about a device, or all of a device that has no EDS.

mod describe;
#[cfg(feature = "project")]
mod json_schema;
pub mod reference;
pub mod schema;
mod syntax;
mod values;

pub use describe::describe;
#[cfg(feature = "project")]
pub use json_schema::json_schema;
pub use schema::Behaviour;
pub(crate) use syntax::explain;
pub use syntax::parse;
pub use values::override_defaults;
pub(crate) use values::value_of;
pub(crate) use values::value_within_limits;

use crate::diagnostic::{Source, Span, rules};

rules! {
    SYNTAX: Error "behaviour-syntax" []
    "A behaviour file is not valid TOML, or has an unknown key or a value of the wrong type"
    "A key that edsmith does not know would be ignored without a word, and the device would not \
    behave as its author meant. Nothing is generated or simulated until the file is mended.";

    EDS: Error "behaviour-eds" []
    "A behaviour file has neither `eds` nor `[device]`, or its EDS cannot be read"
    "The top-level key `eds` gives the path of the EDS or DCF, relative to the behaviour file. A \
    variant may name another. A file without one describes the whole device, from `[device]` on.";

    ENTRY: Error "behaviour-entry" []
    "A behaviour file names an entry that its EDS lacks, or that cannot play the part"
    "Entries are written in hexadecimal, as `\"1800:05\"`, `\"6010\"` or `\"6310-6313\"`. Each must \
    be in the EDS, with a type that suits its use; wired entries must have the same size.";

    VALUE: Error "behaviour-value" []
    "A value in a behaviour file is out of range, or contradicts the EDS or another key"
    "The message says what the key takes. The behaviour-file reference lists every key.";
}

pub fn span_of<T>(spanned: &toml::Spanned<T>) -> Span {
    spanned.span().into()
}

/// Decodes a file as editors save it: with a byte-order mark, or with any line end.
pub fn decode(path: &str, bytes: &[u8]) -> Source {
    Source::new(path, crate::reading::decode::decode(bytes, &mut Vec::new()))
}
