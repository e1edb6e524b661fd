use core::time::Duration;

use crate::client::{Exchange, Inspect, Step};
use crate::{Frame, Instant};

/// The frames that are looked at beyond a deadline, so that a full bus cannot hold us for ever.
pub(crate) const BACKLOG: u32 = 20_000;

/// A bus and a clock, which is what an [`AsyncClient`](super::AsyncClient) needs.
///
/// `edsmith_host::AsyncBus` is one. A client's futures are `Send` if those of its link are.
#[allow(
    async_fn_in_trait,
    reason = "a `Send` bound would shut out Embassy's drivers"
)]
pub trait AsyncLink {
    /// Why the bus failed.
    type Error;

    /// The time.
    fn now(&mut self) -> Instant;

    /// Sends a frame, behind those that were sent before.
    async fn send(&mut self, frame: &Frame) -> Result<(), Self::Error>;

    /// The next frame, or `None` if none comes within `timeout`.
    ///
    /// A zero `timeout` must give a frame that is already waiting.
    async fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, Self::Error>;

    /// Shows every received frame to `observer`, also those that a client passes over.
    fn inspect<F: FnMut(&Frame, Instant)>(self, observer: F) -> Inspect<Self, F>
    where
        Self: Sized,
    {
        let link = self;
        Inspect { link, observer }
    }

    /// Runs an exchange to its end. The frames that came before it are no answers, and are dropped.
    fn run<X: Exchange>(
        &mut self,
        exchange: &mut X,
    ) -> impl Future<Output = Result<X::Output, Self::Error>>
    where
        Self: Sized,
    {
        run(self, exchange)
    }
}

pub(crate) async fn run<L: AsyncLink, X: Exchange>(
    link: &mut L,
    exchange: &mut X,
) -> Result<X::Output, L::Error> {
    drain(link, |_| false).await?;
    loop {
        match exchange.poll(link.now()) {
            Step::Send(frame) => link.send(&frame).await?,
            Step::Wait(deadline) => wait(link, deadline, |frame| exchange.receive(frame)).await?,
            Step::Done(output) => return Ok(output),
        }
    }
}

/// Offers frames to `take` until it wants one, or the deadline has come.
pub(super) async fn wait<L: AsyncLink>(
    link: &mut L,
    deadline: Instant,
    mut take: impl FnMut(&Frame) -> bool,
) -> Result<(), L::Error> {
    while let micros @ 1.. = link.now().micros_until(deadline) {
        let frame = link.receive(Duration::from_micros(micros.into())).await?;
        if frame.is_some_and(|frame| take(&frame)) {
            return Ok(());
        }
    }
    // The answer may have come in time while this program was not running.
    drain(link, take).await
}

async fn drain<L: AsyncLink>(
    link: &mut L,
    mut take: impl FnMut(&Frame) -> bool,
) -> Result<(), L::Error> {
    for _ in 0..BACKLOG {
        if link.receive(Duration::ZERO).await?.is_none_or(|f| take(&f)) {
            break;
        }
    }
    Ok(())
}

impl<L: AsyncLink> AsyncLink for &mut L {
    type Error = L::Error;

    fn now(&mut self) -> Instant {
        L::now(self)
    }

    async fn send(&mut self, frame: &Frame) -> Result<(), L::Error> {
        L::send(self, frame).await
    }

    async fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, L::Error> {
        L::receive(self, timeout).await
    }
}

impl<L: AsyncLink, F: FnMut(&Frame, Instant)> AsyncLink for Inspect<L, F> {
    type Error = L::Error;

    fn now(&mut self) -> Instant {
        self.link.now()
    }

    async fn send(&mut self, frame: &Frame) -> Result<(), L::Error> {
        self.link.send(frame).await
    }

    async fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, L::Error> {
        let frame = self.link.receive(timeout).await?;
        Ok(frame.inspect(|frame| (self.observer)(frame, self.link.now())))
    }
}
