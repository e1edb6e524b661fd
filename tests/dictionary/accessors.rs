use edsmith_macros::canopen_device;
use edsmith_runtime::entry::Tpdo;
use edsmith_runtime::types::{I24, TimeOfDay, TooLong};
use edsmith_runtime::{Address, Config, Dictionary, Instant, Node};

#[canopen_device("tests/devices/services.eds")]
struct Services;

#[canopen_device("tests/dictionary/configured.dcf")]
pub(crate) struct Configured;

#[test]
fn every_entry_has_its_type_and_default() {
    let od = Services::new();
    assert_eq!(
        (od.device_type(), od.device_name()),
        (0x191u32, "Every service")
    );
    assert_eq!(
        (od.limited(), od.wide(), od.gain()),
        (5i16, 0x0102_0304_0506_0708u64, 1.5f32)
    );
    assert_eq!(
        (od.odd(), od.due()),
        (I24::new(-2).unwrap(), TimeOfDay::default())
    );
    assert_eq!(
        (od.key(), od.title().to_string()),
        (&[0x01, 0xA1, 0x05, 0x3C][..], "Hi".into())
    );
    assert_eq!(
        (od.switch(), od.switch_count(), od.identity_vendor_id()),
        ([true, false], 2, 0x1234)
    );
}

#[test]
fn a_setter_changes_its_own_entry_alone() {
    let mut od = Services::new();
    od.set_odd(I24::MIN);
    od.set_relay([false, true]);
    od.set(services::X2203_00, -9);
    assert_eq!(
        (od.odd().get(), od.relay_2(), od.measurement()),
        (-0x80_0000, true, -9)
    );
    od.set_odd(I24::saturating(-2));
    od.set_relay_2(false);
    od.set_measurement(0);
    assert_eq!(od, Services::default());
}

#[test]
fn a_string_has_a_capacity() {
    let mut od = Services::new();
    assert_eq!(od.set_label(&"x".repeat(33)), Err(TooLong));
    assert_eq!(od.label(), "hello");
    od.set_string(services::LABEL, &"y".repeat(32)).unwrap();
    assert_eq!(od.get_string(services::X2001_00).len(), 32);
}

#[test]
fn a_dcf_starts_with_its_configured_values_on_its_node() {
    let mut node = Node::new(Configured::new(), (), ());
    node.start(Config::new(), Instant::default());
    assert_eq!(
        (
            node.node_id(),
            node.dictionary().speed(),
            node.dictionary().cob_id()
        ),
        (Some(7), 2, 0x207)
    );
    node.start(Config::new().node_id(9), Instant::default());
    assert_eq!(node.dictionary().cob_id(), 0x209);
    assert_eq!(
        format!("{:?}", node.dictionary()),
        "{2000:00: 2, 2001:00: 521}"
    );
}

#[test]
fn ram_holds_only_what_can_change() {
    // A u32 and a u16, two bytes that let the runtime load a word at the last, and a flag. No name.
    assert_eq!(size_of::<Configured>(), 4 + 8);
}

#[test]
fn a_variant_has_its_own_identity_and_the_macro_works_in_a_function() {
    #[canopen_device(
        "descriptions/novotechnik-rotary.toml",
        variant = "novotechnik-rsa3200-2ch"
    )]
    struct Sensor;

    assert_eq!(Sensor::new().identity_product_code(), 0x0BF3);
    assert_eq!(sensor::POSITION_VALUE_2.address(), Address::new(0x6020, 2));
    assert_eq!(sensor::Tpdo1::cob_id(5), 0x4000_0185);
    let decoded = sensor::Tpdo1::decode(&[1, 0, 0, 0, 0xFE, 0xFF, 0xFF, 0xFF]).unwrap();
    assert_eq!(
        (decoded.position_value_1, decoded.position_value_2),
        (1, -2)
    );
    assert_eq!(sensor::Tpdo1::decode(&[0; 7]), None);
    assert_eq!(
        (sensor::UNITS.position(4096), sensor::UNITS.speed(25)),
        (90.0, 2.5)
    );
}
