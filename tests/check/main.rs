//! The reader and the validator: `check`, `show`, `explain` and `diff`.

mod baseline;
mod behaviour;
mod command;
mod corpus;
mod diff;
mod edit;
mod folder;
mod formats;
mod library;
mod rules;
mod show;
#[path = "../support/mod.rs"]
mod support;
mod xdd;
