//! A constant, a getter and a setter for each entry.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::{Emitter, docs, ident, number, rust_type, spelled};
use crate::model::{Access, Class, Entry, Object};

impl Emitter<'_> {
    /// Gives the module's constants, and the struct's methods.
    pub(super) fn accessors(&self) -> (TokenStream, TokenStream) {
        let (mut constants, mut methods) = (TokenStream::new(), TokenStream::new());
        for object in self.description.objects.values() {
            for entry in &object.entries {
                self.entry(entry, &mut constants, &mut methods);
            }
            methods.extend(self.array(object));
        }
        (constants, methods)
    }

    /// The offset of the value, whether it is in RAM, and whether the application may change it.
    fn place(&self, entry: &Entry) -> Option<(u16, bool, bool)> {
        let planned = self.plan.entry(entry.address)?;
        let is_variable = self.plan.is_variable(planned);
        Some((
            planned.at,
            is_variable,
            is_variable && entry.access != Access::Const,
        ))
    }

    fn entry(&self, entry: &Entry, constants: &mut TokenStream, methods: &mut TokenStream) {
        let address = entry.address;
        let (Some(name), Some((at, is_variable, settable))) =
            (self.names.entry(address), self.place(entry))
        else {
            return;
        };
        let (device, kind, at) = (self.device, rust_type(entry.data_type), number(at));
        let docs = Literal::string(&docs::of_entry(self.description, entry));
        let access = ident(match entry.access {
            Access::Const | Access::Ro if settable => "ReadOnly",
            Access::Ro if entry.data_type.class() == Class::Domain => "ReadOnly",
            Access::Const | Access::Ro => "Constant",
            Access::Wo => "WriteOnly",
            Access::Rw | Access::Rwr | Access::Rww => "ReadWrite",
        });
        let constant = ident(&name.to_ascii_uppercase());
        let alias = ident(&format!(
            "X{:04X}_{:02X}",
            address.index(),
            address.subindex()
        ));
        let (index, subindex) = (
            spelled(&format!("{:#06X}", address.index())),
            number(address.subindex()),
        );
        constants.extend(quote! {
            #[doc = #docs]
            pub const #constant: entry::Entry<#kind, entry::#access, #device> = entry::Entry::__at(#index, #subindex, #at);
            pub use #constant as #alias;
        });

        let (getter, setter) = (ident(name), setter_of(name));
        let view = match entry.data_type.class() {
            Class::Domain => return,
            Class::Text => Some(quote!(&str)),
            Class::Octets => Some(quote!(&[u8])),
            Class::Unicode => Some(quote!(types::Utf16<'_>)),
            _ => None,
        };
        let read = match (&view, is_variable) {
            (None, true) => quote!(self.0.get(#at)),
            (None, false) => quote!(self.get(#constant)),
            (Some(_), _) => quote!(self.get_string(#constant)),
        };
        let value = view.as_ref().unwrap_or(&kind);
        methods.extend(quote! {
            #[doc = #docs]
            #[inline]
            pub fn #getter(&self) -> #value { #read }
        });
        match view {
            _ if !settable => {}
            None => methods.extend(quote! {
                #[doc = #docs]
                #[inline]
                pub fn #setter(&mut self, value: #kind) { self.0.set(#at, value) }
            }),
            Some(view) => methods.extend(quote! {
                #[doc = #docs]
                pub fn #setter(&mut self, value: #view) -> ::core::result::Result<(), types::TooLong> {
                    self.set_string(#constant, value)
                }
            }),
        }
    }

    /// A getter and a setter for all the elements of an array.
    fn array(&self, object: &Object) -> Option<TokenStream> {
        let name = self.names.array(object.index)?;
        let elements: Vec<_> = object
            .entries
            .iter()
            .filter(|it| it.address.subindex() != 0)
            .collect();
        let places: Vec<_> = elements
            .iter()
            .map(|entry| self.place(entry))
            .collect::<Option<_>>()?;
        let (kind, len) = (
            rust_type(elements.first()?.data_type),
            number(elements.len() as u64),
        );
        let docs = format!(
            " {:04X} {}: sub-indices 1 to {len}.",
            object.index,
            docs::code_span(&object.name)
        );
        let offsets: Vec<_> = places.iter().map(|place| number(place.0)).collect();
        let (getter, setter) = (ident(name), setter_of(name));
        let setter = places.iter().all(|place| place.2).then(|| {
            quote! {
                #[doc = #docs]
                #[inline]
                pub fn #setter(&mut self, values: [#kind; #len]) { self.0.set_all([#(#offsets),*], values) }
            }
        });
        Some(quote! {
            #[doc = #docs]
            #[inline]
            pub fn #getter(&self) -> [#kind; #len] { self.0.get_all([#(#offsets),*], tables::IMAGE) }
            #setter
        })
    }
}

fn setter_of(name: &str) -> Ident {
    ident(&format!("set_{name}"))
}
