//! Drives the node with frames and a fake clock: cargo test --target host-tuple

use edsmith_firmware::Bench;
use edsmith_runtime::{Config, encoder::Sample};
use logic::sensor::{CHANNELS, Hardware, Sensor};

struct Fake(Sample);

impl Hardware for Fake {
    fn sample(&mut self) -> [Sample; CHANNELS] {
        [self.0; CHANNELS]
    }
}

#[test]
fn it_boots_and_answers() {
    let hardware = Fake(Sample::fraction(1, 4));
    let config = Config::new().node_id(5);
    let mut bench = Bench::start(logic::Device::new(), Sensor { hardware }, config);
    assert!(bench.wait_millis(1000).contains(&"705#00".into()));

    let before = bench.send("605#4020600100000000");
    bench.node_mut().application_mut().hardware = Fake(Sample::fraction(3, 8));
    bench.wait_millis(1000);
    let after = bench.send("605#4020600100000000");
    assert_ne!(after, before, "an upload of the position");
}
