//! `edsmith export`.

use std::fmt::Write;
use std::process::Command;

use edsmith_codegen::device::{Device, read_file};
use edsmith_codegen::export::{Format, export};
use edsmith_codegen::model::{Description, Value};
use edsmith_codegen::{built_in, diff, reading, rules};

use crate::support::{self, root, succeed};
use crate::{DRAW_WIRE, Folder};

/// Text that would end a string, a comment or a cell in each of the formats.
const HOSTILE: &str = r#"
[device]
name = "A \"b\" */ <c> ??/"
vendor = "x\n[2000]\nDataType=1 &amp; -->"
vendor-id = 1
product-code = 2

[entries.2000]
name = "N | */ \" ; <a href='x'> \\"
type = "i32"
access = "ro"
default = "*/ \" ;"
doc = "Two\nlines. ```\n#error `x` [a](b) \\"
choices = { "*/ \" ;" = -2147483648, index = 1, "电机" = 2, self = 3, 1st = 4 }

[entries.2001]
name = "int"
type = "f32"
access = "ro"
default = 1.5
unit = "2 \"²"

[tpdo.1]
maps = ["2000", "2001"]
every = "10ms"
"#;

fn read_back(name: &str, text: &str) -> Description {
    reading::read(name, text.as_bytes()).description.unwrap()
}

/// Uploads each number and compares it, as the simulator's script would be written by hand.
fn uploads(description: &Description, node_id: u8) -> String {
    let mut script = String::new();
    for entry in description.entries().filter(|it| it.access.is_readable()) {
        let (Some(bits @ ..=32), Some(value)) = (entry.data_type.bits(), entry.start_value())
        else {
            continue;
        };
        let raw = match *value {
            Value::Real(number) => (number as f32).to_bits(),
            _ => value.integer(node_id).unwrap() as u32,
        };
        let bytes = usize::from(bits.div_ceil(8));
        let address = format!(
            "{:04X}{:02X}",
            entry.address.index().swap_bytes(),
            entry.address.subindex()
        );
        let data = &format!("{:08X}", raw.swap_bytes())[..2 * bytes];
        // An empty history has no entries to read (CiA 301, 7.5.2.4).
        if entry.address.index() != 0x1003 || entry.address.subindex() == 0 {
            let _ = writeln!(
                script,
                "send {:X}#40{address}00000000",
                0x600 + u16::from(node_id)
            );
            let _ = writeln!(
                script,
                "expect {:X}#4.{address}{data:.<8}",
                0x580 + u16::from(node_id)
            );
        }
    }
    script
}

/// Gives the exported EDS.
fn assert_true(spec: &str, device: &Device) -> String {
    let plan = device.plan().unwrap();
    let [eds, xdd] = [Format::Eds, Format::Xdd].map(|format| export(device, &plan, format, None));
    let (from_eds, from_xdd) = (read_back("a.eds", &eds), read_back("a.xdd", &xdd));
    for change in diff::diff(&from_eds, &from_xdd) {
        // Only the XDD can hold text that ends in blanks, or is longer than a line.
        let is_beyond_eds = change.old.is_none()
            && change
                .new
                .as_ref()
                .is_some_and(|it| it.trim() != it || it.len() > 240);
        assert!(is_beyond_eds, "{spec}: {change:?}");
    }
    let outline = |it: &Description| {
        it.entries()
            .map(|it| (it.address, it.data_type.bits()))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        outline(&from_eds),
        outline(device.description().unwrap()),
        "{spec}"
    );
    for (name, text) in [("a.eds", &eds), ("a.xdd", &xdd)] {
        assert_eq!(
            reading::read(name, text.as_bytes()).diagnostics,
            [],
            "{spec} as {name}"
        );
    }
    let again = Device::from_eds("other.eds".as_ref(), eds.clone().into());
    let again = read_back(
        "a.eds",
        &export(&again, &again.plan().unwrap(), Format::Eds, None),
    );
    assert_eq!(diff::diff(&from_eds, &again), [], "{spec}");

    let folder = Folder::with(&[("s.script", &uploads(&from_eds, 9))]);
    let simulated = support::run(
        folder
            .command("sim --script s.script --node-id 9")
            .arg(spec),
    );
    assert_eq!(simulated.status, 0, "{spec}\n{}", simulated.stderr);
    eds
}

