//! Updates a node's firmware as CiA 302-3 describes, and checks what runs afterwards.

use std::thread::sleep;
use std::time::{Duration, Instant};

use edsmith_runtime::client::NmtCommand;
use edsmith_runtime::update::{
    CLEAR, CONFIRM, CONTROL, DATA, Header, IDENTIFICATION, LONGEST_TRIAL_MICROS,
    SHORTEST_TRIAL_MICROS, START, STATUS, STOP, Status,
};
use edsmith_runtime::{Abort, Address};

use super::{Error, Progress, Remote};

const BETWEEN_POLLS: Duration = Duration::from_millis(100);
/// A device may erase a sector before it answers a segment.
const LEAST_DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(5);
/// A device may answer from its old program for a moment after "start".
const TIME_TO_LEAVE: Duration = Duration::from_secs(1);

pub struct Update<'a> {
    pub image: &'a [u8],
    /// That of an image in edsmith's format. Another tells nothing of itself.
    pub header: Option<Header>,
    /// The sub-index of the objects.
    pub program: u8,
    /// For each reply.
    pub timeout: Duration,
    /// For the node to erase, to check the image, and to restart.
    pub patience: Duration,
}

/// The values of 1F56h, if the node has it.
pub struct Updated {
    pub before: Option<u32>,
    pub after: Option<u32>,
}

impl Update<'_> {
    pub fn run(&self, remote: &mut Remote, progress: Progress) -> Result<Updated, Error> {
        let mut session = Session {
            update: self,
            remote,
            has_begun: false,
        };
        let before = session.introduce()?;
        let staged = session
            .stage(progress)
            .map_err(|error| session.resume(error))?;
        session.start()?;
        let after = match self.header {
            Some(header) => session.see_through_trial(header.identification()).map(Some),
            None => session.confirm_foreign(before, staged),
        }?;
        Ok(Updated { before, after })
    }
}

struct Session<'a, 'b> {
    update: &'a Update<'a>,
    remote: &'a mut Remote<'b>,
    /// Before the first clear, a node may refuse a read merely for its state.
    has_begun: bool,
}

impl Session<'_, '_> {
    fn address(&self, index: u16) -> Address {
        Address::new(index, self.update.program)
    }

    fn failure(&self, what: impl std::fmt::Display) -> Error {
        Error::Failed(format!("node {} {what}", self.remote.node_id()))
    }

    fn read(&mut self, index: u16) -> Result<u32, Error> {
        let bytes = self.remote.upload(self.address(index))?.bytes;
        // A device that states no size may leave anything behind the one byte of 1F51h.
        let bytes = bytes.iter().take(if index == CONTROL { 1 } else { 4 });
        Ok(bytes.rfold(0, |number, &byte| number << 8 | u32::from(byte)))
    }

    /// `None` if the node refuses, as one without the object does. One that is busy is waited for.
    fn read_if_offered(&mut self, index: u16) -> Result<Option<u32>, Error> {
        let started = Instant::now();
        loop {
            match self.read(index) {
                Err(error) if error.abort() == Some(Abort::WRONG_STATE) && self.has_begun => {
                    if started.elapsed() >= self.update.patience {
                        return Err(self.out_of_patience("stays busy"));
                    }
                    sleep(BETWEEN_POLLS);
                }
                Err(error) if error.abort().is_some() => return Ok(None),
                read => return read.map(Some),
            }
        }
    }

    /// Silence is no failure: a device may restart before it answers. The next step tells.
    fn command(&mut self, command: u8, timeout: Duration) -> Result<(), Error> {
        let address = self.address(CONTROL);
        match (self.remote).download(address, &[command], false, timeout, &mut |_, _| {}) {
            Err(error) if error.is_timeout() => Ok(()),
            written => written,
        }
    }

    /// Asks until there is a result, and bears with silence. `None` if the time runs out.
    fn poll<T>(
        &mut self,
        limit: Duration,
        mut ask: impl FnMut(&mut Self) -> Result<Option<T>, Error>,
    ) -> Result<Option<T>, Error> {
        let started = Instant::now();
        loop {
            match ask(self) {
                Err(error) if error.is_timeout() => {}
                Ok(None) => {}
                result => return result,
            }
            if started.elapsed() >= limit {
                return Ok(None);
            }
            sleep(BETWEEN_POLLS);
        }
    }

