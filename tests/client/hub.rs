//! The bus that `--listen` makes, with clients that behave and clients that do not.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use edsmith_host::Bus;
use edsmith_runtime::Frame;

pub const PATIENCE: Duration = Duration::from_secs(20);

pub fn listen() -> Bus {
    Bus::listen("127.0.0.1:0").unwrap()
}

pub fn spec(hub: &Bus) -> String {
    format!("slcan:{}", hub.local_address().unwrap())
}

fn raw_client(hub: &Bus) -> TcpStream {
    let stream = TcpStream::connect(hub.local_address().unwrap()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

fn next(bus: &mut Bus) -> String {
    bus.receive(PATIENCE).unwrap().expect("a frame").to_string()
}

#[test]
fn everyone_but_the_sender_gets_a_frame() {
    let mut hub = listen();
    let [mut a, mut b] = [(); 2].map(|()| Bus::open(&spec(&hub)).unwrap());
    a.send(&"1FFFFFFF#R3".parse().unwrap()).unwrap();
    assert_eq!(next(&mut hub), "1FFFFFFF#R3");
    hub.send(&"080#".parse().unwrap()).unwrap();
    assert_eq!([next(&mut b), next(&mut b)], ["1FFFFFFF#R3", "080#"]);
    assert_eq!(next(&mut a), "080#");
    assert_eq!(hub.receive(Duration::ZERO).unwrap(), None);
}

#[test]
fn garbage_and_overlong_lines_cost_only_themselves() {
    let mut hub = listen();
    let mut client = raw_client(&hub);
    let every_byte: Vec<u8> = (0..=255).collect();
    client.write_all(&every_byte).unwrap();
    client.write_all(b"\rt1232AA\rt").unwrap();
    client.write_all(&vec![b'1'; 1 << 20]).unwrap();
    client.write_all(b"\rt1231AB\r").unwrap();
    assert_eq!(next(&mut hub), "123#AB");
}

#[test]
fn a_client_that_ends_its_input_still_gets_the_reply() {
    let mut hub = listen();
    let mut client = raw_client(&hub);
    client.write_all(b"O\rX\rt0800\r").unwrap();
    client.shutdown(Shutdown::Write).unwrap();
    assert_eq!(next(&mut hub), "080#");
    hub.send(&"181#01".parse().unwrap()).unwrap();
    let mut replies = String::new();
    client.read_to_string(&mut replies).unwrap();
    assert_eq!(replies, "\r\x07t181101\r");
}

#[test]
fn clients_that_stall_or_vanish_hold_up_nobody() {
    let mut hub = listen();
    let _stalled = raw_client(&hub);
    for _ in 0..20 {
        raw_client(&hub).write_all(b"t12").unwrap();
    }
    // 8 MB, which is more than the kernel and the hub keep for a client.
    let filler: Frame = "1FFFFFFF#0001020304050607".parse().unwrap();
    (0..300_000).for_each(|_| hub.send(&filler).unwrap());

    let mut client = Bus::open(&spec(&hub)).unwrap();
    hub.send(&"080#".parse().unwrap()).unwrap();
    assert_eq!(next(&mut client), "080#");
}

#[test]
fn the_last_frames_leave_before_a_bus_closes() {
    let mut hub = listen();
    let mut stays = Bus::open(&spec(&hub)).unwrap();
    let mut leaves = Bus::open(&spec(&hub)).unwrap();
    leaves.send(&"000#0100".parse().unwrap()).unwrap();
    drop(leaves);
    assert_eq!(next(&mut hub), "000#0100");

    let name = spec(&hub);
    hub.send(&"701#00".parse().unwrap()).unwrap();
    drop(hub);
    assert_eq!([next(&mut stays), next(&mut stays)], ["000#0100", "701#00"]);
    for _ in 0..2 {
        let error = stays.receive(PATIENCE).unwrap_err().to_string();
        assert!(error.starts_with(&format!("lost the bus `{name}`: ")));
    }
}

#[test]
fn an_absent_bus_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let port = format!("slcan:{}/tty", folder.path().display());
    for spec in ["absent0", &port] {
        let error = Bus::open(spec).unwrap_err().to_string();
        let start = format!("cannot open the bus `{}`: ", spec.escape_debug());
        assert!(error.starts_with(&start), "{error}");
    }
    let hub = listen();
    let error = Bus::listen(&hub.local_address().unwrap().to_string()).unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::AddrInUse);
}
