//! RPDOs, with their length errors and deadlines.

use super::mapping::Field;
use super::{LAST_SYNCHRONOUS, Link};

use crate::services::clock::Watch;
use crate::services::{Context, Written};
use crate::tables::condition::{RPDO_LONG, RPDO_SHORT, RPDO_TIMEOUT};
use crate::tables::{Kind, Layout, Pool, Row, Tables, WORD, pdo_field};
use crate::values::{copy, load, store};
use crate::zero::{state, zeros};
use crate::{Dictionary, Frame};

/// How the last frame compared with the mapping.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Length {
    Right,
    Short,
    Long,
}

zeros!(Length = Self::Right);

state! {
    #[repr(C)]
    struct Rpdo<L: Layout> {
        length: Length,
        deadline: Watch,
        /// The link's data waits for the next SYNC.
        is_waiting: bool,
        link: Link<L>,
    }
}

state! {
    #[repr(C)]
    pub struct Rpdos<L: Layout> {
        /// Some RPDO may be waiting for a SYNC.
        has_waiting: bool,
        /// The [`sieve_bit`] of each RPDO's key.
        sieve: u32,
        rpdos: Pool<L::Rpdos, Rpdo<L>>,
    }
}

/// Most frames are the PDOs of other nodes, whose keys usually differ in the low bits.
fn sieve_bit(key: u32) -> u32 {
    1 << (key % u32::BITS)
}

/// How far the values of a frame have been taken.
#[derive(Default)]
pub struct Cursor {
    field: usize,
    bit: u32,
}

/// A value that an RPDO carries for an entry.
pub struct Carried {
    pub row: &'static Row,
    bytes: [u8; 8],
    len: u8,
}

impl Carried {
    pub fn bytes(&self) -> &[u8] {
        self.bytes.get(..self.len.into()).unwrap_or(&self.bytes)
    }
}

impl<L: Layout> Rpdo<L> {
    /// Returns whether the frame is long enough to be taken.
    fn note_length(&mut self, cx: &mut Context<impl Dictionary>, len: u8) -> bool {
        let (mapped, before) = (self.link.mapping.len(), self.length);
        self.length = match len {
            _ if len == mapped => Length::Right,
            _ if len < mapped => Length::Short,
            _ => Length::Long,
        };
        if self.length != before {
            cx.clock_mut().wake_now();
        }
        len >= mapped
    }
}

