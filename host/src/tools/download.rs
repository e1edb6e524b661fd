//! A long write, with its progress.

use std::time::Duration;

use edsmith_runtime::client::sdo::{Channel, Download};
use edsmith_runtime::client::{self, Exchange, Link, Step};
use edsmith_runtime::{Address, Frame, Instant};

use super::{Error, Progress, Remote};

struct Watched<'a> {
    download: Download<&'a [u8]>,
    report: &'a mut dyn FnMut(usize),
}

impl<'a> Exchange for Watched<'a> {
    type Output = <Download<&'a [u8]> as Exchange>::Output;

    fn poll(&mut self, now: Instant) -> Step<Self::Output> {
        self.download.poll(now)
    }

    fn receive(&mut self, frame: &Frame) -> bool {
        let is_reply = self.download.receive(frame);
        (self.report)(self.download.progress());
        is_reply
    }
}

impl Remote<'_> {
    /// A node that refuses blocks gets segments. `timeout` is for each reply.
    pub fn download(
        &mut self,
        address: Address,
        data: &[u8],
        in_blocks: bool,
        timeout: Duration,
        progress: Progress,
    ) -> Result<(), Error> {
        let node_id = self.node_id();
        let channel = Channel::of_node(node_id).with_timeout(timeout);
        let mut watched = Watched {
            download: (channel.with_block_transfer(in_blocks)).download(address, data),
            report: &mut |done| progress(done, data.len()),
        };
        let result = self.client.link().run(&mut watched)?;
        result.map_err(|error| Error::of_client(node_id, client::Error::Sdo(address, error)))
    }

    /// It is no failure if none comes in time.
    pub(super) fn wait_for_boot_up(&mut self, timeout: Duration) -> Result<(), Error> {
        match self.client.wait_for_boot_up(timeout) {
            Err(client::Error::Link(error)) => Err(error.into()),
            _ => Ok(()),
        }
    }
}
