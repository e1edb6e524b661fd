//! Declares the present place to be a given position. Try it on `edsmith sim temposonics-mh --listen 127.0.0.1:7000`:
//!
//! `cargo run --example set_preset -- slcan:127.0.0.1:7000 250`

use edsmith_host::Bus;
use edsmith_runtime::client::Client;

#[edsmith_macros::canopen_device("descriptions/temposonics-mh.toml")]
struct Sensor;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, bus, millimetres] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: set_preset BUS MILLIMETRES".into());
    };
    let preset = sensor::UNITS.steps(millimetres.parse()?).try_into()?;
    let mut client = Client::new(Bus::open(bus)?, 127);

    let before = client.read(sensor::POSITION_VALUE_1)?;
    client.write(sensor::PRESET_VALUE_1, preset)?;
    client.store()?;
    let after = client.read(sensor::POSITION_VALUE_1)?;

    let [before, after] = [before, after].map(|steps| sensor::UNITS.position(steps));
    println!("{before} mm is now {after} mm");
    Ok(())
}
