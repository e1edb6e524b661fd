//! The updater with the firmware's slots and the bootloader's swap, on flash that can lose power.

use std::cell::Cell;

use edsmith_firmware::update::{FlashSlots, Layout};
use edsmith_macros::canopen_device;
use edsmith_runtime::storage::Storage;
use edsmith_runtime::update::{Header, Label, Map, Updater};
use edsmith_runtime::{Abort, Application, Hazard, NmtState, Write};
use proptest::prelude::*;

use crate::flash::{Flash, Tear, tears};
use crate::harness::Rig;
use crate::support::hex_fixture;

#[canopen_device("tests/firmware/updatable.toml")]
struct Module;

const KIB: u32 = 1024;
const MAP: Map = Map {
    state_start: 0,
    program_start: 2 * KIB,
    slot_size: 3 * KIB,
    page_size: KIB,
    storage_start: 12 * KIB,
    storage_end: 14 * KIB,
};
const LAYOUT: Layout = Layout::new(MAP.state_start, MAP.program_start, MAP.slot_size, KIB);
const PRODUCT: [u32; 2] = [0x1234, 7];
const STOP: u8 = 0;
const START: u8 = 1;
const CLEAR: u8 = 3;
const CONFIRM: u8 = 0x80;
const WRONG_STATE: Result<u32, u32> = Err(0x0800_0022);
const REFUSED: Result<u32, u32> = Err(0x0800_0020);
const FLASH_FAILED: Result<u32, u32> = Err(0x0606_0000);

thread_local!(static HAS_RESTARTED: Cell<bool> = const { Cell::new(false) });

fn program(len: usize, version: &str, map: Map, key: Option<[u8; 32]>) -> Vec<u8> {
    let label = Label::new(PRODUCT, "test", version, map, key).unwrap();
    let code = (0..len - Label::LEN).map(|at| (at * at / 7 + len) as u8);
    code.chain(label.as_bytes().iter().copied()).collect()
}

fn old() -> Vec<u8> {
    program(500, "1", MAP, None)
}

fn new() -> Vec<u8> {
    program(1100, "2", MAP, None)
}

fn image(program: &[u8]) -> Vec<u8> {
    edsmith_host::tools::image::make(program, None).unwrap().1
}

fn flashed(program: &[u8]) -> Flash {
    let mut bytes = vec![0xFF; MAP.storage_end as usize];
    bytes[MAP.program_start as usize..][..program.len()].copy_from_slice(program);
    Flash::holding(&bytes)
}

/// The one of these programs that is whole in the slot.
fn in_slot<'a>(flash: &Flash, programs: &'a [Vec<u8>]) -> &'a Vec<u8> {
    let slot = flash.bytes().split_off(MAP.program_start as usize);
    let found = programs.iter().find(|it| slot.starts_with(it));
    found.expect("a whole program")
}

#[derive(Default)]
struct Hazards(Vec<Hazard>);

impl Application<Module> for Hazards {
    fn on_fail_safe(&mut self, _: &mut Module, hazard: Hazard) {
        self.0.push(hazard);
    }

    /// A mistake that must not lock an update out.
    fn on_write(&mut self, _: &mut Module, write: Write<'_, Module>) -> Result<(), Abort> {
        (write.address().index() != 0x1F51)
            .then_some(())
            .ok_or(Abort::LOCAL_CONTROL)
    }
}

struct Device {
    rig: Rig<Module, Updater<FlashSlots<Flash>>, Hazards>,
    is_healthy: bool,
}

impl Device {
    /// Runs the bootloader, and then whichever of the programs it leaves in the slot.
    fn boot(flash: &Flash, programs: &[Vec<u8>]) -> Option<Self> {
        LAYOUT.prepare_boot(&mut flash.clone()).then_some(())?;
        let program = in_slot(flash, programs).clone().leak();
        let label = Box::leak(Box::new(Label::of(program).unwrap()));
        HAS_RESTARTED.set(false);
        let slots = FlashSlots::new(flash.clone(), label, program, || HAS_RESTARTED.set(true));
        let rig = Rig::booted(Module::new(), Updater::new(slots), Hazards::default());
        let is_healthy = true;
        Some(Self { rig, is_healthy })
    }

    fn running(program: Vec<u8>) -> (Flash, Self) {
        let flash = flashed(&program);
        let device = Self::boot(&flash, &[program]).unwrap();
        (flash, device)
    }

    fn on_trial(next: Vec<u8>) -> (Flash, Self) {
        let (flash, mut device) = Self::running(old());
        device.save(11).unwrap();
        device.update(&image(&next)).unwrap();
        let mut device = Self::boot(&flash, &[next]).unwrap();
        device.work(0);
        (flash, device)
    }

