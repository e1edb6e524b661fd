use edsmith_macros::canopen_device;
use edsmith_runtime::storage::Storage;
use edsmith_runtime::{Application, Config, Dictionary, Frame, Instant, Node};

#[canopen_device("tests/devices/services.eds")]
pub struct Services;

#[canopen_device("tests/devices/controller.toml")]
pub struct Controller;

/// A node with a clock, and a transmitter that takes `room` more frames.
pub struct Rig<D: Dictionary = Services, S = (), A = ()> {
    pub node: Node<D, S, A>,
    pub now: Instant,
    pub room: usize,
}

impl Rig {
    pub fn plain() -> Self {
        Self::booted(Services::new(), (), ())
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Rig<D, S, A> {
    pub fn starting_at(now: Instant, dictionary: D, storage: S, application: A) -> Self {
        let mut node = Node::new(dictionary, storage, application);
        node.start(Config::new(), now);
        let room = usize::MAX;
        Self { node, now, room }
    }

    /// A node that has sent its boot-up message, and nothing else.
    #[track_caller]
    pub fn booted(dictionary: D, storage: S, application: A) -> Self {
        let mut rig = Self::starting_at(Instant::default(), dictionary, storage, application);
        assert_eq!(rig.poll(), ["701#00"]);
        rig
    }

    pub fn poll_frames(&mut self) -> Vec<Frame> {
        let mut sent = Vec::new();
        self.node.poll(self.now, |frame| {
            let has_room = sent.len() < self.room;
            sent.extend(has_room.then_some(*frame));
            has_room
        });
        self.room -= sent.len();
        sent
    }

    pub fn poll(&mut self) -> Vec<String> {
        self.poll_frames().iter().map(Frame::to_string).collect()
    }

    pub fn send(&mut self, frame: &str) -> Vec<String> {
        self.node.receive(&frame.parse().unwrap(), self.now);
        self.poll()
    }

    pub fn after(&mut self, micros: u32) -> Vec<String> {
        self.now = self.now.plus_micros(micros);
        self.poll()
    }
}
