//! An SLCAN adapter at the other end of a serial port or a TCP connection.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use edsmith_runtime::{BitRate, Frame};
use serialport::{ClearBuffer, SerialPort};

use super::{CLOSE_LIMIT, Inbox, SEND_LIMIT, Transport, is_transient, slcan, wait_until};

const CONNECT_LIMIT: Duration = Duration::from_secs(5);
/// How long a hub may take to confirm that it has us on its bus.
const GREETING_LIMIT: Duration = Duration::from_millis(500);
/// Short, because on Windows a write waits for the read that is under way.
const SERIAL_POLL: Duration = Duration::from_millis(if cfg!(windows) { 2 } else { 20 });

enum Port {
    Tcp(TcpStream),
    Serial(Box<dyn SerialPort>),
}

#[derive(Default)]
struct Flags {
    answered: AtomicBool,
    closing: AtomicBool,
}

pub(super) struct Adapter {
    port: Port,
    reader: JoinHandle<()>,
    flags: Arc<Flags>,
}

impl Adapter {
    pub fn tcp(address: &str, rate: Option<BitRate>, inbox: Inbox) -> io::Result<Self> {
        let mut stream = Err(io::Error::other("the host has no address"));
        for address in address.to_socket_addrs()? {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_LIMIT));
        }
        let stream = stream?;
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(SEND_LIMIT))?;
        let adapter = Self::start(stream.try_clone()?, Port::Tcp(stream), rate, inbox)?;
        wait_until(GREETING_LIMIT, || {
            adapter.flags.answered.load(Relaxed) || adapter.reader.is_finished()
        });
        Ok(adapter)
    }

    pub fn serial(path: &str, baud: u32, rate: Option<BitRate>, inbox: Inbox) -> io::Result<Self> {
        let port = serialport::new(path, baud).timeout(SERIAL_POLL).open()?;
        port.clear(ClearBuffer::Input)?;
        Self::start(port.try_clone()?, Port::Serial(port), rate, inbox)
    }

    fn start(
        input: impl Read + Send + 'static,
        port: Port,
        rate: Option<BitRate>,
        inbox: Inbox,
    ) -> io::Result<Self> {
        let flags = Arc::new(Flags::default());
        let shared = Arc::clone(&flags);
        let reader = thread::Builder::new().spawn(move || read(input, inbox, &shared))?;
        let mut adapter = Self {
            port,
            reader,
            flags,
        };
        // The empty line ends whatever half a command the adapter holds.
        let open = rate.map_or_else(|| "O\r".to_owned(), slcan::set_bit_rate);
        adapter.write(format!("\r{open}").as_bytes())?;
        Ok(adapter)
    }

    fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let start = Instant::now();
        while !bytes.is_empty() {
            if start.elapsed() >= SEND_LIMIT {
                let message = "the other end takes no more data";
                return Err(io::Error::new(io::ErrorKind::TimedOut, message));
            }
            let written = match &mut self.port {
                Port::Tcp(stream) => stream.write(bytes),
                Port::Serial(port) => port.write(bytes),
            };
            match written {
                Ok(count) => bytes = &bytes[count..],
                Err(error) if is_transient(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// An adapter drops the frames that it has not sent yet when its channel closes.
    fn let_frames_leave(&self) {
        if let Port::Serial(port) = &self.port {
            wait_until(CLOSE_LIMIT, || port.bytes_to_write().unwrap_or(0) == 0);
            thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Transport for Adapter {
    fn send(&mut self, frame: &Frame) -> io::Result<()> {
        let mut line = Vec::with_capacity(32);
        slcan::encode(frame, &mut line);
        self.write(&line)
    }

    fn set_bit_rate(&mut self, rate: BitRate) -> io::Result<()> {
        self.let_frames_leave();
        self.write(slcan::set_bit_rate(rate).as_bytes())
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        self.let_frames_leave();
        // The other end may be gone already, and then there is nothing to close.
        let _ = self.write(b"C\r");
        match &self.port {
            // Closing a socket with unread input resets it, which can lose our last frames.
            Port::Tcp(stream) => drop(stream.shutdown(Shutdown::Write)),
            Port::Serial(_) => self.flags.closing.store(true, Relaxed),
        }
        wait_until(CLOSE_LIMIT, || self.reader.is_finished());
        if let Port::Tcp(stream) = &self.port {
            let _ = stream.shutdown(Shutdown::Both);
        }
    }
}

fn read(mut input: impl Read, mut inbox: Inbox, flags: &Flags) {
    let mut lines = slcan::Lines::default();
    let mut buffer = [0; 4096];
    while !flags.closing.load(Relaxed) {
        let count = match input.read(&mut buffer) {
            Ok(0) => {
                let message = "the other end closed the connection";
                return inbox.fail(io::Error::new(io::ErrorKind::ConnectionAborted, message));
            }
            Ok(count) => count,
            Err(error) if is_transient(&error) => continue,
            Err(error) => return inbox.fail(error),
        };
        flags.answered.store(true, Relaxed);
        lines.feed(&buffer[..count], |line| {
            if let Some(frame) = slcan::decode(line) {
                inbox.deliver(frame);
            }
        });
    }
}
