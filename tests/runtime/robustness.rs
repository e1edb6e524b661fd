//! Seeded random traffic through the harness that the fuzz target uses.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[path = "../../fuzz/harness/bus.rs"]
mod harness;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        rng_seed: RngSeed::Fixed(301),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_traffic_breaks_a_node(input in prop::collection::vec(any::<u8>(), 0..3000)) {
        harness::run(&input);
    }
}
