//! An enum for each entry with named choices, and a flags type for each with named bits. The
//! entry's own accessors keep the plain number, and further ones give the type.

use std::collections::HashSet;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::{Emitter, docs, ident, rust_type};
use crate::model::{Class, Entry, Meaning};
use crate::names::{labels, upper_camel_case};

impl Emitter<'_> {
    /// Gives the module's types, and the struct's methods.
    pub(super) fn meanings(&self) -> (TokenStream, TokenStream) {
        let (mut types, mut methods) = (TokenStream::new(), TokenStream::new());
        let has_type = |entry: &&Entry| {
            entry
                .meaning
                .as_ref()
                .is_some_and(|it| it.named_choices().next().is_some() || !it.bits.is_empty())
        };
        if !self.description.entries().any(|entry| has_type(&entry)) {
            return (types, methods);
        }
        let mut taken: HashSet<_> = self
            .names
            .all()
            .flat_map(|name| [name.to_owned(), format!("set_{name}")])
            .collect();
        taken.extend([self.device.clone(), "Self".into()]);
        for object in self.description.objects.values() {
            // The elements of an array share a type, if they mean the same.
            let mut shared: Option<(&Entry, Ident)> = None;
            for entry in object.entries.iter().filter(has_type) {
                let (Some(own), Some(meaning)) = (self.names.entry(entry.address), &entry.meaning)
                else {
                    continue;
                };
                let array = self
                    .names
                    .array(object.index)
                    .filter(|_| entry.address.subindex() > 0);
                let name = match shared
                    .as_ref()
                    .filter(|it| array.is_some() && it.0.meaning == entry.meaning)
                {
                    Some((_, name)) => name.clone(),
                    None => {
                        let mut name =
                            upper_camel_case(array.filter(|_| shared.is_none()).unwrap_or(own));
                        while name.starts_with("Tpdo") && !name.ends_with('_')
                            || !taken.insert(name.clone())
                        {
                            name.push('_');
                        }
                        types.extend(self.type_for(entry, meaning, &ident(&name)));
                        ident(&name)
                    }
                };
                methods.extend(self.typed_accessors(entry, own, &name, &mut taken));
                shared = shared.or(array.map(|_| (entry, name)));
            }
        }
        (types, methods)
    }

    fn type_for(&self, entry: &Entry, meaning: &Meaning, name: &Ident) -> TokenStream {
        let letter = if entry.data_type.class() == Class::Signed {
            'i'
        } else {
            'u'
        };
        let raw = format_ident!(
            "{letter}{}",
            entry.data_type.bits().unwrap_or(8).next_power_of_two()
        );
        let title = format!("{} {}", entry.address, docs::code_span(&entry.name));
        match meaning.bits.is_empty() {
            true => choices(meaning, name, &raw, &title),
            false => flags(meaning, name, &raw, &title),
        }
    }

    fn typed_accessors(
        &self,
        entry: &Entry,
        own: &str,
        name: &Ident,
        taken: &mut HashSet<String>,
    ) -> Option<TokenStream> {
        let is_choice = entry.meaning.as_ref()?.bits.is_empty();
        let getter = format!(
            "{}_{}",
            own.trim_end_matches('_'),
            if is_choice { "choice" } else { "bits" }
        );
        let setter = format!("set_{getter}");
        let is_primitive = !rust_type(entry.data_type).contains(':');
        let place = self.place(entry).filter(|_| {
            is_primitive && taken.insert(getter.clone()) && taken.insert(setter.clone())
        })?;
        let (getter, setter, get, set) = (
            ident(&getter),
            ident(&setter),
            ident(own),
            format_ident!("set_{own}"),
        );
        let (result, otherwise) = match is_choice {
            true => (
                quote!(::core::option::Option<#name>),
                ", unless it is none of the named ones",
            ),
            false => (quote!(#name), ""),
        };
        let (getter_docs, setter_docs) = (
            format!(" The value of {}{otherwise}.", entry.address),
            format!(" Sets {}.", entry.address),
        );
        let setter = place.is_settable.then(|| {
            quote! {
                #[doc = #setter_docs]
                #[inline]
                pub fn #setter(&mut self, value: #name) { self.#set(value.raw()) }
            }
        });
        Some(quote! {
            #[doc = #getter_docs]
            #[inline]
            pub fn #getter(&self) -> #result { #name::from_raw(self.#get()) }

            #setter
        })
    }
}

fn choices(meaning: &Meaning, name: &Ident, raw: &Ident, title: &str) -> TokenStream {
    let mut seen = HashSet::new();
    let choices: Vec<_> = meaning
        .named_choices()
        .filter(|it| seen.insert(it.value))
        .collect();
    let variants = labels(choices.iter().map(|it| (it.name.as_str(), it.value)));
    let variants: Vec<_> = variants
        .iter()
        .map(|it| ident(&upper_camel_case(it)))
        .collect();
    let values: Vec<_> = choices
        .iter()
        .map(|it| Literal::i128_unsuffixed(it.value))
        .collect();
    let variant_docs = choices
        .iter()
        .map(|it| format!(" {}", docs::code_span(&it.name)));
    let docs = format!(" The choices of {title}.");
    quote! {
        #[doc = #docs]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(#raw)]
        pub enum #name { #(#[doc = #variant_docs] #variants = #values),* }

        impl #name {
            /// The choice that has this number.
            pub const fn from_raw(raw: #raw) -> ::core::option::Option<Self> {
                match raw {
                    #(#values => ::core::option::Option::Some(Self::#variants),)*
                    #[allow(unreachable_patterns)]
                    _ => ::core::option::Option::None,
                }
            }

            /// The number on the bus.
            pub const fn raw(self) -> #raw { self as #raw }
        }

        impl ::core::convert::From<#name> for #raw {
            fn from(value: #name) -> Self { value.raw() }
        }
    }
}

fn flags(meaning: &Meaning, name: &Ident, raw: &Ident, title: &str) -> TokenStream {
    let constants = labels(
        meaning
            .bits
            .iter()
            .map(|it| (it.name.as_str(), it.position.into())),
    );
    let constants = constants.iter().map(|it| ident(&it.to_ascii_uppercase()));
    let positions = meaning
        .bits
        .iter()
        .map(|it| Literal::u8_unsuffixed(it.position));
    let bit_docs = meaning
        .bits
        .iter()
        .map(|it| format!(" Bit {}: {}", it.position, docs::code_span(&it.name)));
    let docs = format!(" The bits of {title}. Those without a name are kept too.");
    quote! {
        #[doc = #docs]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[repr(transparent)]
        pub struct #name { raw: #raw }

        impl #name {
            #(#[doc = #bit_docs] pub const #constants: Self = Self { raw: 1 << #positions };)*

            /// The bits of this number.
            pub const fn from_raw(raw: #raw) -> Self { Self { raw } }

            /// The number on the bus.
            pub const fn raw(self) -> #raw { self.raw }

            /// Whether all of those bits are set.
            pub const fn contains(self, bits: Self) -> bool { self.raw & bits.raw == bits.raw }

            /// The same with those bits set, or cleared.
            #[must_use]
            pub const fn with(self, bits: Self, is_set: bool) -> Self {
                Self { raw: if is_set { self.raw | bits.raw } else { self.raw & !bits.raw } }
            }
        }

        impl ::core::ops::BitOr for #name {
            type Output = Self;

            fn bitor(self, other: Self) -> Self { self.with(other, true) }
        }

        impl ::core::convert::From<#name> for #raw {
            fn from(value: #name) -> Self { value.raw }
        }
    }
}
