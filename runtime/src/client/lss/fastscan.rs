use core::time::Duration;

use super::Error;
use crate::client::exchange::Patience;
use crate::client::{Exchange, Identity, Step};
use crate::wire::lss::{Packet, Probe, command};
use crate::{Frame, Instant};

/// Finds one device without a node-ID, bit by bit, and leaves it in the configuration state.
///
/// The output is `None` if there is no such device. Among several it finds the lowest identity.
#[derive(Clone, Debug)]
pub struct Fastscan {
    parts: [u32; 4],
    known: [bool; 4],
    part: u8,
    question: Question,
    /// Whether a device has answered, once the question is out.
    answered: Option<bool>,
    step_time: Duration,
    patience: Patience,
    result: Option<Result<Option<Identity>, Error>>,
}

#[derive(Clone, Copy, Debug)]
enum Question {
    Anyone,
    IsBitClear(u8),
    Confirm,
}

impl Fastscan {
    /// A scan of 133 steps. Each takes the whole `step_time`, which must cover the slowest
    /// device's reply: a late one would be taken for the answer to the next step.
    pub fn new(step_time: Duration) -> Self {
        Self {
            parts: [0; 4],
            known: [false; 4],
            part: 0,
            question: Question::Anyone,
            answered: None,
            step_time,
            patience: Patience::default(),
            result: None,
        }
    }

    /// Looks only for this product, which saves 64 steps.
    #[must_use]
    pub const fn of_product(mut self, vendor_id: u32, product_code: u32) -> Self {
        self.parts = [vendor_id, product_code, 0, 0];
        self.known = [true, true, false, false];
        self
    }

    fn frame(&self) -> Frame {
        let part = self.part;
        let number = self.parts.get(usize::from(part)).copied().unwrap_or(0);
        let (number, lowest_bit, part, next_part) = match self.question {
            Question::Anyone => (0, Probe::RESTART, 0, 0),
            Question::IsBitClear(bit) => (number, bit, part, part),
            Question::Confirm => (number, 0, part, (part + 1) % 4),
        };
        let probe = Probe {
            lowest_bit,
            part,
            next_part,
        };
        Packet::fastscan(number, probe).request()
    }

    fn is_known(&self) -> bool {
        self.known.get(usize::from(self.part)) == Some(&true)
    }

    fn begin_part(&mut self, part: u8) {
        self.part = part;
        self.question = if self.is_known() {
            Question::Confirm
        } else {
            Question::IsBitClear(31)
        };
    }

    fn conclude(&mut self, answered: bool) {
        match (self.question, answered) {
            (Question::Anyone, true) => self.begin_part(0),
            (Question::Anyone, false) => self.result = Some(Ok(None)),
            (Question::IsBitClear(bit), _) => {
                if let Some(number) = self.parts.get_mut(usize::from(self.part)) {
                    *number |= u32::from(!answered) << bit;
                }
                let next = bit.checked_sub(1);
                self.question = next.map_or(Question::Confirm, Question::IsBitClear);
            }
            (Question::Confirm, true) if self.part < 3 => self.begin_part(self.part + 1),
            (Question::Confirm, true) => self.result = Some(Ok(Some(self.parts.into()))),
            (Question::Confirm, false) if self.is_known() => self.result = Some(Ok(None)),
            (Question::Confirm, false) => self.result = Some(Err(Error::ScanLost)),
        }
    }
}

impl Exchange for Fastscan {
    type Output = Result<Option<Identity>, Error>;

    fn poll(&mut self, now: Instant) -> Step<Self::Output> {
        if let Some(answered) = self.answered {
            if let Some(deadline) = self.patience.remaining(now, self.step_time) {
                return Step::Wait(deadline);
            }
            self.answered = None;
            self.conclude(answered);
        }
        if let Some(result) = self.result {
            return Step::Done(result);
        }
        self.answered = Some(false);
        self.patience.renew();
        Step::Send(self.frame())
    }

    fn receive(&mut self, frame: &Frame) -> bool {
        let command = Packet::of_reply(frame).map(Packet::command);
        let is_answer = self.answered.is_some() && command == Some(command::IDENTIFIED);
        if is_answer {
            self.answered = Some(true);
        }
        is_answer
    }
}
