//! The four output formats of `check`.

use serde_json::json;

use crate::command::{ERROR, NOTE, WARNING};
use crate::edit::{CLEAN, edited, line_of};
use crate::folder::Folder;
use crate::support;

#[test]
fn human() {
    let script = format!(
        "{ERROR}\n[1A00sub1]\nDefaultValue=0x60040010\n[FileInfo]\ndrop\n[2002]\nappend \x1B[31mé"
    );
    let finished = Folder::with(&[("a.eds", &script)]).run("check a.eds");
    assert!(!finished.stdout.contains('\x1B'));
    insta::assert_snapshot!(finished.stdout + &finished.stderr);
}

#[test]
fn colour_can_be_forced_into_a_pipe() {
    let folder = Folder::with(&[("a.eds", ERROR)]);
    let finished = support::run(
        folder
            .command("check a.eds")
            .env_remove("NO_COLOR")
            .env("CLICOLOR_FORCE", "1"),
    );
    assert!(finished.stdout.contains("\x1B["));
}

#[test]
fn a_rule_that_fires_often_is_folded_for_people_only() {
    let keys: String = (0..200).map(|n| format!("Vendor{n}=1\n")).collect();
    let folder = Folder::with(&[("a.eds", &format!("[2001]\n{keys}"))]);
    let folded = folder.run("check a.eds");
    assert_eq!(folded.stdout.matches("warning[unknown-key]").count(), 3);
    assert!(folded.stdout.contains("197 more") && folded.stderr.contains("200 warnings"));
    assert_eq!(
        folder
            .run("check a.eds --all")
            .stdout
            .matches("warning[unknown-key]")
            .count(),
        200
    );
    assert_eq!(folder.findings("a.eds").len(), 200);
}

#[test]
fn json() {
    let folder = Folder::with(&[("a.eds", ERROR), ("b.eds", "")]);
    let line = |place| line_of(&edited(ERROR), place);
    let finding = json!({
        "rule": "outside-limits",
        "severity": "error",
        "line": line("[2001] DefaultValue"),
        "column": "DefaultValue=".len() + 1,
        "message": "2001:00 is 10, above its high limit of 9",
        "help": "correct the value or the limit",
        "related": {"line": line("[2001] HighLimit"), "column": "HighLimit=".len() + 1, "message": "the limit"},
    });
    let files =
        json!([{"path": "a.eds", "diagnostics": [finding]}, {"path": "b.eds", "diagnostics": []}]);
    assert_eq!(folder.json("check a.eds b.eds"), json!({"files": files}));
}

#[test]
fn github_annotations_escape_the_file_s_text() {
    let folder = Folder::with(&[("a,b.eds", "[2001]\nDefaultValue=5%0A")]);
    let line = line_of(CLEAN, "[2001] DefaultValue");
    let expected = format!(
        "::error file=a%2Cb.eds,line={line},col=14,title=malformed-value::`5%250A` is not a whole \
         number%0Ahelp: write it in decimal, or in hex after `0x`\n"
    );
    assert_eq!(folder.run("check a,b.eds --format github").stdout, expected);
}

#[test]
fn sarif_is_valid_against_its_schema() {
    let folder = Folder::with(&[("a #1.eds", ERROR), ("b.eds", WARNING), ("c.eds", NOTE)]);
    folder.write("d.eds", "");
    let log = folder.run("check . --format sarif").stdout;
    let parsed: serde_json::Value = serde_json::from_str(&log).unwrap();
    let results = parsed["runs"][0]["results"].as_array().unwrap();
    let levels: Vec<_> = results.iter().map(|result| &result["level"]).collect();
    assert_eq!(levels, ["error", "warning", "note", "error"]);
    let place = &results[0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "a%20%231.eds");
    assert_eq!(
        place["region"]["startLine"],
        line_of(CLEAN, "[2001] DefaultValue")
    );

    let Some(mut python) = support::python() else {
        return;
    };
    folder.write("log.sarif", log);
    let script = support::root().join("tests/check/validate_sarif.py");
    support::succeed(python.arg(script).arg(folder.path().join("log.sarif")));
}
