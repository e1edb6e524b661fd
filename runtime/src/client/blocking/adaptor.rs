use core::pin::pin;
use core::task::{Context, Poll, Waker};
use core::time::Duration;

use super::Link;
use crate::client::{AsyncLink, Exchange};
use crate::{Frame, Instant};

/// An [`AsyncLink`] that blocks, so its futures are ready when they are first polled.
///
/// It borrows the link itself, because `&mut L` would not pass on a link's own [`Link::run`].
pub(crate) struct Blocking<'a, L>(pub &'a mut L);

impl<L: Link> AsyncLink for Blocking<'_, L> {
    type Error = L::Error;

    fn now(&mut self) -> Instant {
        self.0.now()
    }

    async fn send(&mut self, frame: &Frame) -> Result<(), L::Error> {
        self.0.send(frame)
    }

    async fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, L::Error> {
        self.0.receive(timeout)
    }

    async fn run<X: Exchange>(&mut self, exchange: &mut X) -> Result<X::Output, L::Error> {
        self.0.run(exchange)
    }
}

/// The result of a future that awaits nothing but a [`Blocking`] link.
pub(crate) fn finish<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    // One poll is enough; the loop only spares us a panic.
    loop {
        if let Poll::Ready(output) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            return output;
        }
    }
}
