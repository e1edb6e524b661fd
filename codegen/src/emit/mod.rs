//! Emits a device as Rust: constant tables, a struct of the values that can change, and accessors.

mod accessors;
mod docs;
mod tables;
mod tpdo;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

use crate::device::Device;
use crate::model::{Class, DataType, Description};
use crate::names::{self, Names};
use crate::plan::Plan;

/// The struct that the user has declared.
pub struct Declaration {
    pub attributes: TokenStream,
    pub visibility: TokenStream,
    pub name: Ident,
}

struct Emitter<'a> {
    description: &'a Description,
    plan: &'a Plan,
    names: Names,
    device: &'a Ident,
}

fn ident(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

fn number(value: impl Into<u64>) -> Literal {
    Literal::u64_unsuffixed(value.into())
}

/// Code that this module has spelled out itself, with no text from a description.
fn spelled(code: &str) -> TokenStream {
    code.parse().expect("the emitter spells valid tokens")
}

fn rust_type(data_type: DataType) -> TokenStream {
    let bits = data_type.bits().unwrap_or(0);
    let primitive = |letter: char| match bits {
        8 | 16 | 32 | 64 => ident(&format!("{letter}{bits}")),
        _ => ident(&format!("{}{bits}", letter.to_ascii_uppercase())),
    };
    let name = match data_type.class() {
        Class::Boolean => return quote!(bool),
        Class::Signed => primitive('i'),
        Class::Unsigned => primitive('u'),
        Class::Real => primitive('f'),
        Class::Time if data_type == DataType::TIME_OF_DAY => ident("TimeOfDay"),
        Class::Time => ident("TimeDifference"),
        Class::Text => ident("VisibleString"),
        Class::Unicode => ident("UnicodeString"),
        Class::Octets => ident("OctetString"),
        Class::Domain => ident("Domain"),
    };
    if bits.is_power_of_two() {
        quote!(#name)
    } else {
        quote!(types::#name)
    }
}

fn module_of(device: &Ident) -> Ident {
    let name = names::snake_case(&device.to_string());
    match name.as_str() {
        "" => ident("entries"),
        _ if names::is_reserved(&name) || *device == name || name == "core" => {
            ident(&format!("{name}_"))
        }
        _ if name.starts_with(|c: char| c.is_ascii_digit()) => ident(&format!("_{name}")),
        _ => ident(&name),
    }
}

pub fn emit(
    device: &Device,
    description: &Description,
    plan: &Plan,
    declared: &Declaration,
) -> TokenStream {
    let Declaration {
        attributes,
        visibility,
        name,
    } = declared;
    let emitter = Emitter {
        description,
        plan,
        names: Names::of(description),
        device: name,
    };
    let module = module_of(name);
    let (struct_docs, module_docs) = (
        docs::of_device(device),
        format!(" The entries of [`{name}`]."),
    );
    let size = number(plan.variables as u64);
    let (constants, methods) = emitter.accessors();
    let (tpdos, units, tables) = (emitter.tpdos(), emitter.units(), emitter.tables());
    quote! {
        #[allow(unused_imports)]
        #visibility use #module::#name;

        #[doc = #module_docs]
        #[allow(dead_code, unused_imports, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery)]
        #visibility mod #module {
            use ::edsmith_runtime::{Dictionary as _, entry, types};

            #attributes
            #(#[doc = #struct_docs])*
            #[derive(Clone, PartialEq, Eq)]
            pub struct #name(::edsmith_runtime::tables::Values<#size>);

            impl #name {
                /// A dictionary that holds the start values. A node adds its node-ID to those
                /// that depend on it.
                pub const fn new() -> Self {
                    Self(::edsmith_runtime::tables::Values::from_image(tables::IMAGE))
                }

                /// A dictionary of zeros, which makes a `static` node take no flash. A node gives
                /// it its values when it starts.
                pub const fn zeroed() -> Self {
                    Self(::edsmith_runtime::tables::Values([0; #size]))
                }

                #methods
            }

            #constants
            #units
            #tpdos

            mod tables {
                #tables
            }
        }
    }
}

impl Emitter<'_> {
    fn units(&self) -> Option<TokenStream> {
        let (rotary, position, speed) = self.plan.units()?.__parts();
        Some(quote! {
            /// What the positions and speeds measure at the default scale.
            pub const UNITS: ::edsmith_runtime::encoder::Units =
                ::edsmith_runtime::encoder::Units::__new(#rotary, #position, #speed);
        })
    }
}
