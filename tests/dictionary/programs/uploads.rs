//! Reads every entry of a node by SDO. The corpus test runs it on both kinds of dictionary.

use edsmith_runtime::{Address, Config, Dictionary, Frame, Instant, Node};

/// A line for each entry: its address, and its bytes or the abort code.
pub fn upload_all<D: Dictionary>(dictionary: D) -> String {
    let entries = dictionary.__tables().rows;
    let mut node = Node::new(dictionary, (), ());
    node.start(Config::new().node_id(1), Instant::default());
    let mut exchange = |request| {
        let mut reply = [0; 8];
        node.receive(&Frame::standard(0x601, request), Instant::default());
        node.poll(Instant::default(), |frame| {
            if frame.raw_id() == 0x581 {
                reply = frame.mailbox();
            }
            true
        });
        reply
    };
    let addresses = entries.iter().map(|entry| entry.address());
    lines(
        &addresses
            .filter(|address| address.index() != 0)
            .collect::<Vec<_>>(),
        &mut exchange,
    )
}

fn lines(addresses: &[Address], exchange: &mut dyn FnMut([u8; 8]) -> [u8; 8]) -> String {
    let line = |address: &Address| {
        let [low, high] = address.index().to_le_bytes();
        let reply = exchange([0x40, low, high, address.subindex(), 0, 0, 0, 0]);
        assert_eq!(reply[1..4], [low, high, address.subindex()]);
        let mut data = Vec::<u8>::new();
        match reply[0] {
            0x80 => return format!("{address} abort {:02X?}\n", &reply[4..]),
            0x41 => {
                for toggle in [0x00, 0x10].into_iter().cycle() {
                    let segment = exchange([0x60 | toggle, 0, 0, 0, 0, 0, 0, 0]);
                    data.extend(&segment[1..8 - usize::from(segment[0] >> 1 & 7)]);
                    if segment[0] & 0x81 != 0 {
                        break;
                    }
                }
            }
            command => data.extend(&reply[4..8 - usize::from(command >> 2 & 3)]),
        }
        format!("{address} {data:02X?}\n")
    };
    addresses.iter().map(line).collect()
}
