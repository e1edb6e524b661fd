//! A constant, a getter and a setter for each entry.
//!
//! This is most of the output, so it is spelled as text, and each body is as little work for the
//! type checker as can be. Both keep `cargo check` fast for a large device.

use std::fmt::Write;

use edsmith_runtime::tables;
use proc_macro2::TokenStream;

use super::{Emitter, docs, rust_type};
use crate::model::{Access, Class, Entry, Object, Value};

pub(super) struct Place {
    at: u16,
    is_in_ram: bool,
    pub is_settable: bool,
    /// A change must reach the services.
    is_setting: bool,
}

/// Ends the setter of a value that the services have decoded in advance.
const UNFOLLOWED: &str = "; self.values.is_followed = false";

#[derive(Default)]
struct Code {
    constants: String,
    methods: String,
}

/// A string literal, so that text from the description cannot leave it.
fn doc_attribute(text: &str) -> String {
    format!("#[doc = {text:?}]")
}

impl Emitter<'_> {
    /// Gives the module's constants, and the struct's methods.
    pub(super) fn accessors(&self) -> (TokenStream, TokenStream) {
        let mut code = Code::default();
        for object in self.description.objects.values() {
            for entry in &object.entries {
                self.entry(entry, &mut code);
            }
            self.array(object, &mut code.methods);
        }
        (self.spelled(&code.constants), self.spelled(&code.methods))
    }

    pub(super) fn place(&self, entry: &Entry) -> Option<Place> {
        let (planned, _) = self.plan.row(entry.address)?;
        let is_in_ram = self.plan.is_variable(planned);
        let is_settable = is_in_ram && entry.access != Access::Const;
        Some(Place {
            at: planned.at,
            is_in_ram,
            is_settable,
            is_setting: self.plan.is_setting(planned),
        })
    }

    fn entry(&self, entry: &Entry, code: &mut Code) -> Option<()> {
        let (name, place) = (self.names.entry(entry.address)?, self.place(entry)?);
        let (index, subindex, at) = (entry.address.index(), entry.address.subindex(), place.at);
        let (device, kind, class) = (
            &self.device,
            rust_type(entry.data_type),
            entry.data_type.class(),
        );
        let (constant, docs) = (
            name.to_ascii_uppercase(),
            doc_attribute(&docs::of_entry(self.description, entry)),
        );
        let access = match entry.access {
            Access::Ro if place.is_settable || class == Class::Domain => "ReadOnly",
            Access::Const | Access::Ro => "Constant",
            Access::Wo => "WriteOnly",
            Access::Rw | Access::Rwr | Access::Rww => "ReadWrite",
        };
        let _ = write!(
            code.constants,
            "{docs} pub const {constant}: entry::Entry<{kind}, entry::{access}, {device}> = \
            entry::Entry::__at({index:#06X}, {subindex}, {at});\
            pub use {constant} as X{index:04X}_{subindex:02X};"
        );

        let view = match class {
            Class::Domain => return None,
            Class::Text => Some("&str"),
            Class::Octets => Some("&[u8]"),
            Class::Unicode => Some("types::Utf16<'_>"),
            _ => None,
        };
        let is_primitive = !kind.contains(':');
        let (read, write) = match view {
            Some(_) => (
                format!("self.get_string({constant})"),
                format!("self.set_string({constant}, value)"),
            ),
            None if is_primitive && place.is_in_ram => (
                format!("self.values.{kind}({at})"),
                format!(
                    "self.values.set_{kind}({at}, value){}",
                    if place.is_setting { UNFOLLOWED } else { "" }
                ),
            ),
            None => {
                let literal = self.literal(entry).filter(|_| is_primitive);
                (
                    literal.unwrap_or_else(|| format!("self.get({constant})")),
                    format!("self.set({constant}, value)"),
                )
            }
        };
        let value = view.unwrap_or(&kind);
        let _ = write!(
            code.methods,
            "{docs} #[inline] pub fn {name}(&self) -> {value} {{ {read} }}"
        );
        if place.is_settable {
            let result = view.map_or("", |_| "-> ::core::result::Result<(), types::TooLong>");
            let _ = write!(
                code.methods,
                "{docs} #[inline] pub fn set_{name}(&mut self, value: {value}) {result} {{ {write} }}"
            );
        }
        Some(())
    }

    /// A constant integer as its own value, unless the runtime or another entry supplies that.
    fn literal(&self, entry: &Entry) -> Option<String> {
        let (_, planned) = self
            .plan
            .row(entry.address)
            .filter(|(_, it)| !it.has(tables::UNMANAGED | tables::WRITE))?;
        let Some(&Value::Integer(number @ 1..)) = entry.start_value() else {
            return None;
        };
        let is_plain = entry.data_type.is_integer() && planned.role == tables::Role::Plain;
        is_plain.then(|| {
            if number > 255 {
                format!("{number:#X}")
            } else {
                number.to_string()
            }
        })
    }

    /// A getter and a setter for all the elements of an array.
    fn array(&self, object: &Object, methods: &mut String) -> Option<()> {
        let name = self.names.array(object.index)?;
        let elements = object
            .entries
            .iter()
            .filter(|it| it.address.subindex() != 0);
        let kind = rust_type(elements.clone().next()?.data_type);
        let places: Vec<_> = elements
            .map(|entry| self.place(entry))
            .collect::<Option<_>>()?;
        let (len, offsets) = (
            places.len(),
            places.iter().map(|place| place.at).collect::<Vec<_>>(),
        );
        let title = docs::code_span(&object.name);
        let docs = doc_attribute(&format!(
            " {:04X} {title}: sub-indices 1 to {len}.",
            object.index
        ));
        let _ = write!(
            methods,
            "{docs} #[inline] pub fn {name}(&self) -> [{kind}; {len}] {{ self.values.get_all({offsets:?}, tables::CONSTANTS) }}"
        );
        if places.iter().all(|place| place.is_settable) {
            let has_setting = places.iter().any(|place| place.is_setting);
            let end = if has_setting { UNFOLLOWED } else { "" };
            let _ = write!(
                methods,
                "{docs} #[inline] pub fn set_{name}(&mut self, values: [{kind}; {len}]) {{ self.values.set_all({offsets:?}, values){end} }}"
            );
        }
        Some(())
    }
}
