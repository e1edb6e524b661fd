use std::future::poll_fn;
use std::net::SocketAddr;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::task::Poll;
use std::time::{Duration, Instant};
use std::{fmt, io};

use edsmith_runtime::client::AsyncLink;
use edsmith_runtime::{BitRate, Frame};

use super::worker::{Job, Worker};
use super::{Bus, Doorbell, lost};

/// A [`Bus`] for async code, under tokio or any other executor. Its futures are `Send`.
///
/// Threads of its own do what blocks, and wake the task. Only opening it blocks, and dropping it
/// while the last frames leave.
///
/// ```
/// use edsmith_host::AsyncBus;
/// use edsmith_runtime::client::{AsyncClient, Identity};
///
/// async fn identify(node_id: u8) -> Result<Identity, Box<dyn std::error::Error>> {
///     let mut client = AsyncClient::new(AsyncBus::open("can0")?, node_id);
///     Ok(client.identity().await?)
/// }
/// ```
pub struct AsyncBus {
    // Dropped before the worker's transport, which may wait for a reader that is handing over a frame.
    received: Receiver<io::Result<Frame>>,
    worker: Worker,
    bell: Doorbell,
    name: String,
    local_address: Option<SocketAddr>,
    opened: Instant,
}

impl AsyncBus {
    /// Joins a bus as [`Bus::open`] does.
    pub fn open(spec: &str) -> io::Result<Self> {
        Self::new(Bus::open(spec)?)
    }

    /// Takes over a bus, with the frames that wait in it. It fails if no thread can be started.
    pub fn new(bus: Bus) -> io::Result<Self> {
        Ok(Self {
            received: bus.received,
            worker: Worker::start(bus.transport, bus.name.clone(), bus.bell.clone())?,
            bell: bus.bell,
            name: bus.name,
            local_address: bus.local_address,
            opened: bus.opened,
        })
    }

    /// The address of a bus that [`Bus::listen`] made.
    pub fn local_address(&self) -> Option<SocketAddr> {
        self.local_address
    }

    /// Queues a frame behind those that were sent before. If it cannot be sent, a later call fails.
    ///
    /// A call that fails, or is dropped before it is ready, has not queued its frame.
    pub async fn send(&mut self, frame: &Frame) -> io::Result<()> {
        let job = Job::Send(*frame);
        self.until(|worker| worker.offer(job)).await
    }

    /// Waits until all frames are sent, and fails if one could not be. Call it after a last frame
    /// that has no reply.
    pub async fn flush(&mut self) -> io::Result<()> {
        self.carry_out(Job::Flush).await
    }

    /// Changes the bit rate as [`Bus::set_bit_rate`] does, once all frames are sent.
    pub async fn set_bit_rate(&mut self, rate: BitRate) -> io::Result<()> {
        self.carry_out(Job::SetBitRate(rate)).await
    }

    /// The next frame, or `None` if none comes within `timeout`. It fails once the bus is lost.
    ///
    /// A call that is dropped loses no frame. The time limit is late while an adapter holds up a frame.
    pub async fn receive(&mut self, timeout: Duration) -> io::Result<Option<Frame>> {
        let deadline = Instant::now().checked_add(timeout);
        poll_fn(move |context| {
            // All of `self` is captured, since a reference to the channel alone is not `Send`.
            let bus = &mut *self;
            bus.bell.listen(context.waker());
            bus.poll_frame(deadline)
        })
        .await
    }

    fn poll_frame(&self, deadline: Option<Instant>) -> Poll<io::Result<Option<Frame>>> {
        self.worker.is_idle()?;
        let error = match (self.received.try_recv(), deadline) {
            (Ok(Ok(frame)), _) => return Poll::Ready(Ok(Some(frame))),
            (Ok(Err(error)), _) => error,
            (Err(TryRecvError::Disconnected), _) => io::ErrorKind::NotConnected.into(),
            (Err(TryRecvError::Empty), Some(deadline)) if deadline <= Instant::now() => {
                return Poll::Ready(Ok(None));
            }
            (Err(TryRecvError::Empty), _) => {
                deadline.inspect(|&deadline| self.worker.ring_by(deadline));
                return Poll::Pending;
            }
        };
        Poll::Ready(Err(lost(&self.name, &error)))
    }

    async fn carry_out(&mut self, job: Job) -> io::Result<()> {
        self.until(|worker| worker.offer(job)).await?;
        self.until(Worker::is_idle).await
    }

    async fn until(&mut self, holds: impl Fn(&Worker) -> io::Result<bool>) -> io::Result<()> {
        let (bell, worker) = (&self.bell, &self.worker);
        poll_fn(move |context| {
            bell.listen(context.waker());
            match holds(worker)? {
                true => Poll::Ready(Ok(())),
                false => Poll::Pending,
            }
        })
        .await
    }
}

impl AsyncLink for AsyncBus {
    type Error = io::Error;

    fn now(&mut self) -> edsmith_runtime::Instant {
        edsmith_runtime::Instant::from_micros(self.opened.elapsed().as_micros() as u32)
    }

    async fn send(&mut self, frame: &Frame) -> io::Result<()> {
        AsyncBus::send(self, frame).await
    }

    async fn receive(&mut self, timeout: Duration) -> io::Result<Option<Frame>> {
        AsyncBus::receive(self, timeout).await
    }
}

impl fmt::Debug for AsyncBus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AsyncBus").field(&self.name).finish()
    }
}
