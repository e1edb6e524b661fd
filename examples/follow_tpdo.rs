//! Follows a TPDO for ten frames. Try it on `edsmith sim temposonics-mh --listen 127.0.0.1:7000`:
//!
//! `cargo run --example follow_tpdo -- slcan:127.0.0.1:7000`

use std::time::Duration;

use edsmith_host::Bus;
use edsmith_runtime::client::{Client, NmtCommand};

#[edsmith_macros::canopen_device("descriptions/temposonics-mh.toml")]
struct Sensor;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bus = std::env::args().nth(1).ok_or("usage: follow_tpdo BUS")?;
    let mut client = Client::new(Bus::open(&bus)?, 127);

    client.write(sensor::CYCLIC_TIMER, 50)?;
    client.nmt(NmtCommand::Start)?;
    for _ in 0..10 {
        let pdo: sensor::Tpdo1 = client.receive_tpdo(Duration::from_secs(2))?;
        let position = sensor::UNITS.position(pdo.position_value_1);
        let speed = sensor::UNITS.speed(pdo.speed_value_1);
        println!("{position} mm, {speed} mm/s");
    }
    client.nmt(NmtCommand::EnterPreOperational)?;
    Ok(())
}
