//! Keeps frames from reaching an adapter faster than the bus takes them.
//!
//! A CANable queues 30 frames, and drops any further one without a word.

use std::time::{Duration, Instant};

use edsmith_runtime::{BitRate, Frame};

/// How many frames may wait in the adapter, by our estimate.
const QUEUED_FRAMES: u32 = 8;

/// The longest that a frame occupies the bus: with every stuff bit, and the pause behind it.
pub(crate) fn time_on_bus(frame: &Frame, rate: BitRate) -> Duration {
    const UNSTUFFED_END: u64 = 13;
    let header_and_crc = if frame.is_extended() { 54 } else { 34 };
    let stuffed = header_and_crc + 8 * frame.data().len() as u64;
    let bits = stuffed + (stuffed - 1) / 4 + UNSTUFFED_END;
    Duration::from_nanos(bits * 1_000_000 / u64::from(rate.kbit()))
}

pub(super) struct Pace {
    /// When the adapter will have sent all that it has.
    empty_at: Instant,
}

impl Pace {
    pub fn new(now: Instant) -> Self {
        Self { empty_at: now }
    }

    /// Books the frame's time on the bus, and tells how long to hold it back.
    pub fn delay(&mut self, frame: &Frame, rate: BitRate, now: Instant) -> Duration {
        // The other nodes need the bus too.
        let slot = time_on_bus(frame, rate) * 5 / 4;
        self.empty_at = self.empty_at.max(now) + slot;
        self.backlog(now).saturating_sub(slot * QUEUED_FRAMES)
    }

    pub fn backlog(&self, now: Instant) -> Duration {
        self.empty_at.saturating_duration_since(now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_frames_have_135_and_160_bits() {
        for (id, bits) in [("601", 135), ("00000601", 160)] {
            let frame = format!("{id}#0000000000000000").parse().unwrap();
            assert_eq!(time_on_bus(&frame, BitRate::Kbit1000).as_micros(), bits);
        }
    }

    #[test]
    fn a_block_fits_a_queue_of_30_beside_a_bus_load_of_a_quarter() {
        let (start, frame) = (Instant::now(), Frame::standard(0x601, [0; 8]));
        let (mut pace, mut now) = (Pace::new(start), start);
        for sent in 1..=127 {
            now += pace.delay(&frame, BitRate::Kbit20, now);
            // At 20 kbit/s, 135 bits take 6.75 ms, or 9 ms with three quarters of the bus.
            let gone = (now - start).as_millis() / 9;
            assert!(sent - gone <= 30, "{sent} sent, {gone} gone");
        }
        assert!(now - start < Duration::from_millis(127 * 9));
    }
}
