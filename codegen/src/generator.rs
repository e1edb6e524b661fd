//! The one way from a file to Rust, for the macro, `edsmith expand` and build scripts.

use std::fmt;
use std::path::{Path, PathBuf};

use proc_macro2::TokenStream;

use crate::built_in;
use crate::device::{self, Device, Unusable};
use crate::diagnostic::Diagnostic;
use crate::emit::{self, Declaration};
use crate::network::{self, Network};

/// Generates what `#[canopen_device]` does, from a build script.
///
/// ```no_run
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let out = std::path::Path::new(&std::env::var("OUT_DIR")?).join("sensor.rs");
/// edsmith_codegen::Generator::new("sensor.eds", "Sensor").write_to(out)?;
/// # Ok(()) }
/// ```
///
/// The crate then says `include!(concat!(env!("OUT_DIR"), "/sensor.rs"));`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Generator {
    path: PathBuf,
    #[cfg_attr(not(feature = "format"), allow(dead_code))]
    type_name: String,
    variant: Option<String>,
}

/// Why a file could not be read, or no code was generated. Each line is `file:line:column: cause`.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    pub(crate) fn unreadable(path: &Path, cause: &std::io::Error) -> Self {
        Self(format!("cannot read {}: {cause}", path.display()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// As `Display`, since that is what a build script's `main` prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl From<Unusable<'_>> for Error {
    fn from(
        Unusable {
            source,
            diagnostics,
        }: Unusable<'_>,
    ) -> Self {
        let lines = diagnostics.iter().map(|finding| {
            let (line, column) = source.position(finding.span.start);
            let help = finding
                .help
                .as_ref()
                .map(|help| format!("\n  help: {help}"));
            format!(
                "{}:{line}:{column}: {}{}",
                source.path,
                finding.message,
                help.unwrap_or_default()
            )
        });
        Self(lines.collect::<Vec<_>>().join("\n"))
    }
}

impl Generator {
    /// A generator of the public struct `type_name`, from an EDS, DCF, XDD, XDC or behaviour file,
    /// or from the name of a built-in device.
    pub fn new(path: impl AsRef<Path>, type_name: &str) -> Self {
        Self {
            path: path.as_ref().into(),
            type_name: type_name.into(),
            variant: None,
        }
    }

    /// Chooses one of a behaviour file's variants.
    pub fn variant(mut self, name: &str) -> Self {
        self.variant = Some(name.into());
        self
    }

    /// Loads the device, whose paths are relative to `folder` and shown as they were given.
    #[doc(hidden)]
    pub fn load(&self, folder: &Path) -> Result<Device, Error> {
        let read = |path: &Path| device::read_file(&folder.join(path));
        let name = self
            .path
            .to_str()
            .filter(|it| built_in::is_name(it) && !folder.join(it).is_file());
        if let Some(name) = name {
            let device = built_in::find(name).ok_or_else(|| Error(built_in::unknown(name)))?;
            return match self.variant {
                Some(_) => Err(Error(
                    "a built-in device has no variants: each has its own name".into(),
                )),
                None => Ok(device),
            };
        }
        if network::is_network(&self.path, &read) {
            let path = self.path.display();
            return Err(Error(format!(
                "{path} is a network; `#[canopen_network]` takes those"
            )));
        }
        Device::load(&self.path, self.variant.as_deref(), &read)
            .map_err(|error| Error::unreadable(&folder.join(&self.path), &error))
    }

    /// Loads a network in the same way, and gives the files that it is read from.
    #[doc(hidden)]
    pub fn load_network(&self, folder: &Path) -> Result<(Network, Vec<PathBuf>), Error> {
        let file = network::load(&self.path, &|path| device::read_file(&folder.join(path)));
        let mut file = file.map_err(|error| Error::unreadable(&folder.join(&self.path), &error))?;
        file.diagnostics.retain(Diagnostic::is_error);
        let (source, diagnostics) = (&file.source, file.diagnostics);
        let network = file.network.ok_or(Unusable {
            source,
            diagnostics,
        })?;
        Ok((network, file.paths))
    }

    /// The formatted source.
    #[cfg(feature = "format")]
    pub fn source(&self) -> Result<String, Error> {
        self.source_of(&self.load(Path::new(""))?)
    }

    /// Writes the formatted source, and tells Cargo to run the build script again when an input changes.
    #[cfg(feature = "format")]
    pub fn write_to(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let device = self.load(Path::new(""))?;
        for input in device.paths().filter(|path| path.is_file()) {
            println!(
                "cargo::rerun-if-changed={}",
                crate::diagnostic::printable(&input.to_string_lossy())
            );
        }
        let path = path.as_ref();
        std::fs::write(path, self.source_of(&device)?)
            .map_err(|error| Error(format!("cannot write {}: {error}", path.display())))
    }

    #[doc(hidden)]
    #[cfg(feature = "format")]
    pub fn source_of(&self, device: &Device) -> Result<String, Error> {
        self.formatted(|declaration| tokens(device, declaration))
    }

    #[doc(hidden)]
    #[cfg(feature = "format")]
    pub fn formatted(
        &self,
        emit: impl FnOnce(&Declaration) -> Result<TokenStream, Error>,
    ) -> Result<String, Error> {
        let name = syn::parse_str(&self.type_name).map_err(|_| {
            Error(format!(
                "{:?} cannot be the name of a Rust type",
                self.type_name
            ))
        })?;
        let declaration = Declaration {
            attributes: TokenStream::new(),
            visibility: quote::quote!(pub),
            name,
            lexer: |code| code.parse().ok(),
        };
        let file = syn::parse2(emit(&declaration)?).expect("the emitter makes valid Rust");
        Ok(prettyplease::unparse(&file))
    }
}

pub fn tokens(device: &Device, declaration: &Declaration) -> Result<TokenStream, Error> {
    Ok(emit::emit(device, &device.plan()?, declaration))
}
