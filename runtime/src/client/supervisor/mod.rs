//! Boots the nodes of a network file, keeps them running, and holds their process image.

mod clock;
mod configure;
mod event;
mod front;
#[doc(hidden)]
mod image;
#[doc(hidden)]
mod member;
#[doc(hidden)]
pub mod tables;

use self::clock::{Clock, Cycle};
pub use self::event::{BootStep, Cause, Event, EventKind, Failure, NamedEntry};
pub use self::front::Supervised;
#[doc(hidden)]
pub use self::{
    image::{Input, Output},
    member::{Member, State},
};
use super::Identity;
use crate::wire::cob_id::{ERROR_CONTROL, SYNC};
use crate::{Frame, Instant, NmtState};

/// A bus as a network file describes it. `#[canopen_network]` implements this.
pub trait Network {
    /// What the nodes send, with a field for each.
    type Inputs;
    /// What the nodes are sent, with a field for each.
    type Outputs;

    #[doc(hidden)]
    const __LAYOUT: tables::Layout;

    #[doc(hidden)]
    fn __parts(&self) -> (&[State], &Self::Inputs);

    #[doc(hidden)]
    fn __outputs(&mut self) -> &mut Self::Outputs;

    #[doc(hidden)]
    fn __member(&mut self, position: usize) -> Option<Member<'_>>;
}

/// How a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It is on its way up, and nothing has failed so far.
    Booting,
    /// This device is configured and operational.
    Running(Identity),
    /// It is down for this reason, and the supervisor tries to bring it up.
    Failed(Failure),
    /// [`Supervisor::stop`] has taken it out.
    Stopped,
}

/// The NMT master of a [`Network`], as a state machine.
///
/// [`run_until`](Self::run_until) and [`run_until_async`](Self::run_until_async) drive it over a link.
/// Without them, give it each frame with [`receive`](Self::receive), call [`poll`](Self::poll) by
/// [`poll_at`](Self::poll_at), and take each [`event`](Self::event).
#[derive(Debug)]
pub struct Supervisor<N> {
    network: N,
    sync: Cycle,
    heartbeat: Cycle,
    unsent: Option<Frame>,
    now: Instant,
    wake: Instant,
}

impl<N: Network> Supervisor<N> {
    /// A supervisor that starts to boot all nodes at its first poll.
    pub const fn new(network: N) -> Self {
        Self {
            network,
            sync: Cycle::NEW,
            heartbeat: Cycle::NEW,
            unsent: None,
            now: Instant::from_micros(0),
            wake: Instant::from_micros(0),
        }
    }

    /// The nodes' values as of the last poll. One is `None` while its node is down or its PDO is stale.
    pub fn inputs(&self) -> &N::Inputs {
        self.network.__parts().1
    }

    /// The values for the nodes, which the next poll sends.
    ///
    /// A value that is set while its node is not running is dropped, and a node that goes down loses
    /// all: nothing moves after a restart until it is commanded again.
    pub fn outputs(&mut self) -> &mut N::Outputs {
        self.wake = self.now;
        self.network.__outputs()
    }

    /// How the node with this node-ID is, if the network has one.
    pub fn status(&self, node_id: u8) -> Option<Status> {
        let state = self.network.__parts().0.get(Self::position(node_id)?)?;
        Some(state.status())
    }

    /// Whether the node's EMCYs tell of an error that lasts, other than one of the communication.
    ///
    /// An encoder's positions and speeds are absent meanwhile.
    pub fn has_fault(&self, node_id: u8) -> bool {
        let state = Self::position(node_id).and_then(|n| self.network.__parts().0.get(n));
        state.is_some_and(|state| state.has_fault)
    }

    /// Whether every node is running.
    pub fn is_running(&self) -> bool {
        let mut states = self.network.__parts().0.iter();
        states.all(|state| matches!(state.status(), Status::Running(_)))
    }

