//! Runs three sensors and an I/O module, and logs the positions. Try it on
//! `edsmith sim macros/examples/machine.toml --listen 127.0.0.1:7000`:
//!
//! `cargo run --example controller -- slcan:127.0.0.1:7000`
//!
//! Then type `speed 5:1 20mm/s`, `power-cycle 6` or `swap 5:4711` into the simulator.

use edsmith_host::Bus;
use edsmith_runtime::client::{Link, Supervisor};

#[edsmith_macros::canopen_network("macros/examples/machine.toml")]
struct Machine;

const CYCLE_MICROS: u32 = 100_000;
const BOOM_TOP_MM: f64 = 800.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut bus = Bus::open(&std::env::args().nth(1).ok_or("usage: controller BUS")?)?;
    let mut supervisor = Supervisor::new(Machine::new());
    let mut cycle = bus.now();
    loop {
        cycle = cycle.plus_micros(CYCLE_MICROS);
        while let Some(event) = supervisor.run_until(&mut bus, cycle)? {
            println!("{event}");
        }

        let inputs = supervisor.inputs();
        let positions = [
            inputs.boom.position_value_1_in_mm(),
            inputs.stick.position_value_1_in_mm(),
            inputs.bucket.position_value_1_in_mm(),
        ];
        let [boom, stick, bucket] = positions.map(|position| match position {
            Some(mm) => format!("{mm:.2} mm"),
            None => "absent".into(),
        });
        println!("boom {boom}, stick {stick}, bucket {bucket}");

        // The boom rises while the button is held, but only if all positions are known.
        let is_pressed = inputs
            .valves
            .digital_input_1()
            .is_some_and(|it| it & 1 != 0);
        let is_safe = matches!(positions, [Some(boom), Some(_), Some(_)] if boom < BOOM_TOP_MM);
        let valves = &mut supervisor.outputs().valves;
        valves.set_digital_output_1((is_pressed && is_safe).into());
    }
}
