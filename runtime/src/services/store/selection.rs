use crate::tables::{ABSENT, Role, Row, Tables, Traits};

/// Which stored values a rewrite takes from the dictionary, and which it drops. It keeps the rest.
///
/// A set of groups has a bit for each sub-index of 1010h and 1011h.
#[derive(Clone, Copy)]
pub struct Selection {
    /// Writes what these groups save.
    writes_saved: u8,
    /// Drops what these groups save, and what those restore.
    drops_saved: u8,
    drops_restored: u8,
    /// Writes the value at this offset, unless that is an absent one's.
    writes_value: u16,
}

impl Selection {
    /// Writes only the values that the node keeps by itself, as every rewrite does.
    pub const KEPT: Self = Self {
        writes_saved: 0,
        drops_saved: 0,
        drops_restored: 0,
        writes_value: ABSENT.at,
    };

    /// Also drops what the group restores without saving it.
    pub const fn save(group: u8) -> Self {
        Self {
            writes_saved: group,
            ..Self::restore(group)
        }
    }

    pub const fn restore(group: u8) -> Self {
        Self {
            drops_restored: group,
            ..Self::KEPT
        }
    }

    /// Drops all that a group saves or restores.
    pub const fn discard(group: u8) -> Self {
        Self {
            drops_saved: group,
            ..Self::restore(group)
        }
    }

    pub const fn value(at: u16) -> Self {
        Self {
            writes_value: at,
            ..Self::KEPT
        }
    }

    pub fn saves(self, group: u8) -> bool {
        self.writes_saved & group != 0
    }

    pub fn writes(self, tables: &Tables<'_>, row: &Row, traits: &Traits) -> bool {
        // 1020h goes along with any value, or a stored stamp would outlive the change.
        let is_single = |at| at == row.at || traits.role == Role::ConfigurationStamp;
        self.saves(traits.saved_by)
            || (tables.has_role(Role::Kept) && traits.role == Role::Kept)
            || (tables.storage.saves_on_write
                && traits.saved_by != 0
                && self.writes_value != ABSENT.at
                && is_single(self.writes_value))
    }

    /// For a value that is not written.
    pub fn drops(self, traits: &Traits) -> bool {
        (traits.saved_by & self.drops_saved) | (traits.restored_by & self.drops_restored) != 0
    }
}
