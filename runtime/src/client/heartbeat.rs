use core::time::Duration;

use super::exchange::after;
use crate::wire::cob_id::ERROR_CONTROL;
use crate::{Frame, Instant, NmtState};

/// Watches one node's heartbeat. The time limit starts with its first heartbeat.
#[derive(Clone, Debug)]
pub struct HeartbeatMonitor {
    cob_id: u32,
    timeout: Duration,
    state: Option<NmtState>,
    deadline: Option<Instant>,
}

/// News from a [`HeartbeatMonitor`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeartbeatEvent {
    /// The node has started afresh, and has lost what was not stored.
    BootUp,
    /// The node is heard for the first time, is back, or has changed its state.
    State(NmtState),
    /// The heartbeat has stopped.
    Lost,
}

impl HeartbeatMonitor {
    /// A monitor that allows `timeout` between two heartbeats.
    pub const fn new(node_id: u8, timeout: Duration) -> Self {
        Self {
            cob_id: ERROR_CONTROL as u32 + node_id as u32,
            timeout,
            state: None,
            deadline: None,
        }
    }

    /// The same, for a device that sends its heartbeat on another identifier.
    #[must_use]
    pub const fn with_can_id(mut self, can_id: u16) -> Self {
        self.cob_id = can_id as u32;
        self
    }

    /// Offers a frame from the bus.
    pub fn receive(&mut self, frame: &Frame, now: Instant) -> Option<HeartbeatEvent> {
        let byte = frame.data().first().filter(|_| frame.key == self.cob_id)?;
        let state = NmtState::from_byte(*byte)?;
        if state == NmtState::Initialising {
            // A node that was being watched stays so: its reset may have switched the heartbeat off.
            self.deadline = self.deadline.map(|_| after(now, self.timeout));
            self.state = Some(state);
            return Some(HeartbeatEvent::BootUp);
        }
        self.deadline = Some(after(now, self.timeout));
        (self.state.replace(state) != Some(state)).then_some(HeartbeatEvent::State(state))
    }

    /// Reports a lost heartbeat, once.
    pub fn poll(&mut self, now: Instant) -> Option<HeartbeatEvent> {
        self.deadline.take_if(|&mut due| now.has_reached(due))?;
        self.state = None;
        Some(HeartbeatEvent::Lost)
    }

    /// When [`poll`](Self::poll) is due at the latest.
    pub const fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The state last heard, unless the node is lost or has not spoken yet.
    pub const fn state(&self) -> Option<NmtState> {
        self.state
    }
}