fn assert_python_loads(files: &[String]) {
    let Some(mut python) = support::python() else {
        return;
    };
    let names: Vec<_> = (0..files.len()).map(|n| format!("{n}.eds")).collect();
    let folder = Folder::with(
        &names
            .iter()
            .zip(files)
            .map(|(a, b)| (&**a, &**b))
            .collect::<Vec<_>>(),
    );
    let program = "import canopen, sys\nfor name in sys.argv[1:]: assert len(canopen.import_od(name, 9)), name";
    succeed(
        python
            .current_dir(&folder.0)
            .args(["-c", program])
            .args(names),
    );
}

#[test]
fn the_built_in_devices_are_exported_truly_and_cleanly() {
    let exported: Vec<_> = built_in::all()
        .iter()
        .map(|device| assert_true(&device.name, device))
        .collect();
    for eds in &exported {
        let findings = rules::check(&reading::read("a.eds", eds.as_bytes()));
        assert!(
            findings
                .iter()
                .all(|it| reading::is_allowed_in(eds, it.rule.name)),
            "{findings:?}"
        );
        assert!(eds.is_ascii());
    }
    assert_python_loads(&exported);
}

#[test]
fn delivered_values_are_exported_and_what_is_counted_is_not() {
    let redundant = std::fs::read_to_string(root().join("tests/devices/redundant.toml")).unwrap();
    let text = redundant + "[delivered]\n1017 = 300\n";
    let folder = Folder::with(&[("a.toml", &text)]);
    let path = folder.0.path().join("a.toml");
    let device = Device::load(&path, None, &read_file).unwrap();
    let exported = read_back("a.eds", &assert_true(path.to_str().unwrap(), &device));
    let default = |index, subindex| exported.number(index, subindex).map(|it| it.value);
    assert_eq!(default(0x1017, 0), Some(300));
    assert_eq!((default(0x6508, 0), default(0x6050, 1)), (None, None));
}

#[test]
fn the_corpus_is_exported_truly() {
    let Some(paths) = support::corpus_devices() else {
        return;
    };
    let load = |path: &std::path::PathBuf| {
        assert_true(
            path.to_str().unwrap(),
            &Device::load(path, None, &read_file).unwrap(),
        )
    };
    assert_python_loads(&paths.iter().map(load).collect::<Vec<_>>());
}

#[test]
fn meanings_come_back_from_an_xdd() {
    let folder = Folder::with(&[("a.toml", DRAW_WIRE)]);
    let device = Device::load(&folder.0.path().join("a.toml"), None, &read_file).unwrap();
    let exported = read_back("a.xdd", &folder.succeed("export a.toml --format xdd"));
    for entry in device
        .description()
        .unwrap()
        .entries()
        .filter(|it| it.meaning.is_some())
    {
        assert_eq!(
            exported.entry(entry.address).unwrap().meaning,
            entry.meaning,
            "{}",
            entry.address
        );
    }
}

#[test]
fn the_eds_has_what_the_behaviour_file_changes() {
    let eds = std::fs::read_to_string(root().join("tests/check/fixtures/encoder.eds")).unwrap();
    let file = "eds = 'a.eds'\nbit-rates = [500]\nlss.enabled = true\nvalues.'1018:01' = 0x4711\nentries.2001.allowed = ['5..=12', 15]";
    let folder = Folder::with(&[("a.eds", &eds), ("b.toml", file)]);
    let text = folder.succeed("export b.toml --format eds --node-id 5");
    for line in [
        "VendorNumber=0x00004711",
        "BaudRate_250=0",
        "BaudRate_500=1",
        "LSS_Supported=1",
        "LowLimit=5\nHighLimit=0xF",
        "DefaultValue=0x85",
    ] {
        assert!(text.contains(line), "{line}\n{text}");
    }
    assert_eq!(folder.run("export b.toml --format eds -o a.eds").status, 2);
    assert_eq!(folder.read("a.eds"), eds);
}

#[test]
fn a_flawed_file_is_normalised_with_an_account() {
    let eds = std::fs::read_to_string(root().join("tests/check/fixtures/encoder.eds")).unwrap();
    let flawed = eds
        .replace("SupportedObjects=3", "SupportedObjects=4")
        .replace("0x60040020", "0x60040010")
        .replace("VendorNumber=0x123", "VendorNumber=5");
    let folder = Folder::with(&[("a.eds", &flawed)]);
    let account = folder.run("export a.eds --format eds -o b.eds");
    for words in [
        "mended: list-count (1)",
        "vendor_id 0x00000005 -> 0x00000123",
        "not mended",
        "error[mapping-length]",
        "b.eds:",
    ] {
        assert!(
            account.status == 0 && account.stderr.contains(words),
            "{words}\n{}",
            account.stderr
        );
    }
    assert_eq!(
        folder.run("check b.eds").stdout.matches("error[").count(),
        1
    );
}

