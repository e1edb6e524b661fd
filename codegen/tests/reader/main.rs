//! What the readers make of a file's bytes.

#[path = "../../../tests/check/edit.rs"]
mod edit;
mod encodings;
mod limits;
mod properties;
mod reading;
