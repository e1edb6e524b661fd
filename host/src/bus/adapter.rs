//! The dialogue with an SLCAN adapter.
//!
//! Adapters differ in what they answer. Lawicel's accept or refuse each command and frame, a
//! CANable answers nothing, and `sim --listen` answers commands only. What comes tells which it is.
//!
//! No empty line is ever sent: a CANable takes it for its last command, which may have been a write.

use std::io;
use std::thread::sleep;
use std::time::{Duration, Instant};

use edsmith_runtime::{BitRate, Frame};

use super::pace::Pace;
use super::port::Port;
use super::slcan::{self, Answer};
use super::{Purpose, SEND_LIMIT, Transport, wait_until};

/// The wait for an answer that is due, and for a TCP peer to take us on its bus.
const ANSWER_LIMIT: Duration = Duration::from_millis(500);
/// The wait for an answer from an adapter that may not give any.
const TRIAL_LIMIT: Duration = Duration::from_millis(100);
const RETRY_PAUSE: Duration = Duration::from_millis(1);
/// What a CANable starts with.
const ASSUMED_RATE: BitRate = BitRate::Kbit125;

const CLOSE: &str = "C";
const OPEN: &str = "O";
const OPEN_TO_LISTEN: &str = "L";
/// A CANable has no `L`, but a mode, which outlasts the program. Other adapters refuse these.
const CANABLE_NORMAL: &str = "M0";
const CANABLE_SILENT: &str = "M1";

#[derive(Clone, Copy, PartialEq)]
enum Habit {
    Unknown,
    Answers,
    Silent,
}

pub(super) struct Adapter {
    port: Port,
    rate: Option<BitRate>,
    pace: Pace,
    with_commands: Habit,
    with_frames: Habit,
    /// The frames that were sent without waiting for an answer, and have had none.
    unanswered: usize,
    last_sent: Instant,
}

impl Adapter {
    pub fn open(port: Port, rate: Option<BitRate>, purpose: Purpose) -> io::Result<Self> {
        let mut adapter = Self {
            port,
            rate,
            pace: Pace::new(Instant::now()),
            with_commands: Habit::Unknown,
            with_frames: Habit::Unknown,
            unanswered: 0,
            last_sent: Instant::now(),
        };
        // At a wrong bit rate, an adapter that takes part destroys the frames of the others.
        let stays_silent = purpose == Purpose::Watch && adapter.has_doubtful_rate();
        // This first line also ends whatever half a command the adapter holds.
        adapter.command(CLOSE)?;
        let mode = if stays_silent {
            CANABLE_SILENT
        } else {
            CANABLE_NORMAL
        };
        adapter.command(mode)?;
        adapter.reopen(stays_silent)?;
        Ok(adapter)
    }

    fn has_doubtful_rate(&self) -> bool {
        self.rate.is_none() && self.port.is_serial()
    }

    fn reopen(&mut self, to_listen: bool) -> io::Result<()> {
        // A channel that is closed already refuses this.
        self.command(CLOSE)?;
        if let Some(rate) = self.rate
            && self.command(&slcan::bit_rate_command(rate))? == Some(Answer::Refused)
        {
            return Err(io::Error::other(format!("the adapter refuses {rate}")));
        }
        if to_listen && self.command(OPEN_TO_LISTEN)? == Some(Answer::Accepted) {
            return Ok(());
        }
        match (self.command(OPEN)?, self.rate) {
            (Some(Answer::Refused), None) => Err(io::Error::other(
                "the adapter refuses to open; it may need a bit rate, such as `,bit-rate=250k`",
            )),
            (Some(Answer::Refused), _) => Err(io::Error::other("the adapter refuses to open")),
            _ => Ok(()),
        }
    }

    fn command(&mut self, command: &str) -> io::Result<Option<Answer>> {
        self.port.write(format!("{command}\r").as_bytes())?;
        let answer = self.port.answer(match self.with_commands {
            Habit::Silent => return Ok(None),
            Habit::Unknown if self.port.is_serial() => TRIAL_LIMIT,
            Habit::Unknown | Habit::Answers => ANSWER_LIMIT,
        });
        if self.with_commands == Habit::Unknown {
            self.with_commands = answer.map_or(Habit::Silent, |_| Habit::Answers);
        }
        Ok(answer)
    }

