use std::io::{IsTerminal, stderr};

use edsmith_host::tools::Progress;

const WIDTH: usize = 30;

/// Runs `work` with a progress bar on standard error, if that is a terminal.
pub fn with_bar<T>(title: &str, work: impl FnOnce(Progress) -> T) -> T {
    if !stderr().is_terminal() {
        return work(&mut |_, _| {});
    }
    let mut shown = String::new();
    let result = work(&mut |done, total| {
        let bar = "#".repeat(WIDTH * done / total.max(1));
        let line = format!("{title} [{bar:WIDTH$}] {:3}%", 100 * done / total.max(1));
        if line != shown {
            eprint!("\r{line}");
            shown = line;
        }
    });
    eprint!("\r{:1$}\r", "", shown.len());
    result
}