    fn work(&mut self, millis: u32) {
        self.rig.after(millis * 1000);
        let program = self.rig.node.storage_mut().program().unwrap();
        program.work(self.rig.now, self.is_healthy);
    }

    /// The number in the reply, or the abort code.
    fn request(&mut self, command: u8, rest: &[u8]) -> Result<u32, u32> {
        let data: String = rest.iter().map(|byte| format!("{byte:02X}")).collect();
        let replies = self.rig.send(&format!("601#{command:02X}{data:0<14}"));
        let number = u32::from_str_radix(&replies[0][12..], 16).unwrap();
        match replies[0].starts_with("581#80") {
            true => Err(number.swap_bytes()),
            false => Ok(number.swap_bytes()),
        }
    }

    fn read(&mut self, index: u16, subindex: u8) -> u32 {
        let [low, high] = index.to_le_bytes();
        self.request(0x40, &[low, high, subindex]).unwrap()
    }

    fn code(&mut self) -> u32 {
        self.read(0x1F57, 1) >> 1
    }

    fn command(&mut self, command: u8) -> Result<u32, u32> {
        self.request(0x2F, &[0x51, 0x1F, 1, command])
    }

    /// Sets the life time factor, and saves it.
    fn save(&mut self, factor: u8) -> Result<u32, u32> {
        self.request(0x2F, &[0x0D, 0x10, 0, factor])?;
        self.request(0x23, b"\x10\x10\x01save")
    }

    /// In segments, without a size.
    fn download(&mut self, image: &[u8]) -> Result<u32, u32> {
        self.request(0x20, &[0x50, 0x1F, 1])?;
        for (number, part) in image.chunks(7).enumerate() {
            let is_last = 7 * number + part.len() == image.len();
            let command = (number % 2) << 4 | (7 - part.len()) << 1 | usize::from(is_last);
            self.request(command as u8, part)?;
        }
        Ok(0)
    }

    fn stage(&mut self, image: &[u8]) -> Result<u32, u32> {
        self.command(STOP)?;
        self.command(CLEAR)?;
        self.download(image)?;
        self.work(1);
        Ok(self.code())
    }

    fn update(&mut self, image: &[u8]) -> Result<u32, u32> {
        self.stage(image)?;
        self.command(START)?;
        self.work(1);
        self.work(50);
        Ok(self.code())
    }
}

#[test]
fn the_commands_follow_cia_302_3() {
    let (_, mut device) = Device::running(old());
    let state = |device: &mut Device| device.read(0x1F51, 1);
    assert_eq!(state(&mut device), 1);
    assert_eq!(device.command(2), Err(0x0609_0030));
    assert_eq!(device.command(CLEAR), WRONG_STATE);
    assert_eq!(device.command(CONFIRM), Ok(0));
    assert_eq!(device.download(&image(&new())), WRONG_STATE);
    assert_eq!(device.code(), 4);
    device.rig.send("000#0101");
    assert_eq!(device.command(STOP), WRONG_STATE);
    assert_eq!(device.rig.node.application().0, []);

    device.rig.send("000#8001");
    assert_eq!((device.command(STOP), state(&mut device)), (Ok(0), 0));
    assert_eq!(device.rig.node.application().0, [Hazard::Update]);
    assert_eq!((device.command(CLEAR), state(&mut device)), (Ok(0), 3));
    assert_eq!(device.code(), 0);
    // Without a new program, the old one goes on.
    assert_eq!((device.command(START), state(&mut device)), (Ok(0), 1));
    device.work(100);
    assert!(!HAS_RESTARTED.get());
}

#[test]
fn a_stopped_program_stays_pre_operational_until_a_reset_drops_the_download() {
    let (flash, mut device) = Device::running(old());
    let identification = device.read(0x1F56, 1);
    assert_eq!(device.stage(&image(&new())), Ok(0));
    assert_ne!(device.read(0x1F56, 1), identification);
    device.rig.send("000#0101");
    assert_eq!(device.rig.node.state(), NmtState::PreOperational);
    assert_eq!(device.request(0x2F, &[0, 0x62, 1, 0xFF]), WRONG_STATE);

    device.rig.send("000#8201");
    assert_eq!(device.read(0x1F56, 1), identification);
    assert_eq!(device.command(START), Ok(0));
    device.work(100);
    device.rig.send("000#0101");
    assert_eq!(device.rig.node.state(), NmtState::Operational);
    assert!(Device::boot(&flash, &[old()]).is_some());
}

