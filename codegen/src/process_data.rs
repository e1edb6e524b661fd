//! Tells outputs, commands and set-points from parameters.
//!
//! Such process data must not come back from a save or from a file, since that could move a
//! machine. The access type does not tell: most files declare it `rw`.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use crate::behaviour::reference;
use crate::device::Device;
use crate::model::pdo::{Direction, MAX_PDOS};
use crate::model::{Address, Description, Entry};

/// Starts a line of a DCF that names process data which is to count as parameters, as `saved-by`
/// does in a behaviour file.
pub const PARAMETERS_COMMENT: &str = "; edsmith parameters:";

/// The objects of CiA 406 that are settings, whatever a file says of their direction.
pub const ENCODER_SETTINGS: RangeInclusive<u16> = 0x6000..=0x64FF;

/// Indices as on the first axis, and their sub-indices.
type Table = &'static [(RangeInclusive<u16>, RangeInclusive<u8>)];

const VARIABLE: RangeInclusive<u8> = 0..=0;
const ELEMENTS: RangeInclusive<u8> = 1..=0xFE;

const CIA_401: Table = &[
    (0x6200..=0x6200, ELEMENTS), // digital outputs, by 8
    (0x6220..=0x6227, ELEMENTS), // digital outputs, singly
    (0x6300..=0x6300, ELEMENTS), // digital outputs, by 16
    (0x6320..=0x6320, ELEMENTS), // digital outputs, by 32
    (0x6410..=0x6414, ELEMENTS), // analogue outputs: 8, 16, 32 bits, real, and the maker's type
];

const CIA_402: Table = &[
    (0x6040..=0x6040, VARIABLE), // controlword
    (0x6042..=0x6042, VARIABLE), // target velocity of the velocity mode
    (0x6060..=0x6060, VARIABLE), // mode of operation
    (0x6071..=0x6071, VARIABLE), // target torque
    (0x607A..=0x607A, VARIABLE), // target position
    (0x60B0..=0x60B2, VARIABLE), // offsets to the target position, velocity and torque
    (0x60B8..=0x60B8, VARIABLE), // touch probe command
    (0x60C1..=0x60C1, 0..=0xFE), // set-points to interpolate
    (0x60C4..=0x60C4, 6..=6),    // the command that clears their buffer
    (0x60EA..=0x60EA, VARIABLE), // commutation angle
    (0x60FE..=0x60FE, 0..=1),    // digital outputs; sub-index 2 is their mask, a parameter
    (0x60FF..=0x60FF, VARIABLE), // target velocity
];

/// A node has up to eight logical devices, such as axes, whose objects lie this far apart.
const AXIS_DISTANCE: u16 = 0x800;
const AXES: u16 = 8;
const DEVICE_TYPE: Address = Address::new(0x1000, 0);
const FIRST_AXIS_TYPE: u16 = 0x67FF;
const FIRST_CONTROLWORD: u16 = 0x6040;

/// The writable entries that are process data, unless a behaviour file says otherwise.
pub fn classify(description: &Description, is_encoder: bool) -> BTreeSet<Address> {
    let of_profiles = (0..AXES).flat_map(|axis| of_profiles(description, axis * AXIS_DISTANCE));
    let addresses = of_profiles.chain(mapped_by_default_rpdos(description));
    let is_writable = |address| description.entry(address).map(|it| it.access.is_writable());
    addresses
        .filter(|&address| is_writable(address) == Some(true))
        .filter(|address| !(is_encoder && ENCODER_SETTINGS.contains(&address.index())))
        .collect()
}

/// What a behaviour file has the device store, or a DCF names after [`PARAMETERS_COMMENT`].
pub fn declared_parameters(device: &Device) -> BTreeSet<Address> {
    let Some(description) = device.description() else {
        return BTreeSet::new();
    };
    let rules = device.behaviour.iter().flat_map(|it| &it.content.entries);
    let stored = rules.filter(|(_, rules)| {
        rules.saved_on_write || rules.saved_by.as_ref().is_some_and(|it| !it.is_empty())
    });
    let stored = stored.flat_map(|(name, _)| reference::all(description, name).unwrap_or_default());

    let lines = device.eds.source.text.lines();
    let lists = lines.filter_map(|line| line.strip_prefix(PARAMETERS_COMMENT));
    let words: BTreeSet<_> = lists.flat_map(|list| list.split([',', ' '])).collect();
    let addresses = description.entries().map(|entry| entry.address);
    let named = addresses.filter(|address| words.contains(address.to_string().as_str()));
    stored.chain(named).collect()
}

fn of_profiles(description: &Description, offset: u16) -> impl Iterator<Item = Address> {
    let rows = tables_of(description, offset).iter().copied().flatten();
    rows.flat_map(move |(indices, subindices)| {
        let indices = indices.start() + offset..=indices.end() + offset;
        let objects = description.objects.range(indices);
        let addresses = objects.flat_map(|(_, it)| it.entries.iter().map(|entry| entry.address));
        addresses.filter(|address| subindices.contains(&address.subindex()))
    })
}

/// The tables for the axis at this offset. Many files name no profile, and then the objects tell.
fn tables_of(description: &Description, offset: u16) -> &'static [Table] {
    let profile_in = |address| {
        let device_type = description.entry(address)?.start_value()?.integer(0)?;
        Some(device_type as u16).filter(|profile| ![0, 301].contains(profile))
    };
    let axis_type = Address::new(FIRST_AXIS_TYPE + offset, 0);
    let controlword = description.objects.get(&(FIRST_CONTROLWORD + offset));
    let has_controlword = controlword.is_some_and(|object| !object.has_subindices());
    match profile_in(axis_type).or_else(|| profile_in(DEVICE_TYPE)) {
        Some(402) => &[CIA_402],
        None if has_controlword => &[CIA_402],
        Some(401) if has_controlword => &[CIA_401, CIA_402],
        Some(401) | None => &[CIA_401],
        Some(_) => &[],
    }
}

/// An RPDO counts even while it is switched off: its mapping still shows what the entries are for.
fn mapped_by_default_rpdos(description: &Description) -> impl Iterator<Item = Address> {
    let first = Direction::Receive.mapping(0);
    let mappings = description.objects.range(first..first + MAX_PDOS);
    mappings.flat_map(|(_, mapping)| {
        // 254 and 255 mark a multiplexed PDO, which has no list.
        let count = mapping.entry(0).and_then(default).filter(|&it| it < 254);
        let slots = (1..=count.unwrap_or(0) as u8).filter_map(|slot| default(mapping.entry(slot)?));
        slots.map(|slot| Address::new((slot >> 16) as u16, (slot >> 8) as u8))
    })
}

/// A DCF may give a configured value only.
fn default(entry: &Entry) -> Option<i128> {
    let located = entry.default.as_ref().or(entry.value.as_ref())?;
    located.value.integer(0)
}
