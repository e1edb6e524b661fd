//! Any bytes through the reader, the rules and the emitter.

use edsmith_codegen::device::Device;
use edsmith_codegen::{Generator, diff, rules};

/// The emitter is far slower than the reader, so it gets small dictionaries, and a share of those.
const MOST_ENTRIES_EMITTED: usize = 300;
const EMIT_ONE_IN: usize = 16;

pub fn run(name: &str, bytes: &[u8]) {
    let device = Device::from_eds(name.as_ref(), bytes.to_vec());
    let source = &device.eds.source;
    for finding in rules::check(&device.eds) {
        let related = finding.related.map(|related| related.span);
        for span in related.into_iter().chain([finding.span]) {
            assert!(source.text.get(span.range()).is_some());
        }
        assert!(!finding.message.contains(char::is_control));
    }
    if let Some(description) = device.description() {
        assert_eq!(diff::diff(description, description), []);
        if description.entries().count() <= MOST_ENTRIES_EMITTED
            && bytes.len().is_multiple_of(EMIT_ONE_IN)
        {
            // It may refuse the device, but panics if syn cannot parse what it emits.
            let _ = Generator::new(name, "Device").source_of(&device);
        }
    }
}
