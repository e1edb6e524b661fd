#[edsmith_macros::canopen_device("a.toml")]
struct Derived;

include!(concat!(env!("OUT_DIR"), "/built.rs"));

fn main() {
    println!("{} {}", Derived::new().speed(), Built::new().speed());
}
