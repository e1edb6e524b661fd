use edsmith_runtime::client::Client;

#[edsmith_macros::canopen_device("temposonics-mh.eds")]
struct Sensor;

fn write(client: &mut Client<edsmith_host::Bus>) {
    client.write(sensor::POSITION_VALUE_1, 0);
}

fn main() {}
