use edsmith_runtime::types::TimeOfDay;
use edsmith_runtime::{Abort, Address, Application, Download, NmtState, Reset, Write};

use crate::harness::{Rig, Services, services};

#[derive(Default)]
struct Recorder {
    events: Vec<String>,
    /// Domain transfers fail from this offset on.
    fails_at: Option<u32>,
    taken: u32,
}

impl Application<Services> for Recorder {
    fn on_write(&mut self, _: &mut Services, write: Write<'_, Services>) -> Result<(), Abort> {
        if write.to(services::LIMITED) == Some(13) || write.to(services::OUTPUT) == Some(13) {
            return Err(Abort::LOCAL_CONTROL);
        }
        self.events.extend(
            write
                .to(services::OUTPUT)
                .map(|value| format!("output {value}")),
        );
        self.events.extend(
            write
                .to_string(services::LABEL)
                .map(|text| format!("label {text}")),
        );
        Ok(())
    }

    fn on_read(&mut self, od: &mut Services, address: Address) -> Result<(), Abort> {
        if address == services::MEASUREMENT {
            od.set_measurement(od.measurement() + 1);
        }
        if address == services::GAIN {
            Err(Abort::HARDWARE)
        } else {
            Ok(())
        }
    }

    fn on_reset(&mut self, _: &mut Services, scope: Reset) {
        self.events.push(format!("reset {scope:?}"));
    }

    fn on_state(&mut self, _: &mut Services, state: NmtState) {
        self.events.push(format!("{state:?}"));
    }

    fn on_sync(&mut self, od: &mut Services) {
        od.set_counter(od.set_point() as u32);
    }

    fn on_time(&mut self, _: &mut Services, time: TimeOfDay) {
        self.events
            .push(format!("day {}, {} ms", time.days, time.millis));
    }

    fn open_domain(&mut self, _: Address) -> Result<Option<u32>, Abort> {
        Ok(Some(20))
    }

    fn read_domain(&mut self, _: Address, offset: u32, buffer: &mut [u8]) -> Result<(), Abort> {
        buffer.fill(0xAA);
        if self.fails_at.is_some_and(|end| offset >= end) {
            Err(Abort::new(0x1234_5678))
        } else {
            Ok(())
        }
    }

    fn write_domain(&mut self, _: Address, step: Download<'_>) -> Result<(), Abort> {
        if let Download::Data(bytes) = step {
            if self.fails_at.is_some_and(|end| self.taken >= end) {
                return Err(Abort::OUT_OF_MEMORY);
            }
            self.taken += bytes.len() as u32;
        }
        self.events.push(format!("{step:?}"));
        Ok(())
    }
}

fn rig(fails_at: Option<u32>) -> Rig<Services, (), Recorder> {
    let mut rig = Rig::booted(
        Services::new(),
        (),
        Recorder {
            fails_at,
            ..Recorder::default()
        },
    );
    assert_eq!(events(&mut rig), ["reset Node", "PreOperational"]);
    rig
}

fn events(rig: &mut Rig<Services, (), Recorder>) -> Vec<String> {
    std::mem::take(&mut rig.node.application_mut().events)
}

#[test]
fn writes_come_typed_and_can_be_refused() {
    let mut rig = rig(None);
    assert_eq!(rig.send("601#2B0020000D000000"), ["581#8000200021000008"]);
    assert_eq!(rig.node.dictionary().limited(), 5);
    rig.send("601#2B01200068690000");
    rig.send("000#0101");
    rig.send("201#0C00");
    rig.send("201#0D00");
    assert_eq!(events(&mut rig), ["label hi", "Operational", "output 12"]);
    assert_eq!(rig.node.dictionary().output(), 12);
}

#[test]
fn a_value_can_be_supplied_or_refused_when_it_is_read() {
    let mut rig = rig(None);
    assert_eq!(rig.send("601#4003220000000000"), ["581#4303220001000000"]);
    assert_eq!(rig.send("601#4003220000000000"), ["581#4303220002000000"]);
    assert_eq!(rig.send("601#4005200000000000"), ["581#8005200000000606"]);
}

#[test]
fn the_sync_hook_runs_between_rpdos_and_tpdos() {
    let mut rig = rig(None);
    rig.send("000#0101");
    rig.send("301#78563412");
    assert_eq!(rig.send("080#"), ["281#785634122211"]);
}

#[test]
fn time_messages_arrive_while_the_node_consumes_them() {
    let mut rig = rig(None);
    rig.send("100#E80300F03930");
    rig.send("100#E803");
    rig.node.write(services::TIME_COB_ID, 0x100).unwrap();
    rig.send("100#E80300003930");
    assert_eq!(events(&mut rig), ["day 12345, 1000 ms"]);
}

#[test]
fn a_read_that_fails_in_mid_transfer_sends_no_stale_bytes() {
    let mut rig = rig(Some(7));
    assert_eq!(rig.send("601#4003200000000000"), ["581#4103200014000000"]);
    assert_eq!(rig.send("601#6000000000000000"), ["581#00AAAAAAAAAAAAAA"]);
    assert_eq!(rig.send("601#7000000000000000"), ["581#8003200078563412"]);

    rig.send("601#A40320007F000000");
    assert_eq!(
        rig.send("601#A300000000000000"),
        ["581#01AAAAAAAAAAAAAA", "581#8003200078563412"]
    );
}

#[test]
fn a_download_ends_or_is_cancelled() {
    let mut rig = rig(Some(9));
    rig.send("601#2B03200001020000");
    assert_eq!(events(&mut rig), ["Begin(Some(2))", "Data([1, 2])", "End"]);

    rig.send("601#2003200000000000");
    rig.send("601#0001020304050607");
    assert_eq!(rig.send("601#1001020304050607"), ["581#8003200005000405"]);
    assert_eq!(
        events(&mut rig),
        ["Begin(None)", "Data([1, 2, 3, 4, 5, 6, 7])", "Cancel"]
    );

    rig.send("601#2003200000000000");
    rig.after(1_000_000);
    assert_eq!(events(&mut rig), ["Begin(None)", "Cancel"]);
}

#[test]
fn the_application_has_errors_and_events_of_its_own() {
    let mut rig = Rig::plain();
    rig.node.raise_error(0x3100, 0x04, [1, 2, 3, 4, 5]);
    rig.node.raise_error(0x2300, 0x02, [0; 5]);
    rig.node.clear_error(0x04);
    rig.node.clear_error(0x02);
    rig.node.clear_error(0x02);
    let expected = [
        "081#0031050102030405",
        "081#0023070000000000",
        "081#0000030000000000",
        "081#0000000000000000",
    ];
    assert_eq!(rig.poll(), expected);
    assert_eq!(
        rig.node.dictionary().error_history(),
        [0x2300, 0x0201_3100, 0]
    );

    assert_eq!(rig.send("000#0101"), ["181#2211"]);
    rig.node.trigger_tpdo(1);
    assert_eq!(rig.poll(), ["181#2211"]);
    rig.node.dictionary_mut().set_input(1);
    assert_eq!(rig.poll(), ["181#0100"]);
}
