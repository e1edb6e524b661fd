//! Tells whether a node is the device of a description.

use edsmith_codegen::device::Device;
use edsmith_codegen::model::{DataType, Description, Object};
use edsmith_runtime::Address;
use edsmith_runtime::client::Identity;

use super::{Dictionary, Error, Remote};

/// A part of object 1018h, counted from 0, if the description gives it a value.
pub(super) fn part(description: &Description, n: usize) -> Option<u32> {
    number(description, Address::new(0x1018, n as u8 + 1)).map(|part| part as u32)
}

fn number(description: &Description, address: Address) -> Option<i128> {
    description.entry(address)?.start_value()?.integer(0)
}

/// How a node differs from the device. Serial numbers and minor revisions do not count: a spare
/// part has others, and behaves alike.
pub fn difference(device: &Device, found: Option<Identity>) -> Option<String> {
    let parts = <[u32; 4]>::from(found.unwrap_or_default());
    let compared = [
        ("vendor-ID", 0),
        ("product code", 0),
        ("major revision", 16),
    ];
    compared
        .into_iter()
        .enumerate()
        .find_map(|(n, (name, shift))| {
            // The header has to name these numbers even for a device that does not have them.
            let in_header = || device.description()?.info.identity[n].filter(|_| parts[n] != 0);
            let stated = part(device.description()?, n).filter(|&part| part != 0);
            let stated = stated.or_else(|| Some(in_header()?.value))? >> shift;
            let told = parts[n] >> shift;
            (stated != 0 && stated != told).then(|| match found {
                Some(_) => format!("its {name} is 0x{told:X}, not 0x{stated:X}"),
                None => "it does not tell its identity".to_owned(),
            })
        })
}

/// The devices that the node, which has this identity, may be.
pub fn recognise<'a>(
    remote: &mut Remote,
    found: Identity,
    devices: &'a [Device],
) -> Result<Vec<&'a Device>, Error> {
    narrow_down(found, devices, |address, data_type| {
        let told = data_type.map(|data_type| remote.try_read(address, data_type));
        Ok(told.transpose()?.and_then(|told| told.ok()?.integer(0)))
    })
}

/// The same, where `tell` gives what the node has in an entry of this type, if that is known.
pub(super) fn narrow_down<'a, E>(
    found: Identity,
    devices: &'a [Device],
    mut tell: impl FnMut(Address, Option<DataType>) -> Result<Option<i128>, E>,
) -> Result<Vec<&'a Device>, E> {
    let of = |device: &'a Device| Dictionary::from(device).description();
    let product = [Some(found.vendor_id), Some(found.product_code)];
    let is_product = |device: &&'a Device| [0, 1].map(|n| part(of(device), n)) == product;
    // On the bus, each node of a twin is the single model.
    let singles = devices.iter().filter(|it| it.twin_distance().is_none());
    let mut matches: Vec<_> = singles.filter(is_product).collect();

    // Models of one product differ in their revision, their type or their number of channels.
    let objects = matches.first().map(|first| of(first).objects.values());
    let counts = objects.into_iter().flatten().filter_map(fixed_count);
    for address in [Address::new(0x1018, 3), Address::new(0x1000, 0)]
        .into_iter()
        .chain(counts)
    {
        let stated = |device: &'a Device| number(of(device), address);
        if matches
            .iter()
            .all(|device| stated(device) == stated(matches[0]))
        {
            continue;
        }
        let told = tell(
            address,
            of(matches[0]).entry(address).map(|it| it.data_type),
        )?;
        if matches.iter().any(|device| stated(device) == told) {
            matches.retain(|device| stated(device) == told);
        }
    }
    Ok(matches)
}

fn fixed_count(object: &Object) -> Option<Address> {
    let count = object.entry(0).filter(|_| object.has_subindices())?;
    (!count.access.is_writable()).then_some(count.address)
}
