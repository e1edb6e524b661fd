//! The entries that a device changes only while their service is switched off, by CiA 301.

use edsmith_runtime::Address;
use edsmith_runtime::wire::cob_id;

use crate::model::pdo::MAX_PDOS;

const INVALID: i128 = cob_id::INVALID as i128;
const PRODUCER: i128 = cob_id::PRODUCER as i128;
const TIME_CONSUMER: i128 = cob_id::TIME_CONSUMER as i128;

/// An entry that switches a service off.
#[derive(Clone, Copy)]
pub struct Switch {
    pub address: Address,
    /// What to write, given what it holds. It sets some bits, and clears some.
    pub off: fn(i128) -> i128,
}

impl Switch {
    /// The switch that guards an entry, which may be the entry itself.
    pub fn of(entry: Address) -> Option<Self> {
        let invalid = |cob_id| cob_id | INVALID;
        let (address, off): (_, fn(i128) -> i128) = match (entry.index(), entry.subindex()) {
            (0x1005, 0) => (entry, |cob_id| cob_id & !PRODUCER),
            (0x1012, 0) => (entry, |cob_id| cob_id & !(PRODUCER | TIME_CONSUMER)),
            // The EMCY producer and consumers, and the SDO servers and clients.
            (0x1014, 0) | (0x1028, 1..) | (0x1201..=0x12FF, 1 | 2) => (entry, invalid),
            // The node at the other end of an SDO channel.
            (index @ 0x1201..=0x12FF, 3) => (Address::new(index, 1), invalid),
            // The EMCY inhibit time.
            (0x1015, 0) => (Address::new(0x1014, 0), invalid),
            // A heartbeat consumer.
            (0x1016, 1..) => (entry, |_| 0),
            // The SYNC counter, which needs a SYNC period of 0.
            (0x1019, 0) => (Address::new(0x1006, 0), |_| 0),
            (index @ 0x1400..=0x1BFF, _) => (Address::new(index & !MAX_PDOS, 1), invalid),
            _ => return None,
        };
        Some(Self { address, off })
    }
}
