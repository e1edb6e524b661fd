use std::time::Duration;

use edsmith_runtime::Abort;
use edsmith_runtime::client::{Error, PdoLayout};
use edsmith_runtime::entry::{Entry, ReadOnly};

use crate::dialogue::client;

const READ_AND_EMPTY: &str = "
    601#4001180100000000 581#4301180181020040
    601#40011A0000000000 581#4F011A0001000000
    601#40011A0100000000 581#43011A0120012060
    601#23011801810200C0 581#6001180100000000
    601#2F011A0000000000 581#60011A0000000000";
const COUNT_AND_VALIDATE: &str = "
    601#2F011A0001000000 581#60011A0000000000
    601#2301180181020040 581#6001180100000000";

#[test]
fn remapping_takes_the_five_steps_of_cia_301() {
    let entry = "601#23011A0110013060 581#60011A0100000000";
    let mut client = client(&format!("{READ_AND_EMPTY} {entry} {COUNT_AND_VALIDATE}"));
    assert_eq!(client.map_tpdo(2, &[0x6030_0110]), Ok(()));
}

#[test]
fn a_refused_mapping_leaves_the_old_one() {
    let mut client = client(&format!(
        "{READ_AND_EMPTY}
         601#23011A0120000010 581#80011A0141000406
         601#2F011A0000000000 581#60011A0000000000
         601#23011A0120012060 581#60011A0100000000
         {COUNT_AND_VALIDATE}"
    ));
    let error = client.map_tpdo(2, &[0x1000_0020]).unwrap_err();
    assert_eq!(error.abort(), Some(Abort::NOT_MAPPABLE));
}

#[test]
fn an_impossible_mapping_never_reaches_the_bus() {
    let too_long = client("").map_rpdo(1, &[0x2000_0020; 3]);
    assert_eq!(too_long, Err(Error::MappingTooLong));
    assert_eq!(client("").map_tpdo(0, &[]), Err(Error::NoSuchPdo));
    assert_eq!(client("").map_tpdo(513, &[]), Err(Error::NoSuchPdo));
}

const POSITION: Entry<i32, ReadOnly> = Entry::new(0x6020, 1);
const SPEED: Entry<i16, ReadOnly> = Entry::new(0x6030, 1);
const ALARM: Entry<bool, ReadOnly> = Entry::new(0x2000, 0);
const SECOND: Duration = Duration::from_secs(1);

#[test]
fn a_pdo_is_decoded_by_the_layout_that_the_device_tells() {
    let mut client = client(
        "601#4001180100000000 581#4301180190030040
         601#40011A0000000000 581#4F011A0002000000
         601#40011A0100000000 581#43011A0110013060
         601#40011A0200000000 581#43011A0220012060
         281#010203040506 00000390#010203040506 390#R6 390#FEFF10270000 390#0300FFFFFF",
    );
    let layout = client.tpdo_layout(2).unwrap();
    let mut next = || {
        let values = client.receive_pdo(&layout, SECOND).unwrap();
        (values.get(SPEED), values.get(POSITION), values.get(ALARM))
    };
    assert_eq!(next(), (Some(-2), Some(10_000), None));
    assert_eq!(next(), (Some(3), None, None));
    assert_eq!(
        client.receive_pdo(&layout, SECOND).err(),
        Some(Error::Timeout)
    );
}

#[test]
fn values_need_not_start_at_a_byte_but_must_be_whole() {
    let half_a_position = 0x6020_0110;
    let mapping = [ALARM.mapping(), SPEED.mapping(), half_a_position];
    let layout = PdoLayout::new(0x2000_0181, &mapping).unwrap();
    // 1 + (0x8001 << 1) + (0xFFFF << 17)
    let values = layout
        .decode(&"00000181#0300FFFF01".parse().unwrap())
        .unwrap();
    assert_eq!(values.get(ALARM), Some(true));
    assert_eq!(values.get(SPEED), Some(-0x7FFF));
    assert_eq!(values.get(POSITION), None);
}

#[test]
fn a_layout_that_cannot_work_is_refused() {
    assert_eq!(PdoLayout::new(0x181, &[POSITION.mapping(); 3]), None);
    assert_eq!(PdoLayout::new(0x181, &[0; 65]), None);
    assert_eq!(client("").tpdo_layout(0), Err(Error::NoSuchPdo));
    let off = PdoLayout::new(0x8000_0181, &[SPEED.mapping()]).unwrap();
    assert!(off.decode(&"181#0000".parse().unwrap()).is_none());
    assert_eq!(
        client("").receive_pdo(&off, SECOND).err(),
        Some(Error::PdoNotValid)
    );
}
