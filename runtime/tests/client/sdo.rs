//! SDO transfers frame by frame, with the frames worked out from CiA 301.

use edsmith_runtime::client::Link;
use edsmith_runtime::client::sdo::{self, Channel};
use edsmith_runtime::client::{Error, Exchange, Step};
use edsmith_runtime::entry::{Entry, ReadWrite};
use edsmith_runtime::types::{I24, VisibleString};
use edsmith_runtime::{Abort, Address, Frame, Instant};
use proptest::prelude::*;

use crate::dialogue::client;

const ADDRESS: Address = Address::new(0x2000, 1);
const READ: &str = "601#4000200100000000";
const READ_BLOCKS: &str = "601#A40020017F0E0000 581#C600200118000000 601#A300000000000000";
const WRITE_BLOCKS: &str = "601#C600200118000000";
/// The CRC of `counting()` by Python's `binascii.crc_hqx`, low byte first.
const CRC: &str = "798F";

fn entry<T>() -> Entry<T, ReadWrite> {
    Entry::new(0x2000, 1)
}

fn counting() -> Vec<u8> {
    (1..=24).collect()
}

fn sdo_error<T>(result: Result<T, Error<impl Sized>>) -> Option<sdo::Error> {
    match result {
        Err(Error::Sdo(ADDRESS, error)) => Some(error),
        _ => None,
    }
}

fn upload(script: &str, block: bool, room: usize) -> Result<Vec<u8>, sdo::Error> {
    let (mut client, mut buffer) = (client(script), vec![0; room]);
    client.set_block_transfer(block);
    match client.upload(ADDRESS, &mut buffer) {
        Ok(uploaded) => Ok(buffer[..uploaded.len].to_vec()),
        error => Err(sdo_error(error).unwrap()),
    }
}

fn block_download(script: &str) -> Option<sdo::Error> {
    let mut client = client(&format!("{WRITE_BLOCKS} {script}"));
    client.set_block_transfer(true);
    sdo_error(client.download(ADDRESS, &counting()))
}

#[test]
fn every_way_to_answer_with_16_bits_gives_the_value() {
    for reply in [
        "4B002001FEFF0000",
        "4B002001FEFF",
        "42002001FEFF1234",
        "42002001FEFF",
        "43002001FEFF0000",
        "43002001FEFFFFFF",
        "4100200102000000 601#6000000000000000 581#0BFEFF0000000000",
    ] {
        let value = client(&format!("{READ} 581#{reply}")).read(entry::<i16>());
        assert_eq!(value, Ok(-2), "{reply}");
    }
}

#[test]
fn a_value_of_another_size_is_not_guessed_at() {
    for (reply, received) in [("4300200101000100", 4), ("4F00200101000000", 1)] {
        let error = client(&format!("{READ} 581#{reply}")).read(entry::<u16>());
        let expected = Error::WrongSize {
            address: ADDRESS,
            expected: 2,
            received,
        };
        assert_eq!(error, Err(expected));
    }
}

#[test]
fn a_write_has_the_size_of_its_type() {
    let confirmed = |request| client(&format!("601#{request} 581#6000200100000000"));
    confirmed("2F00200101000000").write(entry(), true).unwrap();
    confirmed("2B002001FEFF0000")
        .write(entry(), -2_i16)
        .unwrap();
    let value = I24::new(-2).unwrap();
    confirmed("27002001FEFFFF00").write(entry(), value).unwrap();
    confirmed("230020010000C03F")
        .write(entry(), 1.5_f32)
        .unwrap();
}

#[test]
fn an_empty_string_is_one_empty_segment() {
    let mut client = client(
        "601#2100200100000000 581#6000200100000000 601#0F00000000000000 581#2000000000000000
         601#4000200100000000 581#4100200100000000 601#6000000000000000 581#0F00000000000000",
    );
    client.write_bytes(entry::<VisibleString>(), "").unwrap();
    assert_eq!(client.read_bytes(entry::<VisibleString>(), &mut []), Ok(""));
}

#[test]
fn frames_that_are_not_the_answer_are_passed_over() {
    let mut client = client(&format!(
        "581#4F00200109000000 {READ} 582#4F00200108000000 581#4F00300107000000
         581#8000300100000206 581#R8 00000581#4F00200106000000 581#4F00200105000000"
    ));
    assert_eq!(client.read(entry::<u8>()), Ok(5));
}

#[test]
fn an_abort_and_a_silence_are_told_apart() {
    let refused = upload(&format!("{READ} 581#8000200111000906"), false, 4);
    assert_eq!(refused, Err(sdo::Error::Aborted(Abort::NO_SUBINDEX)));
    let silent = upload(&format!("{READ} 601#8000200100000405"), false, 4);
    assert_eq!(silent, Err(sdo::Error::Timeout));
}

#[test]
fn segments_are_held_to_the_announced_size_and_the_toggle() {
    let start = format!("{READ} 581#4100200105000000 601#6000000000000000");
    let read = |rest| upload(&format!("{start} {rest}"), false, 5);
    assert_eq!(read("581#0101020304050000"), Ok(vec![1, 2, 3, 4, 5]));
    let short = read("581#0901020300000000 601#8000200113000706");
    assert_eq!(short, Err(sdo::Error::Protocol(Abort::TOO_SHORT)));
    let toggled = read("581#1501020304050000 601#8000200100000305");
    assert_eq!(toggled, Err(sdo::Error::Protocol(Abort::TOGGLE)));
}

