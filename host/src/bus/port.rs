//! The serial port or TCP connection to an SLCAN adapter, and the thread that reads it.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serialport::{ClearBuffer, SerialPort};

use super::slcan::{self, Answer};
use super::{CLOSE_LIMIT, Inbox, SEND_LIMIT, is_transient, wait_until};

const CONNECT_LIMIT: Duration = Duration::from_secs(5);
/// Short, because on Windows a write waits for the read that is under way.
const SERIAL_POLL: Duration = Duration::from_millis(if cfg!(windows) { 2 } else { 20 });
/// An adapter answers only what it is sent, so more than these can only be noise.
const WAITING_ANSWERS: usize = 1024;

enum Stream {
    Tcp(TcpStream),
    Serial(Box<dyn SerialPort>),
}

#[derive(Default)]
struct Flags {
    has_heard_frame: AtomicBool,
    closing: AtomicBool,
}

pub(super) struct Port {
    stream: Stream,
    answers: Receiver<Answer>,
    reader: JoinHandle<()>,
    flags: Arc<Flags>,
}

impl Port {
    pub fn tcp(address: &str, inbox: Inbox) -> io::Result<Self> {
        let mut stream = Err(io::Error::other("the host has no address"));
        for address in address.to_socket_addrs()? {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_LIMIT));
        }
        let stream = stream?;
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(SEND_LIMIT))?;
        Self::start(stream.try_clone()?, Stream::Tcp(stream), inbox)
    }

    pub fn serial(path: &str, baud: u32, inbox: Inbox) -> io::Result<Self> {
        let port = serialport::new(path, baud).timeout(SERIAL_POLL).open()?;
        port.clear(ClearBuffer::Input)?;
        Self::start(port.try_clone()?, Stream::Serial(port), inbox)
    }

    fn start(input: impl Read + Send + 'static, stream: Stream, inbox: Inbox) -> io::Result<Self> {
        let flags = Arc::new(Flags::default());
        let shared = Arc::clone(&flags);
        let (sender, answers) = sync_channel(WAITING_ANSWERS);
        let reader = thread::Builder::new().spawn(move || read(input, inbox, &sender, &shared))?;
        Ok(Self {
            stream,
            answers,
            reader,
            flags,
        })
    }

    pub fn is_serial(&self) -> bool {
        matches!(self.stream, Stream::Serial(_))
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let start = Instant::now();
        while !bytes.is_empty() {
            if start.elapsed() >= SEND_LIMIT {
                let message = "the other end takes no more data";
                return Err(io::Error::new(io::ErrorKind::TimedOut, message));
            }
            let written = match &mut self.stream {
                Stream::Tcp(stream) => stream.write(bytes),
                Stream::Serial(port) => port.write(bytes),
            };
            match written {
                Ok(count) => bytes = &bytes[count..],
                Err(error) if is_transient(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    pub fn answer(&self, limit: Duration) -> Option<Answer> {
        self.answers.recv_timeout(limit).ok()
    }

    /// Whether a frame has come since this was last asked.
    pub fn has_heard_frame(&self) -> bool {
        self.flags.has_heard_frame.swap(false, Relaxed)
    }

    /// Waits until the adapter has all that was written, and has had a moment to act on it.
    pub fn drain(&self) {
        if let Stream::Serial(port) = &self.stream {
            wait_until(CLOSE_LIMIT, || port.bytes_to_write().unwrap_or(0) == 0);
            thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        match &self.stream {
            // Closing a socket with unread input resets it, which can lose our last frames.
            Stream::Tcp(stream) => drop(stream.shutdown(Shutdown::Write)),
            Stream::Serial(_) => self.flags.closing.store(true, Relaxed),
        }
        wait_until(CLOSE_LIMIT, || self.reader.is_finished());
        if let Stream::Tcp(stream) = &self.stream {
            let _ = stream.shutdown(Shutdown::Both);
        }
    }
}

fn read(mut input: impl Read, mut inbox: Inbox, answers: &SyncSender<Answer>, flags: &Flags) {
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
        lines.feed(&buffer[..count], |line| {
            if let Some(answer) = Answer::of(line) {
                let _ = answers.try_send(answer);
            } else if let Some(frame) = slcan::decode(line) {
                flags.has_heard_frame.store(true, Relaxed);
                inbox.deliver(frame);
            }
        });
    }
}