impl<L: Layout> Rpdos<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.rpdos.reserve(tables);
        for rpdo in self.rpdos.iter_mut() {
            rpdo.link.mapping.reserve(tables);
        }
    }

    pub fn count(&self) -> usize {
        self.rpdos.len()
    }

    pub fn reset(&mut self) {
        for rpdo in self.rpdos.iter_mut() {
            (rpdo.length, rpdo.deadline) = (Length::Right, Watch::Idle);
            rpdo.link.reset();
        }
    }

    /// An error outlasts a change of the NMT state, as nothing has mended it.
    pub fn follow(&mut self, cx: &mut Context<impl Dictionary>, written: Written) {
        self.sieve = 0;
        self.rpdos.each_with(cx.tables().rpdos(), |_, rpdo, pdo| {
            if rpdo.link.follow(cx, pdo, written) {
                rpdo.is_waiting = false;
                rpdo.deadline.pause();
            }
            if pdo.has_object(written.index) {
                (rpdo.length, rpdo.deadline) = (Length::Right, Watch::Idle);
            } else if rpdo.link.period == 0 {
                rpdo.deadline = Watch::Idle;
            }
            self.sieve |= sieve_bit(rpdo.link.key);
        });
    }

    /// False for most frames that no RPDO listens to.
    pub fn may_listen_to(&self, frame: &Frame) -> bool {
        self.sieve & sieve_bit(frame.key) != 0
    }

    pub fn listens_to(&self, number: usize, frame: &Frame) -> bool {
        self.rpdos
            .get(number)
            .is_some_and(|it| it.link.key == frame.key)
    }

    /// Gives a frame to an RPDO. Returns whether its values are to be unpacked at once.
    pub fn hear<D: Dictionary>(
        &mut self,
        cx: &mut Context<D>,
        number: usize,
        frame: &Frame,
        is_past_window: impl Fn(&Context<D>) -> bool,
    ) -> bool {
        let Some(rpdo) = self.rpdos.get_mut(number) else {
            return false;
        };
        let is_as_before = frame.len == rpdo.link.mapping.len() && rpdo.length == Length::Right;
        if !is_as_before && !rpdo.note_length(cx, frame.len) {
            return false;
        }
        let link = &mut rpdo.link;
        if link.period != 0 {
            link.timer_start = cx.now();
            if rpdo.deadline.feed() {
                cx.clock_mut().wake_now();
            }
        }
        if link.transmission_type > LAST_SYNCHRONOUS {
            link.data = frame.bytes;
            return true;
        }
        if !is_past_window(cx) {
            (link.data, rpdo.is_waiting) = (frame.bytes, true);
            self.has_waiting = true;
        }
        false
    }

    /// A SYNC has come. Gives how many RPDOs to ask with [`take_waiting`](Self::take_waiting).
    pub fn hear_sync(&mut self) -> usize {
        if core::mem::take(&mut self.has_waiting) {
            self.count()
        } else {
            0
        }
    }

    /// A command from before or during a hazard must not act at a SYNC after it.
    pub fn drop_waiting(&mut self) {
        self.rpdos.each(|rpdo| rpdo.is_waiting = false);
    }

    /// Whether an RPDO has waited for the SYNC that has come.
    pub fn take_waiting(&mut self, number: usize) -> bool {
        (self.rpdos.get_mut(number))
            .is_some_and(|it| it.is_waiting && core::mem::take(&mut it.is_waiting))
    }

    /// Hands on the values of an RPDO's last frame, each as a word and its bits, if they can simply
    /// be copied. Otherwise returns false, and they are for [`next_value`](Self::next_value).
    pub fn unpack_plain(
        &self,
        tables: &Tables<'_>,
        number: usize,
        mut take: impl FnMut(&Row, u32, u8),
    ) -> bool {
        let Some(Rpdo { link, .. }) = self.rpdos.get(number) else {
            return true;
        };
        if link.mapping.is_intricate() {
            return false;
        }
        let (mut bytes, mut offset) = ([0; 8 + WORD], 0);
        store(&mut bytes, 0, u64::from_le_bytes(link.data));
        for &Field { target, bits } in link.mapping.fields() {
            if let Some(row) = tables.row(target) {
                take(row, load(&bytes, offset % 8).unwrap_or(0), bits);
            }
            offset += u16::from(bits / 8);
        }
        true
    }

    /// The next value in an RPDO's last frame that is no dummy.
    pub fn next_value(
        &self,
        tables: &Tables<'static>,
        number: usize,
        cursor: &mut Cursor,
    ) -> Option<Carried> {
        let link = &self.rpdos.get(number)?.link;
        loop {
            let (&Field { target, bits }, first_bit) =
                (link.mapping.fields().get(cursor.field)?, cursor.bit);
            (cursor.field, cursor.bit) = (cursor.field + 1, first_bit + u32::from(bits));
            let Some(row) = tables.row(target) else {
                continue;
            };
            if !tables.pdo.shifts {
                let mut bytes = link.data;
                copy(&mut bytes, link.data.get(first_bit as usize / 8..)?);
                return Some(Carried {
                    row,
                    bytes,
                    len: bits / 8,
                });
            }
            let kind = tables.traits_of(row).kind;
            let raw: u64 = pdo_field(
                &link.data,
                first_bit,
                bits.into(),
                kind.class() == Kind::SIGNED,
            );
            let (bytes, len) = (raw.to_le_bytes(), bits.div_ceil(8).max(kind.size()));
            return Some(Carried { row, bytes, len });
        }
    }

    /// Returns whether an RPDO has become late just now, be it one more.
    pub fn tick(&mut self, cx: &mut Context<impl Dictionary>) -> bool {
        let (mut conditions, mut has_expired) = (0, false);
        for Rpdo {
            link,
            length,
            deadline,
            ..
        } in self.rpdos.iter_mut()
        {
            has_expired |= deadline.expires(cx.clock_mut(), link.timer_start, link.period);
            conditions |= match length {
                Length::Right => 0,
                Length::Short => RPDO_SHORT,
                Length::Long => RPDO_LONG,
            };
            conditions |= if *deadline == Watch::Late {
                RPDO_TIMEOUT
            } else {
                0
            };
        }
        if !self.rpdos.is_empty() {
            cx.set_conditions(RPDO_SHORT | RPDO_LONG | RPDO_TIMEOUT, conditions);
        }
        has_expired
    }
}