#[test]
fn a_failed_download_can_be_repeated_without_a_clear() {
    let (flash, mut device) = Device::running(old());
    let image = image(&new());
    assert_eq!(device.stage(&image[..image.len() - 1]), REFUSED);
    assert_eq!(device.download(&[&image[..], &[0]].concat()), REFUSED);
    assert_eq!(device.download(&image[..100]), REFUSED);
    assert_eq!(device.code(), 3);
    assert_eq!(device.download(&image), Ok(0));
    assert_eq!(device.read(0x1F57, 1), 1, "busy until it is checked");
    assert_eq!(device.command(START), WRONG_STATE);
    device.work(1);
    assert_eq!(device.command(START), Ok(0));
    device.work(1);
    device.work(49);
    assert!(!HAS_RESTARTED.get(), "the reply needs time to leave");
    device.work(1);
    assert!(HAS_RESTARTED.get() && Device::boot(&flash, &[new()]).is_some());
}

#[test]
fn the_storage_may_grow_and_nothing_else_may_move() {
    let (_, mut device) = Device::running(old());
    let with = |change: fn(&mut Map)| {
        let mut map = MAP;
        change(&mut map);
        image(&program(500, "2", map, None))
    };
    let changes: [fn(&mut Map); 6] = [
        |it| it.state_start += KIB,
        |it| it.program_start += KIB,
        |it| it.slot_size -= KIB,
        |it| it.page_size *= 2,
        |it| it.storage_start += KIB,
        |it| it.storage_end -= KIB,
    ];
    let too_long = image(&program(MAP.slot_size as usize + 1, "2", MAP, None));
    for image in changes.map(with).iter().chain([&too_long]) {
        assert_eq!((device.stage(image), device.code()), (REFUSED, 6));
    }
    assert_eq!(device.stage(&with(|it| it.storage_start -= 2 * KIB)), Ok(0));
}

#[test]
fn a_program_on_trial_leaves_the_storage_alone_until_it_has_earned_its_place() {
    let mut map = MAP;
    map.storage_start -= 2 * KIB;
    let grown = program(1100, "2", map, None);
    let (flash, mut device) = Device::on_trial(grown.clone());
    device.is_healthy = false;
    device.work(1);
    let before = flash.bytes();
    assert_eq!(device.read(0x100D, 0), 11);
    assert_eq!(device.save(22), FLASH_FAILED);
    assert_eq!(device.command(CONFIRM), WRONG_STATE);
    device.work(59_000);
    assert!(!HAS_RESTARTED.get() && flash.bytes() == before);
    device.work(1000);
    assert!(HAS_RESTARTED.get());
    let mut device = Device::boot(&flash, &[old()]).unwrap();
    assert_eq!(device.read(0x100D, 0), 11);

    let (flash, mut device) = Device::on_trial(grown.clone());
    assert_eq!(device.save(22), Ok(0));
    let mut device = Device::boot(&flash, &[grown]).unwrap();
    assert_eq!(device.read(0x100D, 0), 22);
}

#[test]
fn a_program_confirms_itself_after_three_seconds_if_a_master_has_reached_it() {
    let survivor = |frame: &str, millis| {
        let (flash, mut device) = Device::on_trial(new());
        device.rig.send(frame);
        device.work(millis);
        LAYOUT.prepare_boot(&mut flash.clone());
        in_slot(&flash, &[old(), new()]).len()
    };
    assert_eq!(survivor("601#4000100000000000", 2999), old().len());
    assert_eq!(survivor("601#4000100000000000", 3000), new().len());
    assert_eq!(survivor("000#0100", 3000), new().len());
    assert_eq!(survivor("602#4000100000000000", 9000), old().len());
}

#[test]
fn flash_that_fails_is_reported() {
    let (flash, mut device) = Device::running(old());
    flash.0.borrow_mut().cut = Some((20, Tear::Untouched));
    assert_eq!(device.stage(&image(&new())), FLASH_FAILED);
    assert_eq!(device.code(), 5);
}

/// A whole update, with a trial that succeeds or fails. It ends where the power does.
fn life(flash: &Flash, confirms: bool) -> Option<()> {
    let programs = [old(), new()];
    let mut device = Device::boot(flash, &programs)?;
    (device.update(&image(&new())) == Ok(0)).then_some(())?;
    let mut device = Device::boot(flash, &programs)?;
    device.work(1);
    if confirms {
        device.command(CONFIRM).ok()?;
    }
    Device::boot(flash, &programs).map(drop)
}

