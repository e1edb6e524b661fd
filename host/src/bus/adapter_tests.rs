//! Adapters of several habits, behind a pseudo-terminal.

use std::io::{self, Read, Write};
use std::thread;

use edsmith_runtime::Frame;
use serialport::{SerialPort, TTYPort};

use super::{Bus, is_transient};

/// Runs `use_bus` on an adapter that says `answer` to each line, and gives the lines that it got.
fn lines_to_adapter(
    mut answer: impl FnMut(&str) -> &'static str,
    use_bus: impl FnOnce(&str) + Send,
) -> String {
    let (mut near, far) = TTYPort::pair().unwrap();
    let spec = format!("slcan:{}", far.name().unwrap());
    thread::scope(|scope| {
        let user = scope.spawn(|| use_bus(&spec));
        let (mut lines, mut line, mut byte) = (Vec::new(), String::new(), [0]);
        loop {
            let was_finished = user.is_finished();
            match near.read_exact(&mut byte) {
                Err(_) if was_finished => return lines.join(" "),
                Err(error) => assert!(is_transient(&error), "{error}"),
                Ok(()) if byte != *b"\r" => line.push(byte[0].into()),
                Ok(()) => {
                    near.write_all(answer(&line).as_bytes()).unwrap();
                    lines.push(std::mem::take(&mut line));
                }
            }
        }
    })
}

fn send(spec: &str, ids: &[u16]) -> io::Result<()> {
    let mut bus = Bus::open(&format!("{spec},bit-rate=250k"))?;
    (ids.iter()).try_for_each(|&id| bus.send(&Frame::standard(id, [])))?;
    bus.flush()
}

#[test]
fn a_canable_gets_no_empty_line() {
    let lines = lines_to_adapter(|_| "", |spec| send(spec, &[0x80]).unwrap());
    assert_eq!(lines, "C M0 C S5 O t0800 C");
}

#[test]
fn a_refused_frame_is_repeated_before_the_next() {
    let mut refusals = 0..2;
    let lawicel = |line: &str| match line {
        "t0820" if refusals.next().is_some() => "\x07",
        "C" | "M0" => "\x07",
        _ if line.starts_with('t') => "z\r",
        _ => "\r",
    };
    let lines = lines_to_adapter(lawicel, |spec| send(spec, &[0x81, 0x82, 0x83]).unwrap());
    assert_eq!(lines, "C M0 C S5 O t0810 t0820 t0820 t0820 t0830 C");
}

#[test]
fn a_lasting_refusal_is_an_error() {
    for (refused, message) in [
        ("S5", "refuses 250 kbit/s"),
        ("O", "refuses to open"),
        ("t0800", "refuse"),
    ] {
        let answer = |line: &str| if line == refused { "\x07" } else { "\r" };
        lines_to_adapter(answer, |spec| {
            let error = send(spec, &[0x80]).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        });
    }
}

#[test]
fn without_a_bit_rate_a_watcher_stays_silent_and_warns() {
    let watch = |spec: &str| assert!(Bus::watch(spec).unwrap().warning().is_some());
    assert_eq!(lines_to_adapter(|_| "\r", watch), "C M1 C L C");
    assert_eq!(lines_to_adapter(|_| "", watch), "C M1 C L O C");
}

#[test]
fn of_the_bit_rates_only_800k_gets_a_warning() {
    for (rate, warns) in [("500k", false), ("800k", true)] {
        let open = |spec: &str| {
            let bus = Bus::watch(&format!("{spec},bit-rate={rate}")).unwrap();
            assert_eq!(bus.warning().is_some(), warns);
        };
        assert!(lines_to_adapter(|_| "\r", open).ends_with("O C"));
    }
}