    /// The answer to the frame that has just been written.
    fn await_answer(&mut self) -> Option<Answer> {
        let mut answer = None;
        match (self.with_frames, self.with_commands) {
            (Habit::Answers, _) => answer = self.port.answer(ANSWER_LIMIT),
            // A node's reply shows as well that the frame was taken.
            (Habit::Unknown, Habit::Answers) => drop(wait_until(TRIAL_LIMIT, || {
                let has_heard_frame = self.port.has_heard_frame();
                answer = self.port.answer(Duration::ZERO);
                answer.is_some() || has_heard_frame
            })),
            _ => {}
        }
        self.with_frames = answer.map_or(Habit::Silent, |_| Habit::Answers);
        self.unanswered = self.unanswered.saturating_add(answer.is_none().into());
        answer
    }

    /// Takes the answers that were not waited for. It is too late to repeat a frame that one refuses.
    fn collect_answers(&mut self, mut limit: Duration) -> io::Result<()> {
        while let Some(answer) = self.port.answer(limit) {
            if self.unanswered == 0 {
                continue;
            }
            self.unanswered -= 1;
            if answer == Answer::Refused {
                return Err(io::Error::other("the adapter has refused a frame"));
            }
            self.with_frames = Habit::Answers;
            limit = match self.unanswered {
                0 => Duration::ZERO,
                _ => ANSWER_LIMIT,
            };
        }
        if self.with_frames == Habit::Answers {
            self.unanswered = 0;
        }
        Ok(())
    }

    /// An adapter drops the frames that it has not sent yet when its channel closes.
    fn let_frames_leave(&self) {
        self.port.drain();
        sleep(self.pace.backlog(Instant::now()));
    }

    /// A TCP peer that answers commands and needs no bit rate is a simulated bus.
    fn is_simulated(&self) -> bool {
        self.rate.is_none() && !self.port.is_serial() && self.with_commands == Habit::Answers
    }
}

impl Transport for Adapter {
    fn send(&mut self, frame: &Frame) -> io::Result<()> {
        let mut line = Vec::with_capacity(32);
        slcan::encode(frame, &mut line);
        if let Some(rate) = self.rate.or(self.port.is_serial().then_some(ASSUMED_RATE)) {
            sleep(self.pace.delay(frame, rate, Instant::now()));
        }
        self.check()?;
        let start = Instant::now();
        while start.elapsed() < SEND_LIMIT {
            self.port.write(&line)?;
            self.last_sent = Instant::now();
            if self.await_answer() != Some(Answer::Refused) {
                return Ok(());
            }
            // Mostly its queue is full.
            sleep(RETRY_PAUSE);
        }
        Err(io::Error::new(
            io::ErrorKind::TimedOut,
            "the adapter refuses frames, as it does when no node acknowledges them; check the \
             wiring and the bit rate",
        ))
    }

    fn check(&mut self) -> io::Result<()> {
        self.collect_answers(Duration::ZERO)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.let_frames_leave();
        match self.unanswered {
            0 => Ok(()),
            _ => self.collect_answers(TRIAL_LIMIT.saturating_sub(self.last_sent.elapsed())),
        }
    }

    fn set_bit_rate(&mut self, rate: BitRate) -> io::Result<()> {
        self.let_frames_leave();
        self.check()?;
        self.rate = Some(rate);
        self.reopen(false)
    }

    fn slowest_rate(&self) -> Option<BitRate> {
        (!self.is_simulated()).then(|| self.rate.unwrap_or(BitRate::Kbit10))
    }

    fn warning(&self) -> Option<&'static str> {
        if self.rate == Some(BitRate::Kbit800) {
            return Some("a CANable has no 800 kbit/s, and runs at 750 kbit/s when asked for it");
        }
        self.has_doubtful_rate().then_some(
            "the adapter keeps its bit rate, which is 125 kbit/s on a CANable that has just been \
             plugged in, and a wrong one disturbs the bus; add one to --bus, as `,bit-rate=250k`",
        )
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        self.let_frames_leave();
        // The other end may be gone already, and then there is nothing to close.
        let _ = self.port.write(format!("{CLOSE}\r").as_bytes());
    }
}
