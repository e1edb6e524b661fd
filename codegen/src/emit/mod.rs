//! Emits a device as Rust: constant tables, a struct of the values that can change, and accessors.

mod accessors;
mod docs;
mod meanings;
mod network;
mod tables;
mod tpdo;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

pub use self::network::emit_network;
use crate::device::Device;
use crate::model::{Class, DataType, Description};
use crate::names::{self, Names};
use crate::plan::Plan;

/// The struct that the user has declared.
pub struct Declaration {
    pub attributes: TokenStream,
    pub visibility: TokenStream,
    pub name: Ident,
    /// Turns text into tokens. In a macro, the compiler's own lexer does that ten times as fast.
    pub lexer: fn(&str) -> Option<TokenStream>,
}

struct Emitter<'a> {
    description: &'a Description,
    plan: &'a Plan,
    names: Names,
    device: String,
    lexer: fn(&str) -> Option<TokenStream>,
}

fn ident(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

fn number(value: impl Into<u64>) -> Literal {
    Literal::u64_unsuffixed(value.into())
}

fn rust_type(data_type: DataType) -> String {
    let number = |letter: char| match data_type.bits().unwrap_or(0) {
        bits @ (8 | 16 | 32 | 64) => format!("{letter}{bits}"),
        bits => format!("types::{}{bits}", letter.to_ascii_uppercase()),
    };
    match data_type.class() {
        Class::Boolean => "bool".into(),
        Class::Signed => number('i'),
        Class::Unsigned => number('u'),
        Class::Real => number('f'),
        Class::Time if data_type == DataType::TIME_OF_DAY => "types::TimeOfDay".into(),
        Class::Time => "types::TimeDifference".into(),
        Class::Text => "types::VisibleString".into(),
        Class::Unicode => "types::UnicodeString".into(),
        Class::Octets => "types::OctetString".into(),
        Class::Domain => "types::Domain".into(),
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

pub fn emit(device: &Device, plan: &Plan, declared: &Declaration) -> TokenStream {
    let description = device
        .description()
        .expect("a device with a plan has a description");
    let Declaration {
        attributes,
        visibility,
        name,
        lexer,
    } = declared;
    let emitter = Emitter {
        description,
        plan,
        names: Names::of(description),
        device: name.to_string(),
        lexer: *lexer,
    };
    let module = module_of(name);
    let mut struct_docs = docs::of_device(device);
    if !attributes.is_empty() {
        struct_docs.insert(0, String::new());
    }
    let module_docs = format!(" The entries of [`{name}`].");
    let size = number(plan.variables as u64);
    let (constants, methods) = emitter.accessors();
    let (types, typed_methods) = emitter.meanings();
    let (tpdos, units, tables) = (emitter.tpdos(), emitter.units(), emitter.tables());
    let faults = emitter.faults();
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
            pub struct #name { values: ::edsmith_runtime::tables::Values<#size> }

            impl #name {
                /// A dictionary that holds the start values. A node adds its node-ID to those
                /// that depend on it.
                pub const fn new() -> Self {
                    Self { values: ::edsmith_runtime::tables::Values::starting_with(tables::DEFAULTS) }
                }

                /// A dictionary of zeros, which makes a `static` node take no flash. A node gives
                /// it its values when it starts.
                pub const fn zeroed() -> Self {
                    Self { values: ::edsmith_runtime::tables::Values::starting_with(&[]) }
                }

                #methods
                #typed_methods
            }

            #constants
            #types
            #units
            #faults
            #tpdos

            mod tables {
                #tables
            }
        }
    }
}

impl Emitter<'_> {
    /// Code that is spelled as text, where a description has no say but in string literals.
    fn spelled(&self, code: &str) -> TokenStream {
        (self.lexer)(code).expect("the emitter spells valid tokens")
    }

    fn faults(&self) -> Option<TokenStream> {
        let conditions = self.plan.own_conditions();
        let constants = conditions.iter().zip(0u8..).map(|(condition, place)| {
            let name = ident(&condition.name.to_ascii_uppercase().replace('-', "_"));
            let (docs, place) = (
                format!(" {}", docs::code_span(&condition.text)),
                number(place),
            );
            quote! {
                #[doc = #docs]
                pub const #name: ::edsmith_runtime::Fault = ::edsmith_runtime::Fault::Own(#place);
            }
        });
        (!conditions.is_empty()).then(|| {
            quote! {
                /// The description's own conditions, for `Node::report`.
                pub mod faults { #(#constants)* }
            }
        })
    }

    fn units(&self) -> Option<TokenStream> {
        let (rotary, position, speed) = self.plan.units()?.__parts();
        Some(quote! {
            /// What the positions and speeds measure at the default scale.
            pub const UNITS: ::edsmith_runtime::encoder::Units =
                ::edsmith_runtime::encoder::Units::__new(#rotary, #position, #speed);
        })
    }
}
