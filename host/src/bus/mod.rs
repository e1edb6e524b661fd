//! A CAN bus as a program on a PC sees it.
//!
//! Each transport reads in a thread of its own and hands frames over through a channel, so waiting
//! is equally exact on all of them.

mod adapter;
#[cfg(all(test, target_os = "linux"))]
mod adapter_tests;
mod async_bus;
mod doorbell;
mod hub;
mod inbox;
mod pace;
mod port;
mod slcan;
#[cfg(target_os = "linux")]
mod socket_can;
mod spec;
mod traits;
mod worker;

use std::io;
use std::net::SocketAddr;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use edsmith_runtime::{BitRate, Frame};

use self::adapter::Adapter;
pub use self::async_bus::AsyncBus;
use self::doorbell::Doorbell;
use self::inbox::Inbox;
use self::port::Port;
use self::spec::Spec;
pub use self::traits::BusError;

/// How long a frame may wait for room in the transport before the bus counts as blocked.
const SEND_LIMIT: Duration = Duration::from_secs(2);
/// How long closing waits for the last frames to leave.
const CLOSE_LIMIT: Duration = Duration::from_millis(250);

/// The sending half of a connection. Dropping it ends the receiving half too.
trait Transport: Send {
    fn send(&mut self, frame: &Frame) -> io::Result<()>;

    fn set_bit_rate(&mut self, rate: BitRate) -> io::Result<()>;

    /// Fails if a frame that `send` took has been refused since.
    fn check(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// The lowest rate that the bus may have, or `None` if it is simulated.
    #[cfg_attr(not(feature = "tools"), expect(dead_code))]
    fn slowest_rate(&self) -> Option<BitRate> {
        Some(BitRate::Kbit10)
    }

    fn warning(&self) -> Option<&'static str> {
        None
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Talk,
    Watch,
}

/// A connection to a CAN bus. It does not receive its own frames.
///
/// ```
/// use std::time::Duration;
/// use edsmith_host::Bus;
///
/// let mut hub = Bus::listen("127.0.0.1:0")?;
/// let mut client = Bus::open(&format!("slcan:{}", hub.local_address().unwrap()))?;
/// let start = "000#0100".parse()?;
/// client.send(&start)?;
/// assert_eq!(hub.receive(Duration::from_secs(5))?, Some(start));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Bus {
    // Dropped before the transport, which may wait for a reader that is handing over a frame.
    received: Receiver<io::Result<Frame>>,
    transport: Box<dyn Transport>,
    bell: Doorbell,
    name: String,
    local_address: Option<SocketAddr>,
    opened: Instant,
}

impl Bus {
    /// Joins `can0` (SocketCAN), `slcan:/dev/ttyACM0` or `slcan:HOST:PORT`.
    ///
    /// An SLCAN bus takes options after commas, as in `slcan:COM3,bit-rate=250k,baud=115200`.
    /// Without `bit-rate` the adapter keeps the rate that it has.
    pub fn open(spec: &str) -> io::Result<Self> {
        Self::open_for(Purpose::Talk, spec)
    }

    /// For a program that only receives. A serial adapter without `bit-rate` stays silent, if it can.
    #[doc(hidden)]
    pub fn watch(spec: &str) -> io::Result<Self> {
        Self::open_for(Purpose::Watch, spec)
    }

    fn open_for(purpose: Purpose, spec: &str) -> io::Result<Self> {
        let bell = Doorbell::default();
        let (inbox, received) = Inbox::new(bell.clone());
        let name = spec.escape_debug().to_string();
        let transport = Spec::parse(spec)
            .and_then(|spec| connect(spec, purpose, inbox))
            .map_err(|error| explain(format!("cannot open the bus `{name}`"), &error))?;
        Ok(Self {
            received,
            bell,
            transport,
            name,
            local_address: None,
            opened: Instant::now(),
        })
    }

    /// Makes a bus that SLCAN clients join over TCP, at `HOST:PORT`. Port 0 picks a free one.
    ///
    /// Whoever can reach the address can send and receive: there is no authentication.
    pub fn listen(address: &str) -> io::Result<Self> {
        let bell = Doorbell::default();
        let (inbox, received) = Inbox::new(bell.clone());
        let hub = hub::Hub::listen(address, inbox).map_err(|error| {
            let address = address.escape_debug();
            explain(format!("cannot listen on `{address}`"), &error)
        })?;
        Ok(Self {
            received,
            bell,
            name: hub.address.to_string(),
            local_address: Some(hub.address),
            transport: Box::new(hub),
            opened: Instant::now(),
        })
    }

