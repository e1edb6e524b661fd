//! The [`canopen_device`](macro@canopen_device) attribute: a typed CANopen object dictionary from
//! an EDS, DCF, XDD, XDC or behaviour file. [`canopen_network`](macro@canopen_network) makes
//! a process image of a network file. The generated code needs the crate `edsmith-runtime`.

use std::path::{Path, PathBuf};

use edsmith_codegen::Generator;
use edsmith_codegen::emit::{Declaration, emit_network};
use proc_macro::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Data, DeriveInput, Error, Fields, Ident, LitStr, Token};

/// Makes a unit struct the object dictionary of the device in a file.
///
/// The path is relative to the crate's `Cargo.toml`. For a behaviour file with variants, add
/// `variant = "name"`. In place of a path, give the name of a built-in device, such as `"tr-lmp30"`.
///
/// ```
/// use edsmith_macros::canopen_device;
/// use edsmith_runtime::Dictionary;
///
/// #[canopen_device("examples/thermometer.eds")]
/// pub struct Thermometer;
///
/// let mut od = Thermometer::new();
/// od.set_temperature(215);
/// assert_eq!(od.get(thermometer::TEMPERATURE), 215i16);
/// assert_eq!(od.get(thermometer::X2000_00), 215);
/// ```
///
/// The struct gets a getter for each entry, and a setter for each that can change. It implements
/// `Dictionary`, `Clone`, `Debug`, `Default`, `PartialEq` and `Eq`. A module with the struct's name in
/// snake case holds a typed constant for each entry, a struct for each default TPDO, and an enum or a
/// flags type for each entry with named choices or bits.
#[proc_macro_attribute]
pub fn canopen_device(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand(arguments, item)
        .unwrap_or_else(Error::into_compile_error)
        .into()
}

/// Makes a unit struct the state of the network in a file, for a `Supervisor`.
///
/// The path is relative to the crate's `Cargo.toml`.
///
/// ```
/// use edsmith_runtime::client::Supervisor;
///
/// #[edsmith_macros::canopen_network("examples/machine.toml")]
/// pub struct Machine;
///
/// let supervisor = Supervisor::new(Machine::new());
/// assert_eq!(machine::boom::NODE_ID, 5);
/// assert_eq!(supervisor.inputs().boom.position_value_1_in_mm(), None);
/// ```
///
/// The inputs and the outputs have a field for each node. That has a getter for each entry of the
/// TPDOs that the file names, another in the entry's unit, and a setter for each entry of the RPDOs.
#[proc_macro_attribute]
pub fn canopen_network(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand_network(arguments, item)
        .unwrap_or_else(Error::into_compile_error)
        .into()
}

struct Arguments {
    path: LitStr,
    variant: Option<LitStr>,
}

impl Parse for Arguments {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let usage = "expected the path of a description, as in `#[canopen_device(\"device.eds\")]`";
        let path = input
            .parse()
            .map_err(|error| Error::new(error.span(), usage))?;
        let mut variant = None;
        if input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            let key: Ident = input.parse()?;
            if key != "variant" {
                return Err(Error::new(
                    key.span(),
                    "the only option is `variant = \"name\"`",
                ));
            }
            input.parse::<Token![=]>()?;
            variant = Some(input.parse()?);
            input.parse::<Option<Token![,]>>()?;
        }
        Ok(Self { path, variant })
    }
}

fn declaration(item: TokenStream, usage: &str) -> syn::Result<Declaration> {
    let item: DeriveInput = syn::parse(item).map_err(|error| Error::new(error.span(), usage))?;
    let is_unit = matches!(&item.data, Data::Struct(data) if matches!(data.fields, Fields::Unit));
    if !is_unit || !item.generics.params.is_empty() {
        return Err(Error::new(item.ident.span(), usage));
    }
    let attributes = item.attrs;
    Ok(Declaration {
        attributes: quote!(#(#attributes)*),
        visibility: item.vis.into_token_stream(),
        name: item.ident,
        lexer: |code| code.parse::<TokenStream>().ok().map(Into::into),
    })
}

fn expand(arguments: TokenStream, item: TokenStream) -> syn::Result<proc_macro2::TokenStream> {
    let Arguments { path, variant } = syn::parse(arguments)?;
    let usage = "`#[canopen_device]` goes on a unit struct, such as `pub struct Sensor;`";
    let declaration = declaration(item, usage)?;
    let at_path = |error| Error::new(path.span(), error);

    let mut generator = Generator::new(path.value(), &declaration.name.to_string());
    if let Some(variant) = variant {
        generator = generator.variant(&variant.value());
    }
    let device = generator.load(&crate_folder()).map_err(at_path)?;
    let code = edsmith_codegen::generator::tokens(&device, &declaration).map_err(at_path)?;
    Ok(depending_on(device.paths(), code))
}

fn expand_network(
    arguments: TokenStream,
    item: TokenStream,
) -> syn::Result<proc_macro2::TokenStream> {
    let usage = "expected the path of a network file, as in `#[canopen_network(\"machine.toml\")]`";
    let path: LitStr = syn::parse(arguments).map_err(|error| Error::new(error.span(), usage))?;
    let usage = "`#[canopen_network]` goes on a unit struct, such as `pub struct Machine;`";
    let declaration = declaration(item, usage)?;
    if declaration.name == "Inputs" || declaration.name == "Outputs" {
        let message = "the process image has this name; choose another";
        return Err(Error::new(declaration.name.span(), message));
    }
    let loaded = Generator::new(path.value(), "").load_network(&crate_folder());
    let (network, paths) = loaded.map_err(|error| Error::new(path.span(), error))?;
    let code = emit_network(&network, &declaration);
    Ok(depending_on(paths.iter().map(PathBuf::as_path), code))
}

fn crate_folder() -> PathBuf {
    PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default())
}

/// The compiler rebuilds a crate when a file that it includes changes.
fn depending_on<'a>(
    paths: impl Iterator<Item = &'a Path>,
    code: proc_macro2::TokenStream,
) -> proc_macro2::TokenStream {
    let inputs = paths.map(|input| crate_folder().join(input));
    let inputs = inputs.filter(|it| it.is_file());
    let inputs = inputs.map(|input| input.to_string_lossy().into_owned());
    quote! {
        #(const _: &[u8] = ::core::include_bytes!(#inputs);)*
        #code
    }
}

/// The examples of the manual run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/dictionary.md")]
#[doc = include_str!("../../docs/io.md")]
#[doc = include_str!("../../docs/runtime.md")]
struct Manual;