/// Gives the power back, until the next cut.
fn with_cut(flash: &Flash, cut: Option<(usize, Tear)>) -> Flash {
    let flash = Flash::holding(&flash.bytes());
    flash.0.borrow_mut().cut = cut;
    flash.0.borrow_mut().takes_zeros_anywhere = true;
    flash
}

#[test]
fn a_power_cut_at_any_step_leaves_a_program_that_takes_the_next_update() {
    let (start, mut device) = Device::running(old());
    device.save(11).unwrap();
    let third = program(200, "3", MAP, None);
    let (third_image, mut cuts) = (image(&third), 0);
    for confirms in [true, false] {
        for step in 0.. {
            let probe = with_cut(&start, Some((step, Tear::Untouched)));
            life(&probe, confirms);
            let Some(cut_at) = probe.0.borrow().cut_at else {
                break;
            };
            // What is left of a half-copied page is never read, so one way to tear it will do.
            let is_in_state = cut_at < MAP.program_start as usize;
            let skipped = if is_in_state { 0 } else { step % 25 };
            for tear in tears().skip(skipped).take(if is_in_state { 25 } else { 1 }) {
                let cut = with_cut(&start, Some((step, tear)));
                life(&cut, confirms);
                // The recovery is cut too.
                let again = with_cut(&cut, Some((cuts % 70, tear)));
                LAYOUT.prepare_boot(&mut again.clone());
                let flash = with_cut(&again, None);
                let mut device = Device::boot(&flash, &[old(), new()]).unwrap();
                device.work(1);
                assert_eq!(device.read(0x100D, 0), 11);
                device.command(CONFIRM).unwrap();
                assert_eq!(device.update(&third_image), Ok(0), "{step}, {tear:?}");
                assert!(Device::boot(&flash, std::slice::from_ref(&third)).is_some());
                cuts += 1;
            }
        }
    }
    println!("{cuts} power cuts, each with a second one during the recovery");
    // Each chunk of the new program is written three times, in two lives.
    assert!(cuts > 2 * 3 * new().len() / 32);
}

/// The public key of test 1 in RFC 8032, section 7.1, which has signed the fixture.
const KEY: [u8; 32] = *b"\xd7\x5a\x98\x01\x82\xb1\x0a\xb7\xd5\x4b\xfe\xd3\xc9\x64\x07\x3a\
    \x0e\xe1\x72\xf3\xda\xa6\x23\x25\xaf\x02\x1a\x68\xf7\x07\x51\x1a";

#[test]
fn the_image_of_format_1_is_taken_and_its_signature_covers_every_field() {
    let image = hex_fixture("image-v1.hex");
    let (flash, mut device) = Device::running(program(500, "1", MAP, Some(KEY)));
    for at in 0..image.len() {
        let mut changed = image.clone();
        changed[at] ^= 1;
        // Anyone can mend the checksums.
        let mut crc_into = |place: usize, range: std::ops::Range<usize>| {
            let crc = edsmith_runtime::update::identification(&changed[range]);
            changed[place..place + 4].copy_from_slice(&crc.to_le_bytes());
        };
        crc_into(140, Header::LEN..image.len());
        crc_into(144, 0..144);
        // A check is slow without optimisation, and each field has at least four bytes.
        if at % 4 == 1 && (at < Header::LEN || at % 40 == 1) && changed != image {
            assert_ne!(device.stage(&changed), Ok(0), "byte {at}");
            assert_ne!(device.code(), 0);
        }
    }
    assert_eq!(device.update(&image), Ok(0));
    assert!(Device::boot(&flash, &[image[Header::LEN..].into()]).is_some());
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn no_run_of_requests_changes_the_program(
        requests in prop::collection::vec((0..8_u8, any::<[u8; 8]>()), 0..200),
    ) {
        let (flash, mut device) = Device::running(old());
        device.stage(&image(&new())[..400]).unwrap_err();
        for (kind, bytes) in requests {
            let text = match kind {
                0 => format!("601#2F511F01{:02X}000000", bytes[0] % 4),
                1 => format!("601#{}501F01{:02X}000000", ["20", "21", "C4"][bytes[0] as usize % 3], bytes[1]),
                2 => format!("000#{:02X}01", [1, 2, 0x80, 0x80, 0x82][bytes[0] as usize % 5]),
                _ => format!("601#{:016X}", u64::from_be_bytes(bytes)),
            };
            device.rig.send(&text);
            device.work(bytes[7].into());
        }
        prop_assert!(!HAS_RESTARTED.get() && Device::boot(&flash, &[old()]).is_some());
    }
}
