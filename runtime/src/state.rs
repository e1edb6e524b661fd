/// A node's NMT state. The discriminant is the byte in its heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum NmtState {
    /// Not on the bus yet: starting, or waiting for a node-ID.
    Initialising = 0,
    /// Only NMT, error control and LSS run.
    Stopped = 4,
    /// Everything runs.
    Operational = 5,
    /// Everything but PDOs runs.
    PreOperational = 127,
}

impl NmtState {
    /// The state in a heartbeat or a guarding reply; the toggle bit is ignored.
    pub const fn from_byte(byte: u8) -> Option<Self> {
        match byte & !crate::wire::nmt::GUARD_TOGGLE {
            0 => Some(Self::Initialising),
            4 => Some(Self::Stopped),
            5 => Some(Self::Operational),
            127 => Some(Self::PreOperational),
            _ => None,
        }
    }
}
