//! Tells whether a node is the device of a description.

use edsmith_codegen::device::Device;
use edsmith_codegen::model::Description;
use edsmith_runtime::Address;
use edsmith_runtime::client::Identity;

use super::Dictionary;

/// The keys of `[DeviceInfo]` that repeat sub-indices 1 to 3 of object 1018h.
pub(super) const KEYS: [&str; 3] = ["VendorNumber", "ProductNumber", "RevisionNumber"];

/// The identity that a description states. A part is 0 where it states none.
pub(super) fn stated(device: &Device, description: &Description) -> Identity {
    let part = |n: usize| {
        let entry = description.entry(Address::new(0x1018, n as u8 + 1));
        let in_dictionary = entry.and_then(|entry| entry.start_value()?.integer(0));
        let in_header = || device.eds.info_number(KEYS.get(n)?);
        let part = in_dictionary.filter(|&part| part != 0).or_else(in_header);
        part.unwrap_or(0) as u32
    };
    std::array::from_fn(part).into()
}

/// How a node differs from the device. Serial numbers and minor revisions do not count: a spare
/// part has others, and behaves alike.
pub fn difference(device: &Device, found: Option<Identity>) -> Option<String> {
    let stated = stated(device, Dictionary::from(device).description());
    let parts = |id: Identity| [id.vendor_id, id.product_code, id.revision >> 16];
    let Some(found) = found else {
        return (parts(stated) != [0; 3]).then(|| "it does not tell its identity".to_owned());
    };
    let names = ["vendor-ID", "product code", "major revision"].into_iter();
    let mut parts = names.zip(parts(stated).into_iter().zip(parts(found)));
    let (name, (stated, found)) =
        parts.find(|(_, (stated, found))| *stated != 0 && stated != found)?;
    Some(format!("its {name} is 0x{found:X}, not 0x{stated:X}"))
}

/// The devices that a node of this identity may be: those of its product, and among them those of
/// its revision if there are any.
pub fn recognise(devices: &[Device], found: Identity) -> Vec<&Device> {
    let of = |device: &Device| stated(device, Dictionary::from(device).description());
    let product = |id: Identity| (id.vendor_id, id.product_code);
    let is_product = |device: &&Device| product(of(device)) == product(found);
    let mut matches: Vec<_> = devices.iter().filter(is_product).collect();
    if matches
        .iter()
        .any(|device| of(device).revision == found.revision)
    {
        matches.retain(|device| of(device).revision == found.revision);
    }
    matches
}
