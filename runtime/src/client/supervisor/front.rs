//! Drives a supervisor over a link, blocking or async.

use core::time::Duration;

use super::{Event, Network, Supervisor};
use crate::client::asynchronous::BACKLOG;
use crate::client::blocking::{Blocking, finish};
use crate::client::exchange::after;
use crate::client::{AsyncLink, Link};
use crate::{Frame, Instant};

impl<N: Network> Supervisor<N> {
    /// Runs the network until there is an event, or with `None` until the deadline.
    ///
    /// Call it again soon: SYNC and the controller's heartbeat are sent only in here.
    pub fn run_until<L: Link>(
        &mut self,
        link: &mut L,
        deadline: Instant,
    ) -> Result<Option<Event>, L::Error> {
        finish(self.run_until_async(&mut Blocking(link), deadline))
    }

    /// As [`run_until`](Self::run_until). It can be dropped at any time if the link's calls can.
    pub async fn run_until_async<L: AsyncLink>(
        &mut self,
        link: &mut L,
        deadline: Instant,
    ) -> Result<Option<Event>, L::Error> {
        let (mut backlog, mut has_polled) = (0, false);
        loop {
            if let Some(event) = self.event() {
                return Ok(Some(event));
            }
            if has_polled && link.now().has_reached(deadline) {
                return Ok(None);
            }
            self.turn(link, deadline, &mut backlog).await?;
            has_polled = backlog == 0;
        }
    }

    /// A link for a client, on which the network keeps running while the client waits.
    ///
    /// Talk only to nodes that are running, as the supervisor uses the same SDO channel to boot one.
    /// A write to an entry that the network file settles has the node booted again.
    pub fn lend<'a, L>(&'a mut self, link: &'a mut L) -> Supervised<'a, N, L> {
        Supervised {
            supervisor: self,
            link,
            backlog: 0,
        }
    }

    /// Takes one frame that is waiting, or else does what is due and waits for one.
    ///
    /// Waiting frames go first: the heartbeat that seems overdue may be among them.
    async fn turn<L: AsyncLink>(
        &mut self,
        link: &mut L,
        deadline: Instant,
        backlog: &mut u32,
    ) -> Result<Option<Frame>, L::Error> {
        if *backlog < BACKLOG
            && let Some(frame) = link.receive(Duration::ZERO).await?
        {
            *backlog += 1;
            self.receive(&frame, link.now());
            return Ok(Some(frame));
        }
        *backlog = 0;
        let (now, had_event) = (link.now(), self.has_event());
        self.age(now);
        while let Some(frame) = self.next_frame(now) {
            link.send(&frame).await?;
            self.unsent = None;
        }
        if self.has_event() && !had_event {
            return Ok(None);
        }
        let now = link.now();
        let wait = now.micros_until(self.wake).min(now.micros_until(deadline));
        let frame = link.receive(Duration::from_micros(wait.into())).await?;
        Ok(frame.inspect(|frame| self.receive(frame, link.now())))
    }
}

/// The link that [`Supervisor::lend`] makes.
#[derive(Debug)]
pub struct Supervised<'a, N, L> {
    supervisor: &'a mut Supervisor<N>,
    link: &'a mut L,
    backlog: u32,
}

impl<N: Network, L: AsyncLink> AsyncLink for Supervised<'_, N, L> {
    type Error = L::Error;

    fn now(&mut self) -> Instant {
        self.link.now()
    }

    async fn send(&mut self, frame: &Frame) -> Result<(), L::Error> {
        self.link.send(frame).await
    }

    async fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, L::Error> {
        let deadline = after(self.link.now(), timeout);
        loop {
            let turn = self.supervisor.turn(self.link, deadline, &mut self.backlog);
            let frame = turn.await?;
            if frame.is_some() || self.link.now().has_reached(deadline) {
                return Ok(frame);
            }
        }
    }
}

impl<N: Network, L: Link> Link for Supervised<'_, N, L> {
    type Error = L::Error;

    fn now(&mut self) -> Instant {
        self.link.now()
    }

    fn send(&mut self, frame: &Frame) -> Result<(), L::Error> {
        self.link.send(frame)
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, L::Error> {
        let mut link = Blocking(&mut *self.link);
        let mut supervised = self.supervisor.lend(&mut link);
        supervised.backlog = self.backlog;
        let received = finish(AsyncLink::receive(&mut supervised, timeout));
        self.backlog = supervised.backlog;
        received
    }
}
