//! The LSS master frame by frame, with the frames worked out from CiA 305.

use std::time::Duration;

use edsmith_runtime::BitRate;
use edsmith_runtime::client::lss::{self, Fastscan};
use edsmith_runtime::client::{Error, Identity};

use crate::dialogue::client;

const STEP: Duration = Duration::from_millis(10);

#[test]
fn a_device_is_selected_configured_and_released() {
    let mut client = client(
        "7E5#4040000000000000 7E5#4102010000000000 7E5#4203000000000000 7E5#4378563412000000
         7E4#4400000000000000
         7E5#5E00000000000000 7E4#5E7F000000000000
         7E5#1300040000000000 7E4#1300000000000000
         7E5#110C000000000000 70C#00 7E4#1100000000000000
         7E5#1700000000000000 7E4#1700000000000000
         7E5#15F4010000000000
         7E5#0400000000000000",
    );
    let mut lss = client.lss();
    let identity = Identity::from([0x40, 0x102, 3, 0x1234_5678]);
    lss.select(identity).unwrap();
    assert_eq!(lss.node_id(), Ok(127));
    lss.configure_bit_rate(BitRate::Kbit125).unwrap();
    lss.configure_node_id(12).unwrap();
    lss.store().unwrap();
    lss.activate_bit_rate(500).unwrap();
    lss.release().unwrap();
}

#[test]
fn each_refusal_has_its_name() {
    let (code, detail) = (255, 9);
    for (reply, error) in [
        ("", lss::Error::Timeout),
        ("7E4#1701000000000000", lss::Error::Unsupported),
        ("7E4#1702000000000000", lss::Error::Storage),
        ("7E4#17FF090000000000", lss::Error::Refused { code, detail }),
    ] {
        let mut client = client(&format!("7E5#1700000000000000 {reply}"));
        assert_eq!(client.lss().store(), Err(Error::Lss(error)));
    }
}

#[test]
fn a_fastscan_without_the_device_finds_none() {
    let anyone = "7E5#5100000000800000";
    assert_eq!(client(anyone).lss().fastscan(Fastscan::new(STEP)), Ok(None));

    let mut client = client(&format!(
        "{anyone} 7E4#4F00000000000000 7E4#4F00000000000000
         7E5#5140000000000001 7E4#4F00000000000000
         7E5#5107000000000102"
    ));
    let scan = Fastscan::new(STEP).of_product(0x40, 7);
    assert_eq!(client.lss().fastscan(scan), Ok(None));
}