#[test]
fn the_manual_has_objects_layouts_and_codes() {
    let manual = Folder::with(&[("a.toml", DRAW_WIRE)]).succeed("export a.toml --format markdown");
    for words in [
        "| 2001:00 | Filter | UNSIGNED8 | rw |  | yes | 4 (slow) |  | 0 = off, 1 = fast, 4 = slow |",
        "CAN-ID 180h + node-ID, length 7, sent every 100 ms.",
        "| bytes 0 to 3 | 6020:01 | Position value 1 | INTEGER32 | 0.001 mm |",
        "| bytes 4 to 5 | 2000:00 | Temperature | INTEGER16 | 0.1 °C |",
        "| 7320h | 21h |",
    ] {
        assert!(manual.contains(words), "{words}\n{manual}");
    }
}

#[test]
fn the_headers_compile_with_the_right_values() {
    let program = r#"
        #include "a.h"
        #include "b.h"
        #include "c.h"
        _Static_assert(DW_2000_OD_ALARM_LIMIT_INDEX == 0x2004 && DW_2000_OD_ALARM_LIMIT_SUBINDEX == 1, "address");
        _Static_assert(sizeof(dw_2000_od_temperature_t) == 2 && (dw_2000_od_temperature_t)-1 < 0, "type");
        _Static_assert(DW_2000_OD_FILTER_SLOW == 4 && DW_2000_OD_TRIM_1_DOWN == -1 && DW_2000_OD_STATUS_TOO_HOT == 8, "values");
        _Static_assert(A_B_C_OD_N_A_HREF_X_INDEX == 0x2000, "a choice took the address's name");
    "#;
    let folder = Folder::with(&[
        ("a.toml", DRAW_WIRE),
        ("b.toml", HOSTILE),
        ("main.c", program),
    ]);
    for (device, header) in [
        ("a.toml", "a.h"),
        ("b.toml", "b.h"),
        ("posihall-mcanop", "c.h"),
    ] {
        folder.succeed(&format!("export {device} --format c -o {header}"));
    }
    succeed(Command::new("cc").current_dir(&folder.0).args([
        "-std=c11",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pedantic",
        "-fsyntax-only",
        "main.c",
    ]));
}

#[test]
fn cantools_decodes_the_simulators_frames() {
    let Some(mut python) = support::python() else {
        return;
    };
    let script =
        "position 1 250.5mm\nwait 5ms\nsend 000#0100\nwait 5ms\nfault too-hot on\nwait 5ms\n";
    let folder = Folder::with(&[
        ("a.toml", DRAW_WIRE),
        ("b.toml", HOSTILE),
        ("a.script", script),
        ("b.script", "send 000#0100\nwait 5ms\n"),
    ]);
    for device in ["a", "b"] {
        folder.succeed(&format!(
            "export {device}.toml --format dbc --node-id 7 -o {device}.dbc"
        ));
        let log = folder.succeed(&format!(
            "sim {device}.toml --node-id 7 --script {device}.script"
        ));
        std::fs::write(folder.0.path().join(format!("{device}.log")), log).unwrap();
    }
    let decoded = succeed(
        python
            .current_dir(&folder.0)
            .arg(root().join("tests/describe/decode.py"))
            .args(["a", "b"]),
    );
    for words in [
        "state=boot-up",
        "position_value_1=250.5 mm",
        "temperature=-1.5 degC",
        "status=8",
        "error_code=device temperature",
        "error_register=9",
        "=*/ ' ;",
        "int=3.0",
    ] {
        assert!(decoded.contains(words), "{words}\n{decoded}");
    }
}

#[test]
fn text_stays_text() {
    let folder = Folder::with(&[("a.toml", HOSTILE)]);
    let path = folder.0.path().join("a.toml");
    let device = Device::load(&path, None, &read_file).unwrap();
    let eds = assert_true(path.to_str().unwrap(), &device);
    let name = &device.description().unwrap().objects[&0x2000].name;
    assert_eq!(&read_back("a.eds", &eds).objects[&0x2000].name, name);
    let manual = folder.succeed("export a.toml --format markdown");
    assert!(
        manual.contains(r#"| N \| \*/ " ; \<a href='x'\> \\ |"#) && !manual.contains("\n#error"),
        "{manual}"
    );
    let rust = folder.succeed("expand a.toml");
    assert!(!rust.contains("```") && rust.contains("N1st = 4"), "{rust}");
}
