//! Past a limit, a file is refused with one message.

use edsmith_codegen::reading;

use crate::edit::{CLEAN, edited, rule_names};

fn assert_refused(text: &str) {
    let document = reading::read("a.eds", text.as_bytes());
    assert_eq!(rule_names(&document.diagnostics), ["too-large"]);
    assert!(document.description.is_none());
}

fn compact_arrays(count: usize, name: &str) -> String {
    let keys = "ObjectType=8\nDataType=5\nAccessType=rw\nCompactSubObj=249";
    (0..count)
        .map(|n| format!("[{:X}]\nParameterName={name}\n{keys}\n", 0x2000 + n))
        .collect()
}

#[test]
fn bytes() {
    assert_refused(&(CLEAN.to_owned() + &"\n".repeat(reading::MAX_FILE_BYTES)));
}

#[test]
fn syntax_flaws() {
    assert_refused(&(CLEAN.to_owned() + &"?\n".repeat(100_001)));
}

#[test]
fn entries_of_compact_objects() {
    let document = reading::read("a.eds", compact_arrays(800, "A").as_bytes());
    assert_eq!(document.description.unwrap().entries().count(), 200_000);
    assert_refused(&compact_arrays(801, "A"));
}

#[test]
fn text_of_compact_objects() {
    assert_refused(&compact_arrays(1, &"A".repeat(300_000)));
}

#[test]
fn entries_of_modules() {
    let connected: String = (1..=800)
        .map(|position| format!("{position}=1\n"))
        .collect();
    let script = format!("with modules\nCount=254\nObjExtend=254\n[ConnectedModules]\n{connected}");
    assert_refused(&edited(&script));
}