    /// The address of a bus that [`Bus::listen`] made.
    pub fn local_address(&self) -> Option<SocketAddr> {
        self.local_address
    }

    /// What a user should know about the adapter's bit rate.
    #[doc(hidden)]
    pub fn warning(&self) -> Option<&'static str> {
        self.transport.warning()
    }

    /// The longest that the frame can occupy this bus.
    #[cfg(feature = "tools")]
    pub(crate) fn time_of(&self, frame: &Frame) -> Duration {
        let rate = self.transport.slowest_rate();
        rate.map_or(Duration::ZERO, |rate| pace::time_on_bus(frame, rate))
    }

    /// Sends a frame. It fails if the bus is lost, or takes no frame for two seconds.
    ///
    /// It waits while an SLCAN adapter's queue may be full, and repeats a frame that is refused.
    pub fn send(&mut self, frame: &Frame) -> io::Result<()> {
        let sent = self.transport.send(frame);
        of_sending(&self.name, sent)
    }

    /// Waits until an SLCAN adapter has had the time to send all frames, and fails if it has
    /// refused one. Call it after a last frame that has no reply.
    pub fn flush(&mut self) -> io::Result<()> {
        let flushed = self.transport.flush();
        of_sending(&self.name, flushed)
    }

    /// The next frame, or `None` if none comes within `timeout`. It fails once the bus is lost.
    pub fn receive(&mut self, timeout: Duration) -> io::Result<Option<Frame>> {
        let error = match self.received.recv_timeout(timeout) {
            Ok(Ok(frame)) => return Ok(Some(frame)),
            Err(RecvTimeoutError::Timeout) => {
                let checked = self.transport.check();
                return of_sending(&self.name, checked).map(|()| None);
            }
            Ok(Err(error)) => error,
            Err(RecvTimeoutError::Disconnected) => io::ErrorKind::NotConnected.into(),
        };
        Err(lost(&self.name, &error))
    }

    /// Changes an SLCAN adapter's bit rate. A bus from [`Bus::listen`] has none, and ignores this.
    ///
    /// SocketCAN fails with [`io::ErrorKind::Unsupported`]: its rate belongs to the system.
    pub fn set_bit_rate(&mut self, rate: BitRate) -> io::Result<()> {
        of_setting_rate(&self.name, self.transport.set_bit_rate(rate))
    }
}

impl std::fmt::Debug for Bus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Bus").field(&self.name).finish()
    }
}

fn connect(spec: Spec<'_>, purpose: Purpose, inbox: Inbox) -> io::Result<Box<dyn Transport>> {
    Ok(match spec {
        #[cfg(target_os = "linux")]
        Spec::SocketCan(interface) => Box::new(socket_can::SocketCan::open(interface, inbox)?),
        #[cfg(not(target_os = "linux"))]
        Spec::SocketCan(interface) => {
            let message = format!("SocketCAN needs Linux; a serial adapter is `slcan:{interface}`");
            return Err(io::Error::new(io::ErrorKind::Unsupported, message));
        }
        Spec::Tcp { address, rate } => {
            Box::new(Adapter::open(Port::tcp(address, inbox)?, rate, purpose)?)
        }
        Spec::Serial { path, baud, rate } => Box::new(Adapter::open(
            Port::serial(path, baud, inbox)?,
            rate,
            purpose,
        )?),
    })
}

fn of_sending(name: &str, result: io::Result<()>) -> io::Result<()> {
    result.map_err(|error| explain(format!("cannot send on the bus `{name}`"), &error))
}

fn of_setting_rate(name: &str, result: io::Result<()>) -> io::Result<()> {
    result.map_err(|error| {
        explain(
            format!("cannot set the bit rate of the bus `{name}`"),
            &error,
        )
    })
}

fn lost(name: &str, error: &io::Error) -> io::Error {
    explain(format!("lost the bus `{name}`"), error)
}

fn explain(attempt: String, error: &io::Error) -> io::Error {
    // Programs take a broken pipe to mean that the reader of their output has left.
    let kind = match error.kind() {
        io::ErrorKind::BrokenPipe => io::ErrorKind::ConnectionAborted,
        kind => kind,
    };
    io::Error::new(kind, format!("{attempt}: {error}"))
}

/// Whether a read or write only ran out of time or was interrupted.
fn is_transient(error: &io::Error) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), Interrupted | TimedOut | WouldBlock)
}

/// Waits until `condition` holds, but no longer than `limit`.
fn wait_until(limit: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !condition() {
        if start.elapsed() >= limit {
            return false;
        }
        std::thread::sleep(Duration::from_micros(250));
    }
    true
}
