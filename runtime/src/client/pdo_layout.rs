use crate::entry::Entry;
use crate::types::Scalar;
use crate::wire::cob_id::{identifier, is_valid};
use crate::{Address, Frame};

/// A PDO has 64 bits, and an entry at least one.
pub(super) const MOST_ENTRIES: usize = 64;

/// A PDO's COB-ID and mapping, where they are known only when the program runs.
///
/// [`Client::tpdo_layout`](super::Client::tpdo_layout) reads one from a device.
///
/// ```
/// use edsmith_runtime::client::PdoLayout;
/// use edsmith_runtime::entry::{Entry, ReadOnly};
///
/// const POSITION: Entry<i32, ReadOnly> = Entry::new(0x6020, 1);
/// const SPEED: Entry<i16, ReadOnly> = Entry::new(0x6030, 1);
///
/// let layout = PdoLayout::new(0x185, &[SPEED.mapping(), POSITION.mapping()]).unwrap();
/// let values = layout.decode(&"185#FEFF10270000".parse().unwrap()).unwrap();
/// assert_eq!((values.get(POSITION), values.get(SPEED)), (Some(10_000), Some(-2)));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PdoLayout {
    cob_id: u32,
    entries: [u32; MOST_ENTRIES],
    count: u8,
}

/// The data of a PDO, with the layout that tells what it holds.
#[derive(Clone, Copy, Debug)]
pub struct PdoValues<'a> {
    mapping: &'a [u32],
    frame: Frame,
}

fn length(mapping: u32) -> u32 {
    mapping & 0xFF
}

pub(super) fn fits_a_pdo(mapping: &[u32]) -> bool {
    mapping.len() <= MOST_ENTRIES && mapping.iter().copied().map(length).sum::<u32>() <= 64
}

impl PdoLayout {
    /// The layout of entries as [`Entry::mapping`] gives them, or `None` if they exceed 64 bits.
    pub fn new(cob_id: u32, mapping: &[u32]) -> Option<Self> {
        let mut entries = [0; MOST_ENTRIES];
        entries.get_mut(..mapping.len())?.copy_from_slice(mapping);
        fits_a_pdo(mapping).then_some(Self {
            cob_id,
            entries,
            count: mapping.len() as u8,
        })
    }

    /// The COB-ID, with its flags.
    pub const fn cob_id(&self) -> u32 {
        self.cob_id
    }

    /// The mapped entries, in their order in the frame.
    pub fn mapping(&self) -> &[u32] {
        self.entries.get(..self.count.into()).unwrap_or_default()
    }

    /// The values in a frame, if it is this PDO. No frame is one whose COB-ID is not valid.
    pub fn decode(&self, frame: &Frame) -> Option<PdoValues<'_>> {
        let is_it = is_valid(self.cob_id) && frame.key == identifier(self.cob_id);
        is_it.then(|| PdoValues {
            mapping: self.mapping(),
            frame: *frame,
        })
    }
}

impl PdoValues<'_> {
    /// The entry's value, or `None` if it is not mapped whole or the frame ends before it does.
    pub fn get<T: Scalar, A, D>(&self, entry: Entry<T, A, D>) -> Option<T> {
        let mut end = 0;
        for &mapping in self.mapping {
            let start = end;
            end += length(mapping);
            if Address::of_mapping(mapping) == entry && length(mapping) >= T::BITS.into() {
                let raw = u64::from_le_bytes(self.frame.mailbox()).checked_shr(start)?;
                return (end as usize <= 8 * self.frame.data().len()).then(|| T::from_raw(raw));
            }
        }
        None
    }
}
