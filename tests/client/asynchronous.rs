//! `AsyncClient` and `AsyncBus`, under tokio and under an executor that is only a parked thread.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::Duration;

use edsmith_host::AsyncBus;
use edsmith_runtime::client::lss::Fastscan;
use edsmith_runtime::client::{AsyncClient, AsyncLink, Error, NmtCommand, sdo};
use edsmith_runtime::entry::{Entry, ReadOnly, ReadWrite};
use edsmith_runtime::types::VisibleString;
use edsmith_runtime::{Abort, Frame};

use crate::hub::{self, PATIENCE};
use crate::peer::assert_has;
use crate::simulated::Sim;

const HEARTBEAT_TIME: Entry<u16, ReadWrite> = Entry::new(0x1017, 0);
const NAME: Entry<VisibleString, ReadOnly> = Entry::new(0x1008, 0);
const PRESSURE: Entry<u16, ReadOnly> = Entry::new(0x2001, 0);

/// Spawning also shows that the future is `Send`.
fn under_tokio(task: impl Future<Output = ()> + Send + 'static) {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.build().unwrap();
    runtime.block_on(runtime.spawn(task)).unwrap();
}

/// Polls only when it is woken, so a lost wake-up fails the test.
fn block_on<T>(future: impl Future<Output = T>) -> T {
    struct Signal(std::sync::mpsc::Sender<()>);
    impl Wake for Signal {
        fn wake(self: Arc<Self>) {
            let _ = self.0.send(());
        }
    }
    let (signal, woken) = std::sync::mpsc::channel();
    let (waker, mut future) = (Waker::from(Arc::new(Signal(signal))), pin!(future));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => woken.recv_timeout(PATIENCE).expect("a wake-up"),
        }
    }
}

fn poll_once_and_drop<T>(future: impl Future<Output = T>) -> Poll<T> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}

fn numbered(number: u16) -> Frame {
    Frame::standard(0x181, number.to_le_bytes())
}

#[test]
fn a_tokio_task_commissions_a_node_and_follows_its_pdo() {
    let sim = Sim::start("$valve.eds@255");
    let bus = AsyncBus::open(&sim.bus).unwrap();
    under_tokio(async move {
        let mut boot_ups = 0;
        let link = bus.inspect(|frame, _| boot_ups += u32::from(frame.to_string() == "709#00"));
        let mut client = AsyncClient::new(link, 9);
        client.set_timeout(PATIENCE);

        let mut lss = client.lss();
        lss.select([0xABC, 0x1234, 0x0001_0002, 1].into())
            .await
            .unwrap();
        lss.configure_node_id(9).await.unwrap();
        lss.release().await.unwrap();
        assert_eq!(client.identity().await.unwrap().vendor_id, 0xABC);
        client.nmt(NmtCommand::ResetCommunication).await.unwrap();
        client.wait_for_boot_up(PATIENCE).await.unwrap();
        let scan = Fastscan::new(Duration::from_millis(1));
        assert_eq!(client.lss().fastscan(scan).await.unwrap(), None);

        client.write(HEARTBEAT_TIME, 30_000).await.unwrap();
        assert_eq!(client.read(HEARTBEAT_TIME).await.unwrap(), 30_000);
        let refusal = client.read(Entry::<u8, ReadOnly>::new(0x5555, 0)).await;
        assert_eq!(refusal.unwrap_err().abort(), Some(Abort::NO_OBJECT));
        for block in [false, true] {
            client.set_block_transfer(block);
            let mut buffer = [0; 32];
            let name = client.read_bytes(NAME, &mut buffer).await;
            assert_eq!(name.unwrap(), "Proportional valve");
        }

        client.map_tpdo(1, &[PRESSURE.mapping()]).await.unwrap();
        let event_timer = Entry::<u16, ReadWrite>::new(0x1800, 5);
        client.write(event_timer, 10).await.unwrap();
        let layout = client.tpdo_layout(1).await.unwrap();
        client.nmt(NmtCommand::Start).await.unwrap();
        let values = client.receive_pdo(&layout, PATIENCE).await.unwrap();
        assert_eq!(values.get(PRESSURE), Some(1200));
        drop(client);
        assert_eq!(boot_ups, 2);
    });
}

