//! A link that plays a device from a script, on a clock that only waiting moves.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::time::Duration;

use edsmith_runtime::client::{Client, Link};
use edsmith_runtime::{Frame, Instant};

pub struct Dialogue {
    /// Each frame, and whether the client must send it.
    script: VecDeque<(bool, Frame)>,
    now: Instant,
}

/// A client of node 1. Frames on 000h, 601h and 7E5h must come from it; the others are sent to it.
pub fn client(script: &str) -> Client<Dialogue> {
    let frames = script.split_whitespace().map(|text| {
        let frame: Frame = text.parse().expect(text);
        (matches!(frame.raw_id(), 0 | 0x601 | 0x7E5), frame)
    });
    let dialogue = Dialogue {
        script: frames.collect(),
        // Every test crosses the point where the clock wraps.
        now: Instant::from_micros(u32::MAX - 500),
    };
    Client::new(dialogue, 1)
}

impl Link for Dialogue {
    type Error = Infallible;

    fn now(&mut self) -> Instant {
        self.now
    }

    fn send(&mut self, frame: &Frame) -> Result<(), Infallible> {
        assert_eq!(Some((true, *frame)), self.script.pop_front());
        Ok(())
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, Infallible> {
        let next = self.script.pop_front_if(|(from_client, _)| !*from_client);
        if next.is_none() {
            self.now = self.now.plus_micros(timeout.as_micros() as u32);
        }
        Ok(next.map(|(_, frame)| frame))
    }
}

impl Drop for Dialogue {
    fn drop(&mut self) {
        let is_finished = self.script.is_empty() || std::thread::panicking();
        assert!(is_finished, "left over: {:?}", self.script);
    }
}