#[test]
fn data_beyond_the_buffer_is_an_error() {
    for rest in [
        "581#4300200101020304",
        "581#41002001FFFFFFFF 601#8000200105000405",
        "581#4000200100000000 601#6000000000000000 581#0701020304000000 601#8000200105000405",
    ] {
        let result = upload(&format!("{READ} {rest}"), false, 3);
        assert_eq!(result, Err(sdo::Error::BufferTooSmall), "{rest}");
    }
}

#[test]
fn a_block_upload_asks_again_for_what_was_lost() {
    let end = format!("581#D1{CRC}0000000000 601#A100000000000000");
    let in_the_middle = "581#0101020304050607 581#0208090A0B0C0D0E 581#8416171800000000
         601#A2027F0000000000 581#010F101112131415 581#8216171800000000 601#A2027F0000000000";
    let at_the_end = "581#0101020304050607 581#0208090A0B0C0D0E 581#030F101112131415
         601#A2037F0000000000 581#8116171800000000 601#A2017F0000000000";
    for blocks in [in_the_middle, at_the_end] {
        let script = format!("{READ_BLOCKS} {blocks} {end}");
        assert_eq!(upload(&script, true, 24), Ok(counting()));
    }
    let damaged = format!("{READ_BLOCKS} {at_the_end} 581#D100000000000000 601#8000200104000405");
    let result = upload(&damaged, true, 24);
    assert_eq!(result, Err(sdo::Error::Protocol(Abort::CRC)));
}

#[test]
fn a_lost_last_segment_is_asked_for_before_the_server_gives_up() {
    let script = format!(
        "{READ_BLOCKS} 581#0101020304050607 581#0208090A0B0C0D0E 581#030F101112131415
         601#A2037F0000000000 581#8000200100000405"
    );
    let mut client = client(&script);
    client.set_block_transfer(true);
    let server_s_limit = client.link().now().plus_micros(900_000);
    client
        .upload(Address::new(0x2000, 1), &mut [0; 24])
        .unwrap_err();
    assert!(!client.link().now().has_reached(server_s_limit));
}

#[test]
fn a_block_download_goes_on_behind_the_acknowledged_segment() {
    let script = format!(
        "581#A400200103000000
         601#0101020304050607 601#0208090A0B0C0D0E 601#030F101112131415 581#A2027F0000000000
         601#010F101112131415 601#8216171800000000 581#A2027F0000000000
         601#D1{CRC}0000000000 581#A100000000000000"
    );
    assert_eq!(block_download(&script), None);
}

#[test]
fn a_block_download_refuses_impossible_numbers() {
    let size = block_download("581#A400200100000000 601#8000200102000405");
    assert_eq!(size, Some(sdo::Error::Protocol(Abort::BLOCK_SIZE)));
    let sequence = block_download(
        "581#A400200101000000 601#0101020304050607 581#A2027F0000000000 601#8000200103000405",
    );
    assert_eq!(sequence, Some(sdo::Error::Protocol(Abort::SEQUENCE)));
}

#[test]
fn a_server_without_blocks_gets_a_plain_transfer() {
    let script = format!("601#A40020017F0E0000 581#8000000001000405 {READ} 581#4F00200107000000");
    assert_eq!(upload(&script, true, 4), Ok(vec![7]));
}

#[test]
fn a_server_that_never_gets_on_is_given_up() {
    let rounds = "601#6000000000000000 581#0E00000000000000
                  601#7000000000000000 581#1E00000000000000 ";
    let rounds = rounds.repeat(8);
    let script = format!("{READ} 581#4000200100000000 {rounds} 601#8000200100000008");
    let result = upload(&script, false, 4);
    assert_eq!(result, Err(sdo::Error::Protocol(Abort::GENERAL)));
}

/// Answers with `replies`, then with silence, and tells whether the exchange ends.
fn ends(exchange: &mut impl Exchange, replies: &[Frame]) -> bool {
    let (mut now, mut replies) = (Instant::default(), replies.iter());
    (0..10_000).any(|_| match exchange.poll(now) {
        Step::Send(_) => false,
        Step::Wait(deadline) => {
            match replies.next() {
                Some(reply) => drop(exchange.receive(reply)),
                None => now = deadline,
            }
            false
        }
        Step::Done(_) => true,
    })
}

fn reply() -> impl Strategy<Value = Frame> {
    let likely = vec![
        0, 1, 2, 0x10, 0x20, 0x30, 0x40, 0x41, 0x60, 0x81, 0xA2, 0xA4, 0xC1, 0xC4,
    ];
    let command = prop_oneof![4 => prop::sample::select(likely), 1 => any::<u8>()];
    let named = prop_oneof![Just([0, 0x20, 1]), [0..3_u8, 0..130, 0..1]];
    (command, named, 0..40_u8)
        .prop_map(|(command, [a, b, c], size)| [command, a, b, c, size, 0, 0, 0])
        .prop_map(|bytes| Frame::standard(0x581, bytes))
}

proptest! {
    #[test]
    fn no_replies_make_a_transfer_panic_or_hang(
        replies in prop::collection::vec(reply(), 0..24),
        block: bool,
        size in 0..40_usize,
    ) {
        let channel = Channel::of_node(1).with_block_transfer(block);
        prop_assert!(ends(&mut channel.upload(ADDRESS, vec![0; size]), &replies));
        prop_assert!(ends(&mut channel.download(ADDRESS, vec![0; size]), &replies));
    }
}
