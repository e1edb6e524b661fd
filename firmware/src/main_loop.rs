use edsmith_runtime::storage::Storage;
use edsmith_runtime::{Application, Config, Dictionary, Instant, Leds, Node};

use crate::{Can, Link};

const TICK_MICROS: u32 = 1000;

/// A device's own code: the hooks of [`Application`], and work that is done each millisecond.
pub trait Logic<D: Dictionary>: Application<D> + Sized {
    /// Runs each millisecond, and must take well under that. It finds itself in
    /// `node.application_mut()`.
    fn tick<S: Storage>(node: &mut Node<D, S, Self>, now: Instant);

    /// Whether this firmware does its job. After an update, it stays only once this has held.
    #[allow(unused_variables)]
    fn is_healthy<S: Storage>(node: &Node<D, S, Self>) -> bool {
        true
    }
}

/// What the main loop needs of a board. Only the clock is a must.
#[allow(unused_variables)]
pub trait Board {
    /// Reads a clock that runs on while the board sleeps or writes its flash.
    fn now(&mut self) -> Instant;

    /// Sets the RUN and ERROR LEDs.
    fn show(&mut self, leds: Leds) {}

    /// Switches the bus termination. It is called only if an object of the device switches it.
    fn terminate(&mut self, on: bool) {}

    /// Tells the watchdog that the main loop is alive.
    fn feed_watchdog(&mut self) {}

    /// Sleeps for at most `micros`, from 1 to 1000, and only while no received frame waits.
    fn sleep(&mut self, micros: u32) {}
}

/// The main loop of a device with the dictionary `D`.
pub struct Firmware<D: Dictionary, S, L, C, B> {
    node: Node<D, S, L>,
    link: Link<C>,
    board: B,
    next_tick: Instant,
}

impl<D: Dictionary, S: Storage, L: Logic<D>, C: Can, B: Board> Firmware<D, S, L, C, B> {
    /// Firmware that is not on the bus yet.
    // Inlined, so that the node is built in its place and not on the stack.
    #[inline(always)]
    pub fn new(dictionary: D, storage: S, logic: L, can: C, board: B) -> Self {
        Self {
            node: Node::new(dictionary, storage, logic),
            link: Link::new(can),
            board,
            next_tick: Instant::default(),
        }
    }

    /// [Starts](Self::start), and then [steps](Self::step) and [sleeps](Board::sleep) for ever.
    // Inlined, as the compiler takes all that leads to a call without return to be rarely run.
    #[inline(always)]
    pub fn run(&mut self, config: Config) -> ! {
        self.start(config);
        loop {
            match self.step() {
                0 => {}
                micros => self.board.sleep(micros),
            }
        }
    }

    /// Loads the stored values, and joins the bus.
    pub fn start(&mut self, config: Config) {
        // The storage may erase flash now.
        self.board.feed_watchdog();
        self.next_tick = self.board.now();
        self.link.start(&mut self.node, config, self.next_tick);
    }

    /// Does what is due. Gives the microseconds until the next call, unless a frame comes first.
    pub fn step(&mut self) -> u32 {
        let now = self.board.now();
        if now.has_reached(self.next_tick) {
            self.tick(now);
        }
        let next_step = self.link.step(&mut self.node, now);
        if next_step == now {
            return 0;
        }
        // The work has taken time, which is not to be slept as well.
        let now = self.board.now();
        (now.micros_until(next_step)).min(now.micros_until(self.next_tick))
    }

    /// The node.
    pub fn node_mut(&mut self) -> &mut Node<D, S, L> {
        &mut self.node
    }

    /// The CAN controller.
    pub fn can_mut(&mut self) -> &mut C {
        self.link.can_mut()
    }

    /// The board.
    pub fn board_mut(&mut self) -> &mut B {
        &mut self.board
    }

    fn tick(&mut self, now: Instant) {
        // Ticks that a save has delayed are dropped, not made up for.
        let is_late = now.micros_since(self.next_tick) >= TICK_MICROS;
        self.next_tick = if is_late { now } else { self.next_tick }.plus_micros(TICK_MICROS);
        L::tick(&mut self.node, now);
        self.board.show(self.node.leds(now));
        if let Some(on) = self.node.termination() {
            self.board.terminate(on);
        }
        self.board.feed_watchdog();
        if self.node.storage_mut().program().is_some() {
            let is_healthy = L::is_healthy(&self.node);
            if let Some(program) = self.node.storage_mut().program() {
                program.work(now, is_healthy);
            }
        }
    }
}
