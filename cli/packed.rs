//! The files that `build.rs` compresses into the program, of which they would be a quarter.

use edsmith_codegen::project::Files;

pub static TEMPLATES: Packed = include!(concat!(env!("OUT_DIR"), "/templates.rs"));
pub static SOURCES: Packed = include!(concat!(env!("OUT_DIR"), "/sources.rs"));

pub struct Packed {
    /// Each file's name and length, in the order of the stream.
    lengths: &'static [(&'static str, usize)],
    deflated: &'static [u8],
}

impl Packed {
    pub fn files(&self) -> Files {
        let bytes = miniz_oxide::inflate::decompress_to_vec(self.deflated);
        let bytes = bytes.expect("build.rs has written a whole stream");
        let (mut files, mut rest) = (Files::new(), bytes.as_slice());
        for &(name, length) in self.lengths {
            files.insert(name.into(), rest[..length].into());
            rest = &rest[length..];
        }
        files
    }
}
