//! A bus made of TCP clients, to each of which we are an SLCAN adapter.
//!
//! A client has a reading thread, a writing thread and a bounded backlog, so that it can hold up
//! nobody else.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use edsmith_runtime::{BitRate, Frame};

use super::{CLOSE_LIMIT, Inbox, Transport, slcan, wait_until};

/// The bytes that may wait for one client. Beyond them it misses whole frames.
const BACKLOG: usize = 1 << 20;
/// How long a client that has ended its input, as `nc` does, still gets the replies.
const LINGER: Duration = Duration::from_secs(1);

pub(super) struct Hub {
    pub address: SocketAddr,
    shared: Arc<Shared>,
    acceptor: JoinHandle<()>,
}

#[derive(Default)]
struct Shared {
    clients: Mutex<BTreeMap<u64, Arc<Client>>>,
    closing: AtomicBool,
}

struct Client {
    stream: TcpStream,
    outbox: Mutex<Outbox>,
    changed: Condvar,
}

#[derive(Default)]
struct Outbox {
    bytes: Vec<u8>,
    closed: bool,
}

impl Hub {
    pub fn listen(address: &str, inbox: Inbox) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        let shared = Arc::new(Shared::default());
        let hub = Arc::clone(&shared);
        let acceptor = thread::Builder::new().spawn(move || hub.accept(&listener, &inbox))?;
        Ok(Self {
            address,
            shared,
            acceptor,
        })
    }
}

impl Transport for Hub {
    fn send(&mut self, frame: &Frame) -> io::Result<()> {
        self.shared.broadcast(frame, None);
        Ok(())
    }

    fn set_bit_rate(&mut self, _: BitRate) -> io::Result<()> {
        Ok(())
    }

    fn slowest_rate(&self) -> Option<BitRate> {
        None
    }
}

impl Drop for Hub {
    fn drop(&mut self) {
        self.shared.closing.store(true, SeqCst);
        // Only a connection wakes the thread that waits for one.
        let mut own = self.address;
        match own {
            _ if !own.ip().is_unspecified() => {}
            SocketAddr::V4(_) => own.set_ip(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => own.set_ip(Ipv6Addr::LOCALHOST.into()),
        }
        let _ = TcpStream::connect_timeout(&own, CLOSE_LIMIT);
        wait_until(CLOSE_LIMIT, || self.acceptor.is_finished());

        let clients = &self.shared.clients;
        lock(clients).values().for_each(|client| client.close());
        wait_until(CLOSE_LIMIT, || lock(clients).is_empty());
        lock(clients).values().for_each(|client| client.cut_off());
    }
}

impl Shared {
    fn accept(self: Arc<Self>, listener: &TcpListener, inbox: &Inbox) {
        for (number, stream) in (0..).zip(listener.incoming()) {
            if self.closing.load(SeqCst) {
                return;
            }
            // Out of files or threads, or the client has left already: the others go on.
            if stream.and_then(|s| self.admit(number, s, inbox)).is_err() {
                lock(&self.clients).remove(&number).inspect(|c| c.close());
                thread::sleep(Duration::from_millis(10));
            }
        }
    }

    fn admit(self: &Arc<Self>, number: u64, stream: TcpStream, inbox: &Inbox) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let client = Arc::new(Client {
            stream,
            outbox: Mutex::default(),
            changed: Condvar::new(),
        });
        lock(&self.clients).insert(number, Arc::clone(&client));

        let (hub, writer) = (Arc::clone(self), Arc::clone(&client));
        thread::Builder::new().spawn(move || {
            writer.write_until_closed();
            lock(&hub.clients).remove(&number);
        })?;
        let (hub, inbox) = (Arc::clone(self), inbox.clone());
        thread::Builder::new().spawn(move || hub.serve(number, &client, inbox))?;
        Ok(())
    }

    fn serve(&self, number: u64, client: &Client, mut inbox: Inbox) {
        let mut lines = slcan::Lines::default();
        let mut buffer = [0; 4096];
        let mut said_goodbye = false;
        loop {
            let count = match (&client.stream).read(&mut buffer) {
                Ok(count @ 1..) => count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                _ => break,
            };
            lines.feed(&buffer[..count], |line| {
                if line.is_empty() || line == slcan::REFUSED {
                    return;
                }
                said_goodbye = line == b"C";
                match slcan::decode(line) {
                    // The others get a request before we can send its reply.
                    Some(frame) => {
                        self.broadcast(&frame, Some(number));
                        inbox.deliver(frame);
                    }
                    None => client.queue(answer(line)),
                }
            });
        }
        if !said_goodbye {
            thread::sleep(LINGER);
        }
        client.close();
        thread::sleep(CLOSE_LIMIT);
        client.cut_off();
    }

    fn broadcast(&self, frame: &Frame, sender: Option<u64>) {
        let mut line = Vec::with_capacity(32);
        slcan::encode(frame, &mut line);
        for (&number, client) in lock(&self.clients).iter() {
            if Some(number) != sender {
                client.queue(&line);
            }
        }
    }
}

impl Client {
    fn queue(&self, line: &[u8]) {
        let mut outbox = lock(&self.outbox);
        if outbox.bytes.len() < BACKLOG {
            outbox.bytes.extend_from_slice(line);
            self.changed.notify_one();
        }
    }

    /// Ends the connection once the backlog is out.
    fn close(&self) {
        lock(&self.outbox).closed = true;
        self.changed.notify_one();
    }

    fn cut_off(&self) {
        // This fails only if the connection has ended by itself.
        let _ = self.stream.shutdown(Shutdown::Both);
    }

    fn write_until_closed(&self) {
        loop {
            let is_idle = |outbox: &mut Outbox| outbox.bytes.is_empty() && !outbox.closed;
            let outbox = self.changed.wait_while(lock(&self.outbox), is_idle);
            let bytes = std::mem::take(&mut outbox.unwrap_or_else(PoisonError::into_inner).bytes);
            if bytes.is_empty() {
                return self.cut_off();
            }
            // A client that has left may have sent frames that are still to be read.
            if (&self.stream).write_all(&bytes).is_err() {
                return;
            }
        }
    }
}

/// The reply to a line that is no frame. The channel is always open, and has no bit rate.
fn answer(command: &[u8]) -> &'static [u8] {
    match command {
        b"O" | b"C" | b"L" => slcan::ACCEPTED,
        [b'S' | b's' | b'Z' | b'M' | b'm', value @ ..]
            if (1..=8).contains(&value.len()) && value.iter().all(u8::is_ascii_hexdigit) =>
        {
            slcan::ACCEPTED
        }
        b"V" => b"V0101\r",
        b"N" => b"N0001\r",
        b"F" => b"F00\r",
        _ => slcan::REFUSED,
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
