//! What the bus commands do, apart from their arguments and their printing.

pub mod access;
pub mod apply;
pub mod commission;
mod dcf;
mod dictionary;
mod download;
pub mod dump;
mod error;
pub mod flash;
pub mod identity;
pub mod image;
pub mod monitor;
mod remote;
pub mod scan;
mod settings;
pub mod value;
pub mod verify;

pub use dictionary::{Dictionary, Quantity, Reading};
pub use error::Error;
pub use remote::Remote;

/// Told how many of how many steps are done.
pub type Progress<'a> = &'a mut dyn FnMut(usize, usize);
