use std::io::Write;

use clap_complete::Shell;

use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    shell: Shell,
}

pub fn run(arguments: &Args, mut command: clap::Command) -> Outcome {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "edsmith", &mut script);
    std::io::stdout()
        .write_all(&script)
        .map_err(Failure::Output)
}