    /// Stops a node, or all for 0, and leaves it alone until [`restart`](Self::restart).
    pub fn stop(&mut self, node_id: u8) {
        self.command(node_id, |member| member.stop());
    }

    /// Resets a node, or all for 0, and boots it again.
    pub fn restart(&mut self, node_id: u8) {
        self.command(node_id, |member| member.restart());
    }

    /// Takes a frame from the bus.
    pub fn receive(&mut self, frame: &Frame, now: Instant) {
        match frame.key == SYNC.into() {
            true => self.each(|member| member.note_sync()),
            false => self.each(|member| member.receive(frame, now)),
        }
        (self.now, self.wake) = (now, now);
    }

    /// Does what is due. `send` tells whether it took the frame; if not, the next poll offers it again.
    pub fn poll(&mut self, now: Instant, mut send: impl FnMut(&Frame) -> bool) {
        self.age(now);
        while self.next_frame(now).is_some_and(|frame| send(&frame)) {
            self.unsent = None;
        }
    }

    /// When [`poll`](Self::poll) is due at the latest, once it has been called.
    pub fn poll_at(&self) -> Instant {
        self.wake
    }

    /// The next piece of news. Of each node and kind, only the latest waits here.
    pub fn event(&mut self) -> Option<Event> {
        self.find(|member| {
            Some(Event {
                node: member.node.name,
                node_id: member.node.id,
                kind: member.take_news()?,
                emcy_texts: member.node.emcy_texts,
            })
        })
    }

    fn has_event(&mut self) -> bool {
        self.find(|member| member.has_news().then_some(()))
            .is_some()
    }

    fn position(node_id: u8) -> Option<usize> {
        N::__LAYOUT.nodes.iter().position(|node| node.id == node_id)
    }

    fn command(&mut self, node_id: u8, command: impl Fn(&mut Member)) {
        self.each(|member| {
            if node_id == 0 || node_id == member.node.id {
                command(member);
            }
        });
        self.wake = self.now;
    }

    fn find<T>(&mut self, mut visit: impl FnMut(&mut Member) -> Option<T>) -> Option<T> {
        (0..N::__LAYOUT.nodes.len()).find_map(|n| visit(&mut self.network.__member(n)?))
    }

    fn each(&mut self, mut visit: impl FnMut(&mut Member)) {
        self.find(|member| {
            visit(member);
            None::<()>
        });
    }

    fn age(&mut self, now: Instant) {
        let mut clock = Clock::at(now);
        let mut unsent = self.unsent;
        self.each(|member| {
            member.age(&mut clock);
            unsent.take_if(|frame| member.has_revoked(frame));
        });
        (self.now, self.unsent) = (now, unsent);
    }

    /// The frame to send, which stays in `unsent` until it has left.
    fn next_frame(&mut self, now: Instant) -> Option<Frame> {
        if self.unsent.is_none() {
            let mut clock = Clock::at(now);
            self.unsent = (self.own_frame(&mut clock))
                .or_else(|| self.find(|member| member.operate(&mut clock)))
                .or_else(|| self.find(|member| member.boot(N::__LAYOUT.sdo_timeout, &mut clock)));
            if self.unsent.is_none() {
                // The frames of this poll may have started timers.
                self.each(|member| member.age(&mut clock));
                self.wake = clock.wake;
            }
        }
        if self.unsent.is_some() {
            self.wake = now;
        }
        self.unsent
    }

    fn own_frame(&mut self, clock: &mut Clock) -> Option<Frame> {
        let layout = &N::__LAYOUT;
        if self.sync.is_due(layout.sync, clock) {
            self.each(|member| member.note_sync());
            return Some(Frame::standard(SYNC, []));
        }
        let state = match self.heartbeat.has_started() {
            true => NmtState::Operational,
            false => NmtState::Initialising,
        };
        let id = ERROR_CONTROL + u16::from(layout.node_id);
        (self.heartbeat.is_due(layout.heartbeat, clock)).then(|| Frame::standard(id, [state as u8]))
    }
}
