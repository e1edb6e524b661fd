//! How a board's flash is shared among the bootloader, two slots and the storage.

use edsmith_runtime::update::{CHUNK, Label};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Board, Error};

/// `[bootloader]` in a board's manifest.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Manifest {
    /// A type in `edsmith_firmware::bootloader`.
    chip: String,
    flash_start: u32,
    pub flash_kib: u16,
    ram_kib: u16,
    /// The bootloader's own.
    kib: u16,
    most_slot_kib: Option<u16>,
    /// The flash starts with the second stage of an RP2040's boot.
    #[serde(default)]
    boot2: bool,
}

/// The smallest device takes about this much, and the check of a signature this much more.
const LEAST_SLOT_KIB: usize = 20;
const SIGNATURE_KIB: usize = 40;

/// The variable `bootloader` of the templates.
pub fn context(board: &Board, storage_kib: usize, has_key: bool) -> Result<Value, Error> {
    let name = &board.name;
    let refuse = |reason: String| Err(Error(format!("the board `{name}` {reason}")));
    let Some(chip) = (board.manifest.bootloader.as_ref()).filter(|_| !board.is_format_1()) else {
        return refuse(
            "has no bootloader; `bluepill`, `feather-rp2040-can` and `nucleo-g474re` have one, and \
             a board of your own needs `[bootloader]` in its board.toml"
                .into(),
        );
    };
    if name.len() > Label::TEXT_LEN {
        let most = Label::TEXT_LEN;
        return refuse(format!(
            "has a longer name than an image holds: {most} bytes"
        ));
    }
    let page_kib = (board.manifest.page_kib).map_or(1, |kib| usize::from(kib.get()));
    // Four marks for each page and three more, and then a page for the request.
    let state_kib = |slot_kib: usize| {
        let marks = 3 + 4 * slot_kib / page_kib;
        ((marks * CHUNK).div_ceil(page_kib * 1024) + 1) * page_kib
    };
    let (own_kib, flash_kib) = (usize::from(chip.kib), usize::from(chip.flash_kib));
    let fits = |&slot_kib: &usize| {
        own_kib + state_kib(slot_kib) + 2 * slot_kib + page_kib + storage_kib <= flash_kib
    };
    let most_kib = chip.most_slot_kib.map_or(flash_kib, usize::from);
    let slot_kib = (0..=most_kib).step_by(page_kib).take_while(fits).last();
    let slot_kib = slot_kib.unwrap_or(0);
    if slot_kib < LEAST_SLOT_KIB {
        return refuse(format!(
            "has no room for two programs beside {storage_kib} KiB of storage: each could take \
             {slot_kib} KiB"
        ));
    } else if has_key && slot_kib < LEAST_SLOT_KIB + SIGNATURE_KIB {
        return refuse(format!(
            "has no room to check signatures: a program may take {slot_kib} KiB, and that check \
             needs about {SIGNATURE_KIB}"
        ));
    }
    let address = |kib: usize| {
        let address = u64::from(chip.flash_start) + kib as u64 * 1024;
        format!("0x{:04X}_{:04X}", address >> 16, address & 0xFFFF)
    };
    Ok(json!({
        "chip": chip.chip,
        "board": name.escape_default().to_string(),
        "boot2": chip.boot2,
        "ram_kib": chip.ram_kib,
        "flash_start": address(0),
        "state_start": address(own_kib),
        "program_start": address(own_kib + state_kib(slot_kib)),
        "slot_kib": slot_kib,
        "flash_end": address(flash_kib),
        "has_key": has_key,
    }))
}

/// `context` is what the function of that name has given.
pub fn notes(context: &Value, product: Option<[u32; 2]>) -> impl Iterator<Item = String> + use<> {
    let is_tight = |kib: &u64| *kib < 2 * LEAST_SLOT_KIB as u64;
    let tight = context["slot_kib"].as_u64().filter(is_tight).map(|kib| {
        format!(
            "A program may take {kib} KiB here, which only a small device stays within. If the link \
            says that it \"will not fit in region 'FLASH'\", leave out services or choose a larger board."
        )
    });
    let nameless = product.filter(|product| product.contains(&0)).map(|_| {
        "warning: the vendor-ID or the product code is 0, so the device may take another product's \
        image; set them with --vendor-id and --product-code."
            .to_owned()
    });
    tight.into_iter().chain(nameless)
}