#[test]
fn a_task_that_waits_leaves_the_thread_to_others() {
    let mut hub = AsyncBus::new(hub::listen()).unwrap();
    let spec = format!("slcan:{}", hub.local_address().unwrap());
    let mut bus = AsyncBus::open(&spec).unwrap();
    under_tokio(async move {
        let echo = tokio::spawn(async move {
            for _ in 0..500 {
                let frame = hub.receive(Duration::MAX).await.unwrap().unwrap();
                hub.send(&frame).await.unwrap();
            }
        });
        for frame in (0..500).map(numbered) {
            bus.send(&frame).await.unwrap();
            assert_eq!(bus.receive(PATIENCE).await.unwrap(), Some(frame));
        }
        echo.await.unwrap();
    });
}

#[test]
fn a_time_limit_wakes_the_task_although_a_later_one_was_set() {
    let mut bus = AsyncBus::new(hub::listen()).unwrap();
    assert!(poll_once_and_drop(bus.receive(100 * PATIENCE)).is_pending());
    let mut client = AsyncClient::new(bus, 1);
    client.set_timeout(Duration::from_millis(5));
    let error = block_on(client.read(HEARTBEAT_TIME)).unwrap_err();
    assert!(matches!(error, Error::Sdo(_, sdo::Error::Timeout)));
}

#[test]
fn calls_that_are_dropped_neither_lose_nor_add_a_frame() {
    let mut hub = AsyncBus::new(hub::listen()).unwrap();
    // This bit rate paces the frames, so the queue is mostly full.
    let spec = format!("slcan:{},bit-rate=125k", hub.local_address().unwrap());
    let mut bus = AsyncBus::open(&spec).unwrap();
    let (mut queued, mut received, mut dropped) = (Vec::new(), Vec::new(), 0_u16);
    while queued.len() < 50 || dropped == 0 {
        let frame = numbered(dropped.wrapping_add(queued.len() as u16));
        match poll_once_and_drop(bus.send(&frame)) {
            Poll::Ready(sent) => queued.push(sent.map(|()| frame).unwrap()),
            Poll::Pending => dropped = dropped.wrapping_add(1),
        }
        if let Poll::Ready(frame) = poll_once_and_drop(hub.receive(PATIENCE)) {
            received.extend(frame.unwrap());
        }
    }
    let last = Frame::standard(0x80, []);
    block_on(bus.send(&last)).unwrap();
    drop(bus);
    let rest = std::iter::repeat_with(|| block_on(hub.receive(PATIENCE)).unwrap().unwrap());
    received.extend(rest.take_while(|frame| *frame != last));
    assert_eq!(received, queued);
}

#[test]
fn the_loss_of_the_bus_wakes_the_task() {
    let hub = hub::listen();
    let mut bus = AsyncBus::open(&hub::spec(&hub)).unwrap();
    let mut hub = Some(hub);
    let mut waiting = pin!(bus.receive(Duration::MAX));
    let lost = block_on(std::future::poll_fn(|context| {
        let polled = waiting.as_mut().poll(context);
        hub = None;
        polled
    }));
    assert_has(&lost.unwrap_err().to_string(), "lost the bus");
}

#[test]
fn a_frame_that_the_adapter_refuses_fails_the_flush() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let spec = format!("slcan:{}", listener.local_addr().unwrap());
    let adapter = thread::spawn(move || {
        let (mut stream, mut byte, mut first) = (listener.accept().unwrap().0, [0], None);
        while stream.read_exact(&mut byte).is_ok() {
            let is_frame = *first.get_or_insert(byte) == *b"t";
            if first.take_if(|_| byte == *b"\r").is_some() {
                let _ = stream.write_all(if is_frame { b"\x07" } else { b"\r" });
            }
        }
    });
    let mut bus = AsyncBus::open(&spec).unwrap();
    block_on(bus.send(&numbered(1))).unwrap();
    let error = block_on(bus.flush()).unwrap_err();
    assert_has(&error.to_string(), "cannot send on the bus");
    block_on(bus.flush()).expect("a failure is reported once");
    drop(bus);
    adapter.join().unwrap();
}
