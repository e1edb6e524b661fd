use edsmith_runtime::Abort;
use edsmith_runtime::client::Error;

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
