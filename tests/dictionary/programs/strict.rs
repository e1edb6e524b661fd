//! A crate with every lint that a careful user might switch on.
#![no_std]
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, missing_debug_implementations, unused)]

use edsmith_macros::canopen_device;

#[canopen_device("awkward.eds")]
pub struct Awkward;

/// With a comment of the user's own.
#[canopen_device("services.eds")]
pub struct Entry;

#[canopen_device("services.eds")]
struct Type;

#[canopen_device("services.eds")]
#[allow(clippy::upper_case_acronyms)]
struct KEY;
