use crate::support::{self, root, succeed};

#[test]
fn python_canopen_uses_every_service_it_has() {
    let Some(mut python) = support::python() else {
        return;
    };
    let master = python.current_dir(root()).arg("tests/sim/master.py");
    let output = succeed(master.arg(env!("CARGO_BIN_EXE_edsmith")));
    assert_eq!(
        output
            .lines()
            .filter(|line| line.starts_with("ok "))
            .count(),
        9,
        "{output}"
    );
}
