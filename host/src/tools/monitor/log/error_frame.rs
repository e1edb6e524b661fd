//! SocketCAN's error frames in words. Linux's `linux/can/error.h` has their layout.

const ERROR_FLAG: u32 = 0x2000_0000;
const HAS_COUNTERS: u32 = 0x200;

/// Names for the bits of a byte, from bit 0.
type Bits = &'static [&'static str];

const CONTROLLER: Bits = &[
    "receive buffer overflow",
    "transmit buffer overflow",
    "receive errors at the warning level",
    "transmit errors at the warning level",
    "error passive on receiving",
    "error passive on transmitting",
    "error active again",
];

const PROTOCOL: Bits = &[
    "bit error",
    "form error",
    "stuff error",
    "cannot send a dominant bit",
    "cannot send a recessive bit",
    "overload",
    "active error flag",
    "while transmitting",
];

/// For each bit of the identifier: its name, and the data byte that tells more, with its bits.
const CLASSES: [(&str, Option<(usize, Bits)>); 9] = [
    ("transmit timeout", None),
    ("arbitration lost", None),
    ("controller problem", Some((1, CONTROLLER))),
    ("protocol violation", Some((2, PROTOCOL))),
    ("transceiver or wiring fault", None),
    ("no acknowledgement", None),
    ("bus-off", None),
    ("bus error", None),
    ("controller restarted", None),
];

/// The identifier's bits, if it is that of an error frame.
pub(super) fn class(id: &str) -> Option<u32> {
    let bits = u32::from_str_radix(id, 16).ok();
    bits.filter(|bits| id.len() == 8 && bits & ERROR_FLAG != 0)
}

pub(super) fn meaning(class: u32, data: &[u8]) -> String {
    let mut parts = Vec::new();
    for (name, details) in set_bits(class, &CLASSES) {
        let details =
            details.and_then(|(at, names)| Some(set_bits((*data.get(at)?).into(), names)));
        let details: Vec<_> = details.into_iter().flatten().collect();
        parts.push(match details[..] {
            [] => name.to_owned(),
            _ => details.join(", "),
        });
    }
    if let &[.., transmit, receive] = data
        && class & HAS_COUNTERS != 0
    {
        parts.push(format!("{transmit} transmit and {receive} receive errors"));
    }
    named(&parts.join("; "))
}

/// An error frame of any format.
pub(super) fn named(cause: &str) -> String {
    match cause {
        "" => "error frame".to_owned(),
        cause => format!("error frame: {cause}"),
    }
}

/// The items whose positions are the bits that are set.
pub(super) fn set_bits<T: Copy>(bits: u32, items: &[T]) -> impl Iterator<Item = T> {
    let items = items.iter().enumerate();
    items.filter_map(move |(bit, &item)| (bits >> bit & 1 != 0).then_some(item))
}