    fn settled_status(&mut self) -> Result<Status, Error> {
        let status = self.poll(self.update.patience, |it| {
            let status = Status(it.read_if_offered(STATUS)?.unwrap_or(0));
            Ok((!status.is_busy()).then_some(status))
        })?;
        status.ok_or_else(|| self.out_of_patience("stays busy or silent"))
    }

    fn out_of_patience(&self, what: &str) -> Error {
        let seconds = self.update.patience.as_secs_f32();
        self.failure(format!("{what} for {seconds} s; --patience allows more"))
    }

    fn refusal(&self, status: Status) -> Error {
        let (code, is_known) = (status.code(), self.update.header.is_some());
        self.failure(match status.is_makers_own() && !is_known {
            true => format!("refuses the image with its maker's own code {code} in 1F57h"),
            false => format!("refuses the image: {status} (code {code} in 1F57h)"),
        })
    }

    /// Makes sure that the image can be meant for the node, and gives the present identification.
    fn introduce(&mut self) -> Result<Option<u32>, Error> {
        let mut state = self.read(CONTROL);
        // A stopped node is silent. Any other is left as it is, in case it is the wrong one.
        if state.as_ref().is_err_and(Error::is_timeout) {
            self.remote.nmt(NmtCommand::EnterPreOperational)?;
            state = self.read(CONTROL);
        }
        if let Err(error) = state {
            match error.abort() {
                Some(Abort::NO_OBJECT | Abort::NO_SUBINDEX) => {
                    let address = self.address(CONTROL);
                    return Err(self.failure(format!("takes no update: it has no {address}")));
                }
                Some(_) => {}
                None => return Err(error),
            }
        }
        if let Some(header) = self.update.header
            && let Some(identity) = self.remote.identity()?
        {
            let (own, meant) = (
                [identity.vendor_id, identity.product_code],
                header.label.product(),
            );
            if own != meant {
                let [own, meant] = [own, meant]
                    .map(|[vendor, product]| format!("product {product:X}h of vendor {vendor:X}h"));
                return Err(self.failure(format!("is {own}, and the image is for {meant}")));
            }
        }
        self.settled_status()?;
        self.read_if_offered(IDENTIFICATION)
    }

    /// Brings the image into the node, and gives the identification that it then shows.
    fn stage(&mut self, progress: Progress) -> Result<Option<u32>, Error> {
        self.remote.nmt(NmtCommand::EnterPreOperational)?;
        let state = self.read_if_offered(CONTROL)?;
        if state != Some(STOP.into()) && state != Some(CLEAR.into()) {
            match self.command(STOP, self.update.timeout) {
                Err(error) if error.abort() == Some(Abort::WRONG_STATE) => {
                    return Err(self.failure(
                        "will not stop its program now, as is usual while the last update is \
                         still on trial",
                    ));
                }
                stopped => stopped?,
            }
            self.settled_status()?;
        }
        let mut sent = self.send(true, progress)?;
        // Block transfer may be what the node has failed at, unless it has judged the image.
        if sent.as_ref().is_err_and(is_of_the_transfer) {
            sent = self.send(false, progress)?;
        }
        let status = match &sent {
            Err(error) if error.abort().is_none() => Status::FINE,
            _ => self.settled_status()?,
        };
        if status.code() != 0 {
            return Err(self.refusal(status));
        }
        sent?;
        self.read_if_offered(IDENTIFICATION)
    }

    /// Clears and downloads. The inner result is the download's.
    fn send(&mut self, in_blocks: bool, progress: Progress) -> Result<Result<(), Error>, Error> {
        match self.command(CLEAR, self.update.patience) {
            // Some devices erase as they go, and have no such command.
            Err(error) if error.abort() == Some(Abort::INVALID_VALUE) => {}
            cleared => cleared?,
        }
        self.has_begun = true;
        self.settled_status()?;
        let (address, image) = (self.address(DATA), self.update.image);
        let timeout = self.update.timeout.max(LEAST_DOWNLOAD_TIMEOUT);
        Ok((self.remote).download(address, image, in_blocks, timeout, progress))
    }

