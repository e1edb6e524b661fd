//! Notices what does not come: a heartbeat, or the answer to a request. Times are in seconds.

use std::collections::BTreeMap;

use edsmith_runtime::NmtState;

/// How long a request may wait for its answer, and how long one that writes flash may.
pub(super) const ANSWER_LIMIT: f64 = 1.0;
pub(super) const STORAGE_LIMIT: f64 = 5.0;
/// What an adapter and the operating system may add to the time between two heartbeats.
const JITTER: f64 = 0.03;

/// Something that has not come.
#[derive(Clone, Debug)]
pub struct Remark {
    /// When it was overdue, if the frames have times.
    pub seconds: Option<f64>,
    pub node_id: Option<u8>,
    pub service: String,
    pub text: String,
}

#[derive(Default)]
struct Heartbeat {
    last: Option<(f64, NmtState)>,
    /// The last two intervals. The longer is the period, since a state change brings an early beat.
    intervals: [f64; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Awaited {
    /// By the identifier that it has.
    Answer(u32),
    Heartbeat(u8),
}

#[derive(Default)]
pub(super) struct Absences {
    /// What is to be said if it does not come.
    awaited: BTreeMap<Awaited, Remark>,
    heartbeats: BTreeMap<u8, Heartbeat>,
}

impl Absences {
    pub fn await_answer(&mut self, key: u32, remark: Remark) {
        self.awaited.insert(Awaited::Answer(key), remark);
    }

    /// Stops waiting for a frame of this identifier, and gives the remark if one was awaited.
    pub fn end_wait(&mut self, key: u32) -> Option<Remark> {
        self.awaited.remove(&Awaited::Answer(key))
    }

    pub fn hear_heartbeat(&mut self, node_id: u8, state: NmtState, now: f64) {
        let heartbeat = self.heartbeats.entry(node_id).or_default();
        if let Some((before, old_state)) = heartbeat.last.replace((now, state))
            && old_state == state
            && state != NmtState::Initialising
        {
            heartbeat.intervals = [now - before, heartbeat.intervals[0]];
        }
        let period = heartbeat.intervals[0].max(heartbeat.intervals[1]);
        self.await_heartbeat(node_id, period, now);
    }

    /// The node's 1017h has been seen to have this value.
    pub fn set_period(&mut self, node_id: u8, period: f64, now: f64) {
        let (last, intervals) = (None, [period; 2]);
        (self.heartbeats).insert(node_id, Heartbeat { last, intervals });
        self.await_heartbeat(node_id, period, now);
    }

    fn await_heartbeat(&mut self, node_id: u8, period: f64, now: f64) {
        self.awaited.remove(&Awaited::Heartbeat(node_id));
        if period > 0.0 {
            let remark = Remark {
                seconds: Some(now + 2.0 * period + JITTER),
                node_id: Some(node_id),
                service: "heartbeat".to_owned(),
                text: format!("has stopped; it was due every {:.0} ms", period * 1000.0),
            };
            self.awaited.insert(Awaited::Heartbeat(node_id), remark);
        }
    }

    pub fn deadline(&self) -> Option<f64> {
        let deadlines = self.awaited.values().filter_map(|remark| remark.seconds);
        deadlines.min_by(f64::total_cmp)
    }

    /// Each absence is reported once.
    pub fn overdue(&mut self, now: f64) -> Vec<Remark> {
        let mut remarks = Vec::new();
        let is_due = |_: &_, remark: &mut Remark| remark.seconds.is_some_and(|due| due <= now);
        for (awaited, remark) in self.awaited.extract_if(.., is_due) {
            if let Awaited::Heartbeat(node_id) = awaited {
                // The gap is no measure of the period.
                (self.heartbeats.entry(node_id)).and_modify(|heartbeat| heartbeat.last = None);
            }
            remarks.push(remark);
        }
        remarks
    }

    pub fn open_requests(&self) -> impl Iterator<Item = &Remark> {
        let answers = self.awaited.range(..Awaited::Heartbeat(0));
        answers.map(|(_, remark)| remark)
    }
}
