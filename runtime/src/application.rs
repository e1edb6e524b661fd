//! The hooks through which a device's own code takes part in what the bus does.

use core::marker::PhantomData;

use crate::entry::{Entry, Writable};
use crate::frame::padded;
use crate::types::{Bytes, Scalar, TimeOfDay};
use crate::{Abort, Address, Emergency, NmtState};

/// A device's own code. Every method has a default, and `()` is an application that does nothing.
#[allow(unused_variables)]
pub trait Application<D> {
    /// The hooks change no values, so the node need not look for changes after it has called one.
    #[doc(hidden)]
    const PASSIVE: bool = false;

    /// An SDO or an RPDO is about to change an entry, and has passed the node's own checks.
    /// An error refuses the write.
    fn on_write(&mut self, dictionary: &mut D, write: Write<'_, D>) -> Result<(), Abort> {
        Ok(())
    }

    /// An SDO is about to read an entry, which may be updated first. An error refuses the read.
    fn on_read(&mut self, dictionary: &mut D, address: Address) -> Result<(), Abort> {
        Ok(())
    }

    /// Defaults and stored values have been loaded, and the boot-up message is next.
    fn on_reset(&mut self, dictionary: &mut D, scope: Reset) {}

    /// The node has entered an NMT state.
    fn on_state(&mut self, dictionary: &mut D, state: NmtState) {}

    /// Go to your safe state: nobody is in control of the device any more. Stay there until a new
    /// command comes, as the entries still hold the old ones.
    ///
    /// This may come several times for one cause, and does not come at power-up. The pins of a
    /// CiA 401 module have taken their error values already.
    fn on_fail_safe(&mut self, dictionary: &mut D, hazard: Hazard) {}

    /// A SYNC has come. Synchronous RPDOs have been applied, and TPDOs are sampled next.
    fn on_sync(&mut self, dictionary: &mut D) {}

    /// A TIME message has come.
    fn on_time(&mut self, dictionary: &mut D, time: TimeOfDay) {}

    /// An EMCY has come from a node that 1028h lists.
    fn on_emergency(&mut self, dictionary: &mut D, node_id: u8, emergency: Emergency) {}

    /// An upload of a domain begins. Gives its length, or `None` to send the description's value.
    fn open_domain(&mut self, address: Address) -> Result<Option<u32>, Abort> {
        Ok(None)
    }

    /// Fills `buffer` from `offset` on. A block transfer may ask for the same bytes again.
    fn read_domain(
        &mut self,
        address: Address,
        offset: u32,
        buffer: &mut [u8],
    ) -> Result<(), Abort> {
        Err(Abort::NO_DATA)
    }

    /// Takes a step of a domain's download. An error aborts the transfer.
    fn write_domain(&mut self, address: Address, step: Download<'_>) -> Result<(), Abort> {
        Err(Abort::REFUSED)
    }
}

impl<D> Application<D> for () {
    const PASSIVE: bool = true;
}

/// What an NMT reset covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reset {
    /// The objects from 1000h to 1FFFh.
    Communication,
    /// Every object, as at power-up.
    Node,
}

/// Why a device must go to its safe state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hazard {
    /// The node has entered the stopped state.
    Stopped,
    /// A reset of either scope is about to load the entries anew.
    Reset,
    /// A heartbeat that 1016h watches, or the master's guarding, has not come in time.
    MasterLost,
    /// The CAN controller is off the bus.
    BusOff,
    /// An RPDO has not come within its event timer.
    RpdoTimeout,
    /// [`Fault::SelfTest`](crate::Fault::SelfTest) has been reported.
    SelfTest,
    /// A master has stopped the program, to update it.
    Update,
}

/// A step in the download of a domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Download<'a> {
    /// The transfer begins, with the length if the client states one.
    Begin(Option<u32>),
    /// The next bytes. Each comes once, in order.
    Data(&'a [u8]),
    /// All the data has come, and its length and CRC are right.
    End,
    /// The transfer has failed, and the data so far is void.
    Cancel,
}

/// A write from the bus, which [`Write::to`] turns into a typed value.
pub struct Write<'a, D> {
    pub(crate) address: Address,
    /// The offset of a variable, which wired entries share.
    pub(crate) variable: Option<u16>,
    pub(crate) bytes: &'a [u8],
    pub(crate) dictionary: PhantomData<fn(D)>,
}

impl<'a, D> Write<'a, D> {
    /// The entry that the bus names.
    pub fn address(&self) -> Address {
        self.address
    }

    /// The new value, as on the wire.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The new value, if the write goes to `entry` or to one that is wired to it.
    pub fn to<T: Scalar, A: Writable>(&self, entry: Entry<T, A, D>) -> Option<T> {
        let value = || T::from_raw(u64::from_le_bytes(padded(self.bytes)));
        self.reaches(entry).then(value)
    }

    /// The new value, if the write goes to the string `entry`.
    pub fn to_string<T: Bytes, A: Writable>(&self, entry: Entry<T, A, D>) -> Option<T::View<'a>> {
        self.reaches(entry).then(|| T::view(self.bytes))
    }

    fn reaches<T, A>(&self, entry: Entry<T, A, D>) -> bool {
        self.address == entry || self.variable == Some(entry.slot)
    }
}

impl<D> core::fmt::Debug for Write<'_, D> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "{} = {:02X?}", self.address, self.bytes)
    }
}
