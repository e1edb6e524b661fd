//! A struct for each TPDO's default mapping, for the client side.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{Emitter, docs, ident, number, rust_type};
use crate::model::pdo::Direction;
use crate::model::{Address, Value};

impl Emitter<'_> {
    pub(super) fn tpdos(&self) -> TokenStream {
        let tpdos = self.plan.tables().tpdos();
        tpdos
            .iter()
            .filter_map(|pdo| self.tpdo(pdo.number()))
            .collect()
    }

    fn start_value(&self, index: u16, subindex: u8) -> Option<&Value> {
        self.description
            .entry(Address::new(index, subindex))?
            .start_value()
    }

    fn tpdo(&self, pdo: u16) -> Option<TokenStream> {
        let mapping = Direction::Transmit.mapping(pdo - 1);
        let count = u8::try_from(self.start_value(mapping, 0)?.integer(0)?).ok()?;
        let (mut fields, mut values, mut seen, mut offset) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for subindex in 1..=count {
            let mapped = self
                .start_value(mapping, subindex)
                .and_then(|it| it.integer(0))
                .unwrap_or(0) as u32;
            let (address, bits) = (Address::of_mapping(mapped), mapped as u8);
            let entry = self
                .description
                .entry(address)
                .filter(|entry| entry.data_type.bits().is_some());
            if let (Some(entry), Some(name)) = (entry, self.names.entry(address))
                && address.index() >= 0x1000
                && bits != 0
                && !seen.contains(&address)
            {
                let (name, kind, docs) = (
                    ident(name),
                    self.spelled(&rust_type(entry.data_type)),
                    docs::of_entry(self.description, entry),
                );
                let (first, bits) = (number(offset), number(bits));
                let signed = entry.data_type.class() == crate::model::Class::Signed;
                fields.push(quote!(#[doc = #docs] pub #name: #kind));
                values.push(quote!(#name: ::edsmith_runtime::tables::pdo_field(data, #first, #bits, #signed)));
                seen.push(address);
            }
            offset += u32::from(bits);
        }
        if fields.is_empty() || offset > 64 {
            return None;
        }
        let hex = |value: i128| self.spelled(&format!("{:#X}", value as u32));
        let cob_id = match self.start_value(Direction::Transmit.communication(pdo - 1), 1) {
            Some(&Value::NodeRelative(base)) => {
                let base = hex(base);
                quote!(fn cob_id(node_id: u8) -> u32 { u32::wrapping_add(#base, node_id as u32) })
            }
            fixed => {
                let fixed = hex(fixed.and_then(|it| it.integer(0)).unwrap_or(1 << 31));
                quote!(fn cob_id(_: u8) -> u32 { #fixed })
            }
        };
        let name = format_ident!("Tpdo{pdo}");
        if name == self.device {
            return None;
        }
        let (docs, pdo, len) = (
            format!(" TPDO {pdo} under its default mapping."),
            number(pdo),
            number(offset.div_ceil(8)),
        );
        Some(quote! {
            #[doc = #docs]
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct #name { #(#fields),* }

            impl entry::Tpdo for #name {
                const NUMBER: u16 = #pdo;

                #cob_id

                fn decode(data: &[u8]) -> ::core::option::Option<Self> {
                    let data = data.get(..#len)?;
                    ::core::option::Option::Some(Self { #(#values),* })
                }
            }
        })
    }
}
