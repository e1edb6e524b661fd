//! CAN controllers.
//!
//! Each driver is a `static`, which its interrupt and the main loop share. The board gives the
//! controller its clock and pins, and calls `on_interrupt` from the handler; a reference to the
//! driver is the [`Can`]. All of them receive every identifier, and send in order.
//!
//! A driver for another controller can use the same [`Inbox`] and [`Timings`].

mod bxcan;
mod fdcan;
mod inbox;
mod mailbox;
mod mcp2515;
mod timing;
mod twai;

use edsmith_runtime::{BitRate, Frame};

pub use self::bxcan::BxCan;
pub use self::fdcan::FdCan;
pub use self::inbox::Inbox;
pub use self::mcp2515::Mcp2515;
pub use self::timing::{Timing, Timings};
pub use self::twai::Twai;

/// A CAN controller. It stays off the bus until it has a rate, and comes back from bus-off unasked.
pub trait Can {
    /// Whether the controller can run at this rate.
    fn reaches(&self, rate: BitRate) -> bool;

    /// Drops the frames that wait to be sent, and joins the bus at this rate.
    fn set_bit_rate(&mut self, rate: BitRate);

    /// Takes the oldest received frame.
    fn receive(&mut self) -> Option<Frame>;

    /// Takes the frame if there is room. Frames must leave in order, whatever their priority.
    fn send(&mut self, frame: &Frame) -> bool;

    /// Whether every frame has left.
    fn is_idle(&mut self) -> bool;

    /// It is asked about each millisecond while frames pass or something is wrong.
    fn health(&mut self) -> Health;
}

/// What a controller says of the bus. The default is that all is well.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Health {
    /// Frames have been lost since the controller was last asked.
    pub lost_frames: bool,
    /// An error counter has reached 128.
    pub error_passive: bool,
    /// Errors have taken the controller off the bus.
    pub bus_off: bool,
}
