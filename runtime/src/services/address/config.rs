use crate::BitRate;

/// What a node learns at power-up from outside its description.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Config {
    pub(super) node_id: Option<u8>,
    pub(super) bit_rate: Option<BitRate>,
    pub(super) serial_number: Option<u32>,
    pub(super) switches: Option<(u8, BitRate)>,
    pub(super) unreachable_rates: u16,
}

impl Config {
    /// Takes everything from the description.
    pub fn new() -> Self {
        Self::default()
    }

    /// The node-ID while none is stored. Outside 1 to 127 the node waits for LSS to give it one.
    pub fn node_id(mut self, node_id: u8) -> Self {
        self.node_id = Some(node_id);
        self
    }

    /// The bit rate while none is stored.
    pub fn bit_rate(mut self, bit_rate: BitRate) -> Self {
        self.bit_rate = Some(bit_rate);
        self
    }

    /// The value of 1018h:04.
    pub fn serial_number(mut self, serial_number: u32) -> Self {
        self.serial_number = Some(serial_number);
        self
    }

    /// The reading of the address switches, if the behaviour file says that the device has them.
    ///
    /// A node-ID other than 0 rules: LSS is off, and what it stored is discarded. Where the
    /// behaviour file gives `switch-limits`, a node-ID beyond them counts as 0, and a bit rate as
    /// the default one.
    pub fn switches(mut self, node_id: u8, bit_rate: BitRate) -> Self {
        self.switches = (node_id != 0).then_some((node_id, bit_rate));
        self
    }

    /// A bit rate that the CAN controller cannot reach, and that the node must therefore refuse.
    pub fn without_bit_rate(mut self, bit_rate: BitRate) -> Self {
        self.unreachable_rates |= 1 << bit_rate.index();
        self
    }
}
