//! The parts of edsmith that need an operating system.
