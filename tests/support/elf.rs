//! What an ELF file takes of a microcontroller.

use elf::ElfBytes;
use elf::abi::{SHF_ALLOC, SHF_EXECINSTR, SHF_WRITE, SHT_NOBITS};
use elf::endian::LittleEndian;

#[derive(Default)]
pub struct Size {
    pub flash: u32,
    pub ram: u32,
    /// The part of the flash that is not code.
    pub constants: u32,
}

pub fn size_of(elf: &[u8]) -> Size {
    let mut size = Size::default();
    let elf = ElfBytes::<LittleEndian>::minimal_parse(elf).unwrap();
    let (headers, names) = elf.section_headers_with_strtab().unwrap();
    for header in headers.unwrap() {
        let name = names.unwrap().get(header.sh_name as usize).unwrap();
        let (flags, len) = (header.sh_flags as u32, header.sh_size as u32);
        // The ESP32 has sections that only skip addresses, one for the stack, and code in RAM.
        if flags & SHF_ALLOC == 0
            || name.contains("dummy")
            || name.contains("gap")
            || name == ".stack"
        {
            continue;
        }
        if flags & SHF_WRITE != 0 || name.starts_with(".rwtext") || name == ".trap" {
            size.ram += len;
        }
        if header.sh_type != SHT_NOBITS {
            size.flash += len;
            size.constants += if flags & SHF_EXECINSTR == 0 { len } else { 0 };
        }
    }
    size
}
