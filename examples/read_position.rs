//! Reads a position. Try it on `edsmith sim temposonics-mh --listen 127.0.0.1:7000`:
//!
//! `cargo run --example read_position -- slcan:127.0.0.1:7000`

use edsmith_host::Bus;
use edsmith_runtime::client::Client;

#[edsmith_macros::canopen_device("descriptions/temposonics-mh.toml")]
struct Sensor;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bus = std::env::args().nth(1).ok_or("usage: read_position BUS")?;
    let mut client = Client::new(Bus::open(&bus)?, 127);

    let mut buffer = [0; 32];
    let name: &str = client.read_bytes(sensor::DEVICE_NAME, &mut buffer)?;
    let steps: i32 = client.read(sensor::POSITION_VALUE_1)?;
    println!("{name:?} is at {} mm", sensor::UNITS.position(steps));
    Ok(())
}
