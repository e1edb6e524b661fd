use edsmith_macros::canopen_device;
use edsmith_runtime::client::{Client, Link};
use edsmith_runtime::{Dictionary, Node};

#[canopen_device("temposonics-mh.eds")]
struct Sensor;

#[canopen_device("temposonics-mh.eds")]
struct Other;

fn wrong_type(od: &mut Sensor) {
    od.set(sensor::CYCLIC_TIMER, 100u32);
}

fn missing_entry(od: &Sensor) {
    od.get(sensor::X6020_02);
}

fn write_to_a_constant(od: &mut Sensor) {
    od.set(sensor::DEVICE_TYPE, 0);
}

fn bus_write_to_a_read_only_entry(node: &mut Node<Sensor>) {
    node.write(sensor::POSITION_VALUE_1, 0);
}

fn remote_write_to_a_read_only_entry(client: &mut Client<impl Link>) {
    client.write(sensor::POSITION_VALUE_1, 0);
}

fn entry_of_another_dictionary(od: &Sensor) {
    od.get(other::CYCLIC_TIMER);
}

fn main() {}
