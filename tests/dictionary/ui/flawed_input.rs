use edsmith_macros::canopen_device;

#[canopen_device("broken.toml")]
struct Broken;

#[canopen_device("huge.eds")]
struct Huge;

#[canopen_device]
struct Pathless;

#[canopen_device("temposonics-mh.eds")]
struct Fields(u8);

fn main() {}
