//! The ways into a user's CI: the wheel, the pre-commit hook and the GitHub action.

#[path = "../support/mod.rs"]
mod support;

mod action;
mod hook;
mod project;
mod wheel;
