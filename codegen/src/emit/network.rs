//! Emits a network as Rust: the supervisor's tables, and a typed process image.

use std::collections::HashSet;

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::{Declaration, docs, ident, module_of, number, rust_type};
use crate::diagnostic::printable;
use crate::model::pdo::Direction;
use crate::model::{Class, DataType, Entry};
use crate::names::{Names, snake_case};
use crate::network::boot::{Boot, Data, Group, Target};
use crate::network::{Network, Node, Pdo, identifier};
use crate::plan::{is_scaled, scaled_unit};

pub fn emit_network(network: &Network, declared: &Declaration) -> TokenStream {
    let Declaration {
        attributes,
        visibility,
        name,
        lexer,
    } = declared;
    let module = module_of(name);
    let module_docs = format!(" The nodes of [`{name}`].");
    let fields: Vec<_> = network
        .nodes
        .iter()
        .map(|it| ident(&identifier(&it.name)))
        .collect();
    let field_docs: Vec<_> = network.nodes.iter().map(describe).collect();
    let positions = (0..fields.len()).map(Literal::usize_unsuffixed);
    let count = Literal::usize_unsuffixed(fields.len());
    let modules = network
        .nodes
        .iter()
        .map(|node| node_module(network, node, *lexer));
    let tables = network.nodes.iter().map(|node| node_table(network, node));
    let controller = network.controller;
    let node_id = controller.node_id.map_or(0, |id| id.value);
    let [heartbeat, sync, sdo_timeout] = [
        controller.heartbeat,
        controller.sync,
        controller.sdo_timeout,
    ]
    .map(number);
    quote! {
        #[allow(unused_imports)]
        #visibility use #module::#name;

        #[doc = #module_docs]
        #[allow(dead_code, unused_imports, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery)]
        #visibility mod #module {
            #attributes
            #[doc = ""]
            /// The state of a network, for a `Supervisor`.
            #[derive(Debug)]
            pub struct #name {
                states: [::edsmith_runtime::client::supervisor::State; #count],
                inputs: Inputs,
                outputs: Outputs,
            }

            /// What the nodes send.
            #[derive(Clone, Copy, Debug)]
            pub struct Inputs { #(#[doc = #field_docs] pub #fields: #fields::Inputs,)* }

            /// What the nodes are sent.
            #[derive(Debug)]
            pub struct Outputs { #(#[doc = #field_docs] pub #fields: #fields::Outputs,)* }

            impl #name {
                /// A network whose nodes are yet to be booted.
                pub const fn new() -> Self {
                    Self {
                        states: [::edsmith_runtime::client::supervisor::State::NEW; #count],
                        inputs: Inputs { #(#fields: #fields::Inputs::ABSENT,)* },
                        outputs: Outputs { #(#fields: #fields::Outputs::CLOSED,)* },
                    }
                }
            }

            impl ::core::default::Default for #name {
                fn default() -> Self { Self::new() }
            }

            #(#modules)*

            const _: () = {
                use ::edsmith_runtime::client::supervisor::{self as __supervisor, tables as __tables};

                impl __supervisor::Network for #name {
                    type Inputs = Inputs;
                    type Outputs = Outputs;

                    const __LAYOUT: __tables::Layout = __tables::Layout {
                        nodes: &__NODES, node_id: #node_id, heartbeat: #heartbeat, sync: #sync, sdo_timeout: #sdo_timeout,
                    };

                    fn __parts(&self) -> (&[__supervisor::State], &Inputs) { (&self.states, &self.inputs) }

                    fn __outputs(&mut self) -> &mut Outputs { &mut self.outputs }

                    fn __member(&mut self, position: usize) -> ::core::option::Option<__supervisor::Member<'_>> {
                        let (inputs, outputs): (&mut [_], &mut [_]) = match position {
                            #(#positions => (&mut self.inputs.#fields.0, &mut self.outputs.#fields.0),)*
                            _ => return ::core::option::Option::None,
                        };
                        let (node, state) = (__NODES.get(position)?, self.states.get_mut(position)?);
                        ::core::option::Option::Some(__supervisor::Member { node, state, inputs, outputs })
                    }
                }

                static __NODES: [__tables::Node; #count] = [#(#tables),*];
            };
        }
    }
}

fn describe(node: &Node) -> String {
    let device = docs::code_span(&node.product.device.name);
    format!(" Node {}, a {device}.", node.id.value)
}

fn node_module(
    network: &Network,
    node: &Node,
    lexer: fn(&str) -> Option<TokenStream>,
) -> TokenStream {
    let (name, docs, id) = (
        ident(&identifier(&node.name)),
        describe(node),
        node.id.value,
    );
    let inputs: Vec<_> = network.inputs(node).map(|(_, pdo)| pdo).collect();
    let outputs: Vec<_> = network.outputs(node).map(|(_, pdo)| pdo).collect();
    let [input_count, output_count] = [inputs.len(), outputs.len()].map(Literal::usize_unsuffixed);
    let image = Image {
        node,
        names: Names::of(node.description()),
        lexer,
    };
    let getters = image.accessors(&inputs, Direction::Transmit);
    let setters = image.accessors(&outputs, Direction::Receive);
    quote! {
        #[doc = #docs]
        pub mod #name {
            use ::edsmith_runtime::client::supervisor::{Input, Output};
            use ::edsmith_runtime::types;

            /// Its node-ID.
            pub const NODE_ID: u8 = #id;

            /// The values of its TPDOs. One is `None` while the node is down or its PDO is stale.
            #[derive(Clone, Copy, Debug)]
            pub struct Inputs(pub(super) [Input; #input_count]);

            impl Inputs {
                pub(super) const ABSENT: Self = Self([Input::ABSENT; #input_count]);
                #getters
            }

            /// The values for its RPDOs. One that is set while the node is not running is dropped.
            #[derive(Debug)]
            pub struct Outputs(pub(super) [Output; #output_count]);

            impl Outputs {
                pub(super) const CLOSED: Self = Self([Output::CLOSED; #output_count]);
                #setters
            }
        }
    }
}

struct Image<'a> {
    node: &'a Node,
    names: Names,
    lexer: fn(&str) -> Option<TokenStream>,
}

impl Image<'_> {
    /// An entry that several PDOs carry is read from the first that has it, and written to all.
    fn accessors(&self, pdos: &[Pdo], direction: Direction) -> TokenStream {
        let fields = pdos.iter().enumerate().flat_map(|(position, pdo)| {
            let fields = pdo.mapped.fields.iter();
            fields.filter_map(move |it| Some((it.entry?, position, it.offset, it.bits)))
        });
        let fields: Vec<_> = fields
            .filter(|(entry, ..)| entry.data_type.bits().is_some())
            .collect();
        let mut seen = HashSet::new();
        let entries = fields
            .iter()
            .map(|it| it.0)
            .filter(|it| seen.insert(it.address));
        let accessors = entries.filter_map(|entry| {
            let name = self.names.entry(entry.address)?;
            let kind = (self.lexer)(&rust_type(entry.data_type))?;
            let docs = docs::of_entry(self.node.description(), entry);
            let places = fields.iter().filter(|it| it.0.address == entry.address);
            let places = places.map(|&(_, position, first, bits)| (Literal::usize_unsuffixed(position), number(first), number(bits)));
            if direction == Direction::Receive {
                let setter = ident(&format!("set_{name}"));
                let stores = places.map(|(n, first, bits)| quote!(self.0[#n].set(#first, #bits, value);));
                return Some(quote!(#[doc = #docs] pub fn #setter(&mut self, value: #kind) { #(#stores)* }));
            }
            let (getter, is_signed) = (ident(name), entry.data_type.class() == Class::Signed);
            let is_measured = self.node.plan.units().is_some() && is_scaled(entry.address);
            let load = ident(if is_measured { "measured" } else { "get" });
            let loads = places.map(|(n, first, bits)| quote!(self.0[#n].#load(#first, #bits, #is_signed)));
            let value = loads.reduce(|first, later| quote!(#first.or(#later)));
            let amount = self.amount(entry, name);
            Some(quote!(#[doc = #docs] pub fn #getter(&self) -> ::core::option::Option<#kind> { #value } #amount))
        });
        accessors.collect()
    }

    /// A getter in the entry's unit, as `position_value_in_mm`.
    fn amount(&self, entry: &Entry, name: &str) -> Option<TokenStream> {
        let scaled = self
            .node
            .plan
            .units()
            .and_then(|it| scaled_unit(entry.address, it));
        let unit = scaled.or_else(|| entry.meaning.as_ref()?.unit.clone())?;
        let is_number = entry.data_type.is_integer() || entry.data_type.class() == Class::Real;
        let words = [
            ("°", " deg "),
            ("%", " percent "),
            ("/", " per "),
            ("²", "2"),
            ("³", "3"),
        ];
        let symbol = (words.iter()).fold(unit.symbol.to_lowercase(), |text, (sign, word)| {
            text.replace(sign, word)
        });
        let mut getter = format!("{name}_in_{}", snake_case(&symbol));
        while self.names.all().any(|taken| taken == getter) {
            getter.push('_');
        }
        let docs = format!(" [`Self::{name}`] in {}.", docs::code_span(&unit.symbol));
        let (getter, name) = (ident(&getter), ident(name));
        let is_native = matches!(entry.data_type.bits(), Some(8 | 16 | 32 | 64))
            && entry.data_type != DataType::BOOLEAN;
        let inner = (!is_native).then(|| quote!(.get()));
        // Dividing by 100 gives 123.45 where multiplying by 0.01 gives 123.45000000000002.
        let divisor = (1.0 / unit.factor).round();
        let scale = match (divisor * unit.factor - 1.0).abs() < 1e-12 {
            true => quote!(/ #divisor),
            false => {
                let factor = unit.factor;
                quote!(* #factor)
            }
        };
        is_number.then(|| quote! {
            #[doc = #docs]
            pub fn #getter(&self) -> ::core::option::Option<f64> { self.#name().map(|value| value #inner as f64 #scale) }
        })
    }
}

fn node_table(network: &Network, node: &Node) -> TokenStream {
    let boot = Boot::of(network, node);
    let (name, id) = (printable(&node.name), node.id.value);
    let reset = ident(if boot.resets_node() {
        "ResetNode"
    } else {
        "ResetCommunication"
    });
    let [heartbeat_id, guard_time, longest_silence] =
        [node.heartbeat_id(), boot.guard_time, node.longest_silence()].map(number);
    let emcy_id = match node.emcy_id().map(number) {
        Some(id) => quote!(::core::option::Option::Some(#id)),
        None => quote!(::core::option::Option::None),
    };
    let errors = node
        .configured
        .behaviour
        .iter()
        .flat_map(|it| &it.content.emcy.errors);
    let emcy_texts = errors.filter_map(|error| {
        let (code, text) = (error.code.get(), printable(error.text.as_ref()?));
        Some(quote!((#code, #text)))
    });
    let groups = boot.groups.iter().map(group);
    let tpdos = network.inputs(node).map(|(named, pdo)| {
        let values = [u32::from(named.slot + 1), pdo.id, pdo.mapped.bytes(), named.stale_after(&pdo)];
        let [pdo_number, id, len, stale_after] = values.map(number);
        quote!(__tables::Tpdo { number: #pdo_number, id: #id, len: #len, stale_after: #stale_after })
    });
    let rpdos = network.outputs(node).map(|(_, pdo)| {
        let values = [pdo.id, pdo.mapped.bytes(), pdo.period, pdo.least_gap.unwrap_or(0)];
        let ([id, len, every, inhibit], follows_sync) = (values.map(number), pdo.follows_sync);
        quote!(__tables::Rpdo { id: #id, len: #len, follows_sync: #follows_sync, every: #every, inhibit: #inhibit })
    });
    quote!(__tables::Node {
        name: #name, id: #id, reset: ::edsmith_runtime::client::NmtCommand::#reset,
        heartbeat_id: #heartbeat_id, guard_time: #guard_time, longest_silence: #longest_silence, emcy_id: #emcy_id,
        emcy_texts: &[#(#emcy_texts),*],
        groups: &[#(#groups),*], tpdos: &[#(#tpdos),*], rpdos: &[#(#rpdos),*],
    })
}

fn group(
    Group {
        checks,
        writes,
        needs_save,
    }: &Group,
) -> TokenStream {
    let checks = checks.iter().map(|check| {
        let (entry, is_required) = (entry(&check.target), check.is_required);
        let [value, mask] = [check.value, check.mask].map(number);
        quote!(__tables::Check { entry: #entry, value: #value, mask: #mask, is_required: #is_required })
    });
    let writes = writes.iter().map(|write| {
        let (entry, is_optional) = (entry(&write.target), write.is_optional);
        let [first, end] = [write.after.start, write.after.end].map(number);
        let data = match &write.data {
            Data::Number { set, kept } => quote!(Number { set: #set, kept: #kept }),
            Data::Bytes(bytes) => {
                let bytes = Literal::byte_string(bytes);
                quote!(Bytes(#bytes))
            }
        };
        quote!(__tables::Write { entry: #entry, data: __tables::Data::#data, after: #first..#end, is_optional: #is_optional })
    });
    quote!(__tables::Group { checks: &[#(#checks),*], writes: &[#(#writes),*], needs_save: #needs_save })
}

fn entry(
    Target {
        address,
        name,
        size,
    }: &Target,
) -> TokenStream {
    let (index, subindex) = (address.index(), address.subindex());
    quote!(__tables::Entry { address: ::edsmith_runtime::Address::new(#index, #subindex), name: #name, size: #size })
}
