//! Reads the profile's objects by pin, whichever of them the description has.
//!
//! Each view of a digital object has bytes of its own, which are kept equal here. So a program that
//! leaves the pins alone, and what it has stored, see them as separate entries.

use super::table::{Analogue, Digital, Io, VIEW_BYTES};
use crate::Dictionary;
use crate::tables::{Row, Slot, Tables};
use crate::values::{Untyped, bounds};

/// The offset at which a view of an object has this group of eight pins.
#[inline(always)]
fn place(
    tables: &Tables<'_>,
    io: &Io<'_>,
    object: Digital,
    view: usize,
    group: usize,
) -> Option<u16> {
    let elements = io.digital.get(object as usize)?.get(view)?;
    // Each view's elements are twice as wide as those of the one before.
    let element = group >> view;
    if element >= elements.count.into() {
        return None;
    }
    let row = tables.row(elements.first_row + element as u16)?;
    Some(row.at + (group - (element << view)) as u16)
}

/// The offsets of a group in each view that has it, the narrowest first.
pub fn places(
    tables: &'static Tables<'static>,
    io: &Io<'_>,
    object: Digital,
    group: usize,
) -> impl Iterator<Item = u16> {
    (0..VIEW_BYTES.len()).filter_map(move |view| place(tables, io, object, view, group))
}

fn byte_at(od: &impl Dictionary, at: u16) -> u8 {
    od.bytes_from(at).first().copied().unwrap_or(0)
}

/// The bits of a group. An object that lacks it counts as having the profile's default.
#[inline(never)]
pub fn bits(od: &impl Dictionary, io: &Io<'_>, object: Digital, group: usize) -> u8 {
    // This runs for each group in each millisecond, and a build for size keeps an iterator's calls.
    let mut view = 0;
    while view < VIEW_BYTES.len() {
        if let Some(at) = place(od.__tables(), io, object, view, group) {
            return byte_at(od, at);
        }
        view += 1;
    }
    match object {
        Digital::OnChange | Digital::ErrorMode | Digital::OutputMask => u8::MAX,
        _ => 0,
    }
}

fn set_bits(od: &mut impl Dictionary, io: &Io<'_>, object: Digital, group: usize, bits: u8) {
    for at in places(od.__tables(), io, object, group) {
        od.set_bytes(at, &[bits]);
    }
}

/// Visits each group of an object that lies in the entry of `written`, with its bits there.
pub fn each_written<D: Dictionary>(
    od: &mut D,
    io: &Io<'_>,
    object: Digital,
    written: &Row,
    mut visit: impl FnMut(&mut D, usize, u8),
) {
    for (view, bytes) in io.views(object) {
        let rows = view.rows(od.__tables());
        if let Some(element) = rows.iter().position(|row| row.at == written.at) {
            for byte in 0..bytes {
                let bits = byte_at(od, written.at + byte as u16);
                visit(od, element * bytes + byte, bits);
            }
        }
    }
}

/// The objects that the bus writes, if they have several views.
fn mirrored(io: &Io<'_>) -> impl Iterator<Item = Digital> {
    let has_views = |&object: &Digital| io.views(object).filter(|it| it.0.count != 0).count() > 1;
    Digital::ALL.iter().copied().skip(1).filter(has_views)
}

/// Copies what has been written to one view into the others.
pub fn mirror(od: &mut impl Dictionary, io: &Io<'_>, written: &Row) {
    for object in mirrored(io) {
        each_written(od, io, object, written, |od, group, bits| {
            set_bits(od, io, object, group, bits);
        });
    }
}

/// Makes the views agree after they have been loaded. A bit that is not at its default has been set
/// on purpose, and so goes before the others.
pub fn reconcile(od: &mut impl Dictionary, io: &Io<'_>) {
    let tables = od.__tables();
    for object in mirrored(io) {
        for group in 0..io.groups(object) {
            let mut merged = bits(od, io, object, group);
            for at in places(tables, io, object, group).filter(|&at| od.is_variable(at)) {
                let default = tables.defaults.get(usize::from(at)).copied().unwrap_or(0);
                let value = byte_at(od, at);
                merged ^= (merged ^ value) & (value ^ default);
            }
            set_bits(od, io, object, group, merged);
        }
    }
}

#[inline(never)]
pub fn slot(od: &impl Dictionary, io: &Io<'_>, object: Analogue, channel: usize) -> Option<Slot> {
    let row = io.elements(object).rows(od.__tables()).get(channel)?;
    Some(od.slot(row))
}

/// A channel's number. An object that lacks it counts as having the profile's default.
#[inline(never)]
pub fn number(od: &impl Dictionary, io: &Io<'_>, object: Analogue, channel: usize) -> i64 {
    match (slot(od, io, object, channel), object) {
        (Some(slot), _) => od.integer(slot),
        (None, Analogue::Triggers) => 7,
        // The default of 6423h is 0, but without it nothing could switch the events on.
        (None, Analogue::ErrorMode | Analogue::Events) => 1,
        (None, _) => 0,
    }
}

/// The nearest level that an entry can hold.
pub fn clamp(slot: Slot, number: i64) -> i32 {
    let (low, high) = bounds(slot.kind);
    number.max(low).min(high).min(i32::MAX.into()) as i32
}
