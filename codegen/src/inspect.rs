//! Reads a description, walks its entries and gives its findings.
//!
//! ```
//! use edsmith_codegen::inspect::{Description, Severity};
//!
//! # fn main() -> Result<(), edsmith_codegen::Error> {
//! let description = Description::open("../macros/examples/thermometer.eds")?;
//! for entry in description.entries().filter(|entry| entry.access().is_writable()) {
//!     println!("{:04X}:{:02X} {}", entry.index(), entry.subindex(), entry.name());
//! }
//! let vendor_id = description.entry(0x1018, 1).and_then(|entry| entry.default_value());
//! assert!(vendor_id.is_some_and(|value| value.integer().is_some()));
//!
//! for finding in description.findings() {
//!     eprintln!("{finding}");
//!     assert!(finding.severity() < Severity::Error);
//! }
//! # Ok(()) }
//! ```

mod entry;
mod finding;

use std::path::Path;

pub use entry::{Access, Entry, Object, Value};
pub use finding::Finding;

use crate::device::{self, Device};
pub use crate::diagnostic::Severity;
use crate::model::{self, Address};
use crate::{Error, rules};

/// An EDS, DCF, XDD, XDC or behaviour file, as far as it could be read.
///
/// A flaw costs the value or entry that has it, and is among the [`findings`](Self::findings). A
/// file that is no description has no entries, and one finding that says what it is.
#[derive(Clone, Debug)]
pub struct Description(Device);

impl Description {
    /// Reads a file, and for a behaviour file also the description that it names.
    ///
    /// # Errors
    ///
    /// Only if the file itself cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let device = Device::load(path, None, &device::read_file);
        device
            .map(Self)
            .map_err(|error| Error::unreadable(path, &error))
    }

    /// Reads a file's content, and opens nothing. The `name` labels the findings, and its ending
    /// tells a configuration (`.dcf`, `.xdc`) or a behaviour file (`.toml`) from a data sheet.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Self {
        let no_files = |_: &Path| Err(std::io::Error::other("only the given content is read"));
        Self(Device::from_bytes(
            name.as_ref(),
            bytes.to_vec(),
            None,
            &no_files,
        ))
    }

    /// What `edsmith check` reports for this file alone, in order of place.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        for verdict in rules::check_device(&self.0) {
            let reported = verdict
                .diagnostics
                .iter()
                .filter(|it| !verdict.allows(it.rule));
            findings.extend(reported.map(|it| Finding::new(&verdict.source, it)));
        }
        findings
    }

    /// The objects in order of index, with compact objects, implicit PDOs and connected modules
    /// spelled out.
    pub fn objects(&self) -> impl Iterator<Item = Object<'_>> {
        let objects = self
            .0
            .description()
            .into_iter()
            .flat_map(|it| it.objects.values());
        objects.map(Object)
    }

    /// The entries of all objects, in order of index and sub-index.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        self.objects().flat_map(Object::entries)
    }

    /// One entry. That of a plain variable is at sub-index 0.
    pub fn entry(&self, index: u16, subindex: u8) -> Option<Entry<'_>> {
        self.0
            .description()?
            .entry(Address::new(index, subindex))
            .map(Entry)
    }

    /// The maker's name.
    pub fn vendor_name(&self) -> Option<&str> {
        self.info()?.vendor_name.as_deref()
    }

    /// The product's name.
    pub fn product_name(&self) -> Option<&str> {
        self.info()?.product_name.as_deref()
    }

    /// The supported bit rates, in kbit/s.
    pub fn bit_rates(&self) -> impl Iterator<Item = u16> {
        self.info()
            .into_iter()
            .flat_map(|info| &info.bit_rates)
            .map(|rate| rate.kbit())
    }

    /// The node-ID that the file configures. 255 stands for a node that waits for LSS.
    pub fn node_id(&self) -> Option<u8> {
        self.0.node_id()
    }

    fn info(&self) -> Option<&model::DeviceInfo> {
        Some(&self.0.description()?.info)
    }
}
