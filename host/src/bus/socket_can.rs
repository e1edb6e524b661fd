//! A CAN interface of the Linux kernel.

use std::io;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use edsmith_runtime::{BitRate, Frame};
use socketcan::{CanFrame, CanSocket, Socket};

use super::{Inbox, SEND_LIMIT, Transport, is_transient, wait_until};

/// How soon the reader notices that the bus was dropped.
const POLL: Duration = Duration::from_millis(100);

pub(super) struct SocketCan {
    socket: Arc<CanSocket>,
}

impl SocketCan {
    pub fn open(interface: &str, inbox: Inbox) -> io::Result<Self> {
        let socket = CanSocket::open(interface).map_err(in_words)?;
        // Binding to an interface that is down succeeds, and leaves the error for later.
        if let Some(error) = socket.as_raw_socket().take_error()? {
            return Err(in_words(error));
        }
        socket.set_read_timeout(POLL)?;
        socket.set_write_timeout(POLL)?;
        let socket = Arc::new(socket);
        let input = Arc::downgrade(&socket);
        thread::Builder::new().spawn(move || read(&input, inbox))?;
        Ok(Self { socket })
    }
}

impl Transport for SocketCan {
    fn send(&mut self, frame: &Frame) -> io::Result<()> {
        let frame: CanFrame = frame.to_can().ok_or(io::ErrorKind::InvalidInput)?;
        let mut sent = Ok(());
        // An interface queues 10 frames by default, which is less than an SDO block.
        let is_full = |e: &io::Error| is_transient(e) || e.raw_os_error() == Some(libc::ENOBUFS);
        let had_room = wait_until(SEND_LIMIT, || {
            sent = self.socket.write_frame(&frame);
            !sent.as_ref().is_err_and(is_full)
        });
        if !had_room {
            let message = "no node acknowledges frames; check the wiring and the bit rate";
            return Err(io::Error::new(io::ErrorKind::TimedOut, message));
        }
        sent.map_err(in_words)
    }

    fn set_bit_rate(&mut self, rate: BitRate) -> io::Result<()> {
        let bits = u32::from(rate.kbit()) * 1000;
        let message = format!("use `ip link set INTERFACE type can bitrate {bits}`");
        Err(io::Error::new(io::ErrorKind::Unsupported, message))
    }
}

fn read(input: &Weak<CanSocket>, mut inbox: Inbox) {
    while let Some(socket) = input.upgrade() {
        match socket.read_frame() {
            Ok(CanFrame::Error(_)) => {}
            Ok(frame) => {
                if let Some(frame) = Frame::from_can(&frame) {
                    inbox.deliver(frame);
                }
            }
            Err(error) if is_transient(&error) => {}
            Err(error) => return inbox.fail(in_words(error)),
        }
    }
}

fn in_words(error: io::Error) -> io::Error {
    let message = match error.raw_os_error() {
        Some(libc::ENODEV | libc::ENXIO) => "there is no such CAN interface",
        Some(libc::ENETDOWN) => "the interface is down; see `ip link set INTERFACE up`",
        Some(libc::EAFNOSUPPORT | libc::EPROTONOSUPPORT) => "this kernel has no SocketCAN",
        _ => return error,
    };
    io::Error::new(error.kind(), message)
}
