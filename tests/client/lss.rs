//! The LSS master against simulated devices.

use std::convert::Infallible;
use std::time::Duration;

use edsmith_codegen::device::{Device, read_file};
use edsmith_host::sim::{Planned, Simulation};
use edsmith_runtime::client::lss::Fastscan;
use edsmith_runtime::client::{Client, Identity, Link};
use edsmith_runtime::{Frame, Instant};

use crate::peer::fixture;

const STEP: Duration = Duration::from_millis(10);

/// Simulated devices in simulated time, with the frames that they have sent.
struct Simulated(Simulation, std::collections::VecDeque<Frame>);

impl Link for Simulated {
    type Error = Infallible;

    fn now(&mut self) -> Instant {
        Instant::from_micros(self.0.now() as u32)
    }

    fn send(&mut self, frame: &Frame) -> Result<(), Infallible> {
        self.0.send(*frame);
        Ok(())
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Frame>, Infallible> {
        let replies = self.0.take_traffic().filter(|traffic| traffic.from_device);
        self.1.extend(replies.map(|traffic| traffic.frame));
        if self.1.is_empty() {
            self.0.step(self.0.now() + timeout.as_micros() as u64);
        }
        Ok(self.1.pop_front())
    }
}

#[test]
fn a_fastscan_finds_one_device_after_the_other() {
    let valve = Device::load(&fixture("valve.eds"), None, &read_file).unwrap();
    let devices = vec![(Planned::new(valve.plan().unwrap()), Some(255)); 3];
    let simulation = Simulation::new(devices, None).unwrap();
    let mut client = Client::new(Simulated(simulation, Default::default()), 1);
    assert_eq!(client.lss().has_unconfigured(), Ok(true));
    for number in 1..=3 {
        let identity = Identity::from([0xABC, 0x1234, 0x0001_0002, number.into()]);
        let mut lss = client.lss();
        assert_eq!(lss.fastscan(Fastscan::new(STEP)), Ok(Some(identity)));
        assert_eq!(lss.identity(), Ok(identity));
        lss.configure_node_id(10 + number).unwrap();
        lss.release().unwrap();
        client.set_node_id(10 + number);
        assert_eq!(client.identity(), Ok(identity));
    }
    assert_eq!(client.lss().has_unconfigured(), Ok(false));
}
