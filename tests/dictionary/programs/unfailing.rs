//! Every service and the pipeline, on input that the optimiser cannot know.
//! The panic handler calls a function that does not exist, so any path to it fails the link.
#![no_std]
#![no_main]

use core::hint::black_box;

use edsmith_macros::canopen_device;
use edsmith_runtime::encoder::Sample;
use edsmith_runtime::storage::FlashStorage;
use edsmith_runtime::{Config, Dictionary, Fault, Frame, Instant, Node};
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

#[canopen_device("ROOT/tests/devices/services.eds")]
struct Services;
#[canopen_device("ROOT/tests/devices/rotary.eds")]
struct Rotary;
#[canopen_device("ROOT/descriptions/tr-linear.toml")]
struct Linear;
#[canopen_device("ROOT/descriptions/novotechnik-rotary.toml")]
struct Averaging;
#[canopen_device("ROOT/descriptions/posihall-mcanop.toml")]
struct Filtering;
#[canopen_device("ROOT/tests/devices/io.toml")]
struct Module;
#[canopen_device("ROOT/tests/devices/endless.toml")]
struct Endless;
#[canopen_device("ROOT/tests/devices/redundant.toml")]
struct Redundant;

struct Flash;

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        black_box((offset, bytes));
        black_box(Ok(()))
    }

    fn capacity(&self) -> usize {
        black_box(0)
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 2;
    const ERASE_SIZE: usize = 1024;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        black_box((from, to));
        black_box(Ok(()))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        black_box((offset, bytes));
        black_box(Ok(()))
    }
}

fn run(dictionary: impl Dictionary) {
    let now = || black_box(Instant::default());
    let mut node = Node::new(dictionary, FlashStorage::new(Flash, black_box(0..2048)), ());
    node.start(black_box(Config::new()), now());
    while black_box(true) {
        node.receive(&black_box(Frame::standard(0, [])), now());
        node.measure(black_box(&[Sample::counts(black_box(0), black_box(0))]), now());
        node.set_input_pins(black_box(&[0]), black_box(&[0]), now());
        node.get_output_pins(black_box(&mut [0]), black_box(&mut [0]));
        node.report(black_box(Fault::Overrun), black_box(true));
        node.raise_error(black_box(0), black_box(0), black_box([0; 5]));
        node.clear_error(black_box(0));
        node.trigger_tpdo(black_box(1));
        node.poll(now(), |frame| black_box(frame.to_can::<Frame>()).is_some());
        black_box((node.leds(now()), node.poll_at(), node.bit_rate(), node.termination()));
        black_box(&mut node);
    }
}

#[unsafe(no_mangle)]
extern "C" fn _start() {
    run(Services::new());
    run(Rotary::new());
    run(Linear::new());
    run(Averaging::new());
    run(Filtering::new());
    run(Module::new());
    run(Endless::new());
    run(Redundant::new());
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn the_runtime_can_panic() -> !;
    }
    the_runtime_can_panic()
}
