//! Makes the image of an update from a program's ELF file, and checks one.

use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePublicKey};
use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use edsmith_runtime::update::{Header, Label, Status, identification};
use elf::ElfBytes;
use elf::abi::PT_LOAD;
use elf::endian::AnyEndian;

/// More than any chip with a bootloader has.
const LARGEST_PROGRAM: u64 = 16 << 20;

/// What goes into the program's slot. It ends in its label.
pub fn program_in(file: &[u8]) -> Result<Vec<u8>, String> {
    let unreadable = |error| format!("it is no ELF file that can be read: {error}");
    let elf = ElfBytes::<AnyEndian>::minimal_parse(file).map_err(unreadable)?;
    let mut parts = Vec::new();
    for segment in elf.segments().into_iter().flatten() {
        if segment.p_type == PT_LOAD && segment.p_filesz != 0 {
            let bytes = elf.segment_data(&segment).map_err(unreadable)?;
            parts.push((segment.p_paddr, bytes));
        }
    }
    parts.sort_by_key(|part| part.0);
    let label = parts.last().and_then(|part| Label::of(part.1));
    let label = label.ok_or("it is no program of a crate from `edsmith new --bootloader`")?;
    let (start, room) = (label.map().program_start, label.map().slot_size);

    // What lies before the slot is the bootloader.
    let mut program = Vec::new();
    for (address, bytes) in parts {
        let skipped = u64::from(start).saturating_sub(address);
        let Some(bytes @ [_, ..]) = bytes.get(skipped as usize..) else {
            continue;
        };
        let offset = address.saturating_sub(start.into());
        let end = offset.saturating_add(bytes.len() as u64);
        if offset < program.len() as u64 || end > LARGEST_PROGRAM.min(room.into()) {
            return Err(format!("its part at {address:#X} has no place in the slot"));
        }
        program.resize(offset as usize, 0xFF);
        program.extend(bytes);
    }
    Ok(program)
}

pub struct SecretKey(SigningKey);

impl SecretKey {
    pub fn from_pem(pem: &str) -> Result<Self, String> {
        let key = SigningKey::from_pkcs8_pem(pem).map(Self);
        key.map_err(|_| {
            "it is no secret Ed25519 key in the PEM format, without a password; \
             `openssl genpkey -algorithm ed25519` makes one"
                .into()
        })
    }

    pub fn public_half(&self) -> [u8; 32] {
        self.0.verifying_key().to_bytes()
    }
}

/// The key in its usual spelling, which is the one that firmware reads.
pub fn public_key_pem(pem: &str) -> Result<String, String> {
    let key = VerifyingKey::from_public_key_pem(pem).ok();
    let key = key.filter(|key| !key.is_weak());
    let pem = key.and_then(|key| key.to_public_key_pem(LineEnding::LF).ok());
    pem.ok_or_else(|| {
        "it is no public Ed25519 key in the PEM format; `openssl pkey -in SECRET -pubout` makes one"
            .into()
    })
}

pub fn make(program: &[u8], key: Option<&SecretKey>) -> Result<(Header, Vec<u8>), String> {
    let mut header = Header::for_program(program).ok_or("it does not end in its label")?;
    if let Some(own) = header.label.key() {
        // The device would run this program, and never take another.
        if !VerifyingKey::from_bytes(own).is_ok_and(|key| !key.is_weak()) {
            return Err("its public key is no valid Ed25519 key".into());
        } else if key.is_none() {
            return Err("it has a public key, so its image needs --secret-key".into());
        }
    }
    let signed = header.signed().concat();
    if let Some(SecretKey(key)) = key {
        header.signature = key.sign(&[&signed, program].concat()).to_bytes();
    }
    Ok((header, [&signed[..], &header.signature, program].concat()))
}

/// The header of an intact image, or `None` if the image is in some other maker's format.
pub fn check(image: &[u8]) -> Result<Option<Header>, String> {
    if program_in(image).is_ok() {
        return Err("it is a program's ELF file; `edsmith image` makes its image".into());
    } else if image.is_empty() {
        return Err("it is empty".into());
    } else if !Header::is_edsmiths(image) {
        return Ok(None);
    }
    let header = Header::read(image).map_err(|status| status.to_string())?;
    let program = &image[Header::LEN..];
    let is_intact = program.len() == header.program_len() as usize
        && identification(program) == header.identification();
    (is_intact.then_some(Some(header))).ok_or_else(|| Status::DAMAGED.to_string())
}