    /// edsmith's firmware still has its old program. Another device may have none to start.
    fn resume(&mut self, error: Error) -> Error {
        if !self.has_begun || self.read(CONTROL).is_ok_and(|it| it == u32::from(START)) {
            return error;
        }
        if self.update.header.is_some() && self.read(CONTROL).is_ok_and(|it| it == u32::from(CLEAR))
        {
            // The failure that has led here is the one to report.
            let _ = self.command(START, self.update.timeout);
            return error;
        }
        match error {
            Error::Bus(_) => error,
            _ => Error::Failed(format!(
                "{error}. Its program is stopped; `edsmith nmt reset` starts the old one if the \
                 node still has that"
            )),
        }
    }

    fn start(&mut self) -> Result<(), Error> {
        self.command(START, self.update.timeout)?;
        self.remote.wait_for_boot_up(TIME_TO_LEAVE)?;
        let runs = self.poll(self.update.patience, |it| {
            let state = it.read_if_offered(CONTROL)?;
            let runs = state.is_none_or(|state| [START, CONFIRM].map(u32::from).contains(&state));
            match Status(it.read_if_offered(STATUS)?.unwrap_or(0)) {
                status if status.is_busy() => Ok(None),
                status if status.code() != 0 => Err(it.refusal(status)),
                _ => Ok(runs.then_some(())),
            }
        })?;
        runs.ok_or_else(|| self.out_of_patience("has taken the image, but has not started it"))
    }

    fn gone_back(&self, running: u32, wanted: u32) -> Error {
        self.failure(format!(
            "runs the program {running:08X}h and not the new one, {wanted:08X}h, which has failed \
             its trial"
        ))
    }

    /// Waits until the program has shown that it does not hang, and is there to stay.
    fn see_through_trial(&mut self, wanted: u32) -> Result<u32, Error> {
        let started = Instant::now();
        let [shortest, longest] = [SHORTEST_TRIAL_MICROS, LONGEST_TRIAL_MICROS]
            .map(|it| Duration::from_micros(it.into()));
        let limit = longest.saturating_add(self.update.patience);
        let confirmed = self.poll(limit, |it| {
            let (address, timeout) = (it.address(CONTROL), it.update.timeout);
            let is_confirmed = started.elapsed() >= shortest
                && match (it.remote).download(address, &[CONFIRM], false, timeout, &mut |_, _| {}) {
                    Err(error) if error.abort() == Some(Abort::WRONG_STATE) => false,
                    written => written.map(|()| true)?,
                };
            // Read last, as the old program takes the command too.
            match it.read(IDENTIFICATION)? {
                running if running != wanted => Err(it.gone_back(running, wanted)),
                running => Ok(is_confirmed.then_some(running)),
            }
        })?;
        confirmed.ok_or_else(|| self.failure("has not confirmed its new program"))
    }

    fn confirm_foreign(
        &mut self,
        before: Option<u32>,
        staged: Option<u32>,
    ) -> Result<Option<u32>, Error> {
        let after = self.read_if_offered(IDENTIFICATION)?;
        // Some devices show 0, or the old value, until the new program runs.
        if let (Some(running), Some(wanted @ 1..)) = (after, staged)
            && after == before
            && running != wanted
        {
            return Err(self.gone_back(running, wanted));
        }
        let is_on_trial = self.read_if_offered(CONTROL)? == Some(CONFIRM.into());
        if let Some(same @ 1..) = after.filter(|_| after == before && !is_on_trial) {
            return Err(self.failure(format!(
                "runs the program {same:08X}h, as it did before: it has gone back to that, unless \
                 the image is that same program"
            )));
        }
        if is_on_trial {
            // The new program may have started itself.
            self.remote.nmt(NmtCommand::EnterPreOperational)?;
            self.command(CONFIRM, self.update.patience)?;
            if self.read(CONTROL)? == u32::from(CONFIRM) {
                return Err(self.failure("has not confirmed its new program"));
            }
        }
        Ok(after)
    }
}

/// Whether a download has failed in the protocol, and not for what it carried.
fn is_of_the_transfer(error: &Error) -> bool {
    const PROTOCOL_ERRORS: u32 = 0x05;
    matches!(error, Error::Sdo { .. })
        && (error.abort()).is_none_or(|abort| abort.code() >> 24 == PROTOCOL_ERRORS)
}
