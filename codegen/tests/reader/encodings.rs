//! Files as people save them, and files of other formats.

use edsmith_codegen::model::Address;
use edsmith_codegen::{diff, reading, rules};

use crate::edit::{CLEAN, edited, line_of, rule_names};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_reads_the_same() {
    // The flaw shows that lines are counted alike.
    let text = edited("[2001]\nParameterName=Verstärkung in µV\nHighLimit=9");
    let marked = format!("\u{FEFF}{text}");
    let padded: String = text
        .lines()
        .map(|line| format!("\t{} \u{A0}\n", line.replacen('=', " = ", 1)))
        .collect();
    let upper_keys = |line: &str| {
        let (key, value) = line.split_at(line.find('=').unwrap_or(line.len()));
        format!("{}{value}\n", key.to_uppercase())
    };
    let variants: [(&str, Vec<u8>, bool); 13] = [
        ("UTF-8 mark", marked.clone().into(), false),
        (
            "UTF-16LE",
            utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
            false,
        ),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes), false),
        (
            "UTF-32",
            marked
                .chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            false,
        ),
        ("unmarked UTF-16", utf16(&text, u16::to_le_bytes), true),
        ("Latin-1", text.chars().map(|c| c as u8).collect(), true),
        ("CRLF", text.replace('\n', "\r\n").into(), false),
        ("CR", text.replace('\n', "\r").into(), false),
        ("CRCRLF", text.replace('\n', "\r\r\n").into(), false),
        ("Ctrl-Z", format!("{}\x1A", text.trim_end()).into(), false),
        ("zeros", format!("{text}\0\0\0").into(), false),
        ("blanks", padded.into(), false),
        (
            "upper case",
            text.lines().map(upper_keys).collect::<String>().into(),
            false,
        ),
    ];
    let plain = reading::read("a.eds", text.as_bytes()).description.unwrap();
    for (name, bytes, is_guessed) in variants {
        let document = reading::read("a.eds", &bytes);
        assert_eq!(
            diff::diff(&plain, document.description.as_ref().unwrap()),
            [],
            "{name}"
        );
        let findings = rules::check(&document);
        let expected = &["guessed-encoding", "outside-limits"][usize::from(!is_guessed)..];
        assert_eq!(rule_names(&findings), expected, "{name}");
        let line = document.source.line_of(findings.last().unwrap().span.start);
        assert_eq!(line, line_of(&text, "[2001] DefaultValue"), "{name}");
    }
}

#[test]
fn a_code_page_is_guessed_and_named() {
    let cases: [(&[u8], _, _); 4] = [
        (b"H\xF6he in \xB0C", "Höhe in °C", "Windows-1252"),
        (b"H\x94he", "Höhe", "code page 850"),
        (b"\x93Gain\x94 \x96 low", "“Gain” – low", "Windows-1252"),
        (
            b"\xD1\xEA\xEE\xF0\xEE\xF1\xF2\xFC",
            "Скорость",
            "Windows-1251",
        ),
    ];
    let (before, after) = CLEAN.split_once("Gain").unwrap();
    for (bytes, name, page) in cases {
        let document = reading::read(
            "a.eds",
            &[before.as_bytes(), bytes, after.as_bytes()].concat(),
        );
        let description = document.description.unwrap();
        assert_eq!(
            description.entry(Address::new(0x2001, 0)).unwrap().name,
            name
        );
        assert!(document.diagnostics[0].message.contains(page), "{name}");
        let line = document.source.line_of(document.diagnostics[0].span.start);
        assert_eq!(line, line_of(CLEAN, "[2001] ParameterName"));
    }
}

#[test]
fn another_format_gets_one_message_that_says_what_it_is() {
    let cases: [(&[u8], _); 7] = [
        (b"", "empty"),
        (b"\xEF\xBB\xBF \r\n", "empty"),
        (b"\x7FELF\x02\x01\x01\0\0\xFF\n[x\n", "binary"),
        (b"PK\x03\x04\n[DeviceInfo]\n", "ZIP"),
        (b"<?xml version=\"1.0\"?>\n<svg/>", "XML"),
        (
            b"$ A comment\n[File]\n  Revision = 1.1;\n[Device]\n  VendCode = 1;\n",
            "EtherNet/IP",
        ),
        (b"[Face]\ncolour=red\n", "text without"),
    ];
    for (bytes, what) in cases {
        let document = reading::read("a.eds", bytes);
        let findings = rules::check(&document);
        assert_eq!(rule_names(&findings), ["not-canopen"], "{what}");
        assert!(
            findings[0].message.contains(what),
            "{}",
            findings[0].message
        );
        assert!(document.description.is_none());
    }
}

#[test]
fn east_asian_code_pages_keep_their_names() {
    // The bytes are those of Python's codecs.
    let cases: [(&str, &[u8]); 4] = [
        (
            "电机额定电流",
            b"\xB5\xE7\xBB\xFA\xB6\xEE\xB6\xA8\xB5\xE7\xC1\xF7",
        ),
        (
            "モーターの定格電流",
            b"\x83\x82\x81\x5B\x83\x5E\x81\x5B\x82\xCC\x92\xE8\x8A\x69\x93\x64\x97\xAC",
        ),
        (
            "馬達額定電流的設定值",
            b"\xB0\xA8\xB9\x46\xC3\x42\xA9\x77\xB9\x71\xAC\x79\xAA\xBA\xB3\x5D\xA9\x77\xAD\xC8",
        ),
        (
            "모터정격전류설정",
            b"\xB8\xF0\xC5\xCD\xC1\xA4\xB0\xDD\xC0\xFC\xB7\xF9\xBC\xB3\xC1\xA4",
        ),
    ];
    for (name, bytes) in cases {
        let file = [b"[2000]\nDataType=5\nAccessType=ro\nParameterName=", bytes].concat();
        let document = reading::read("a.eds", &file);
        assert_eq!(rule_names(&document.diagnostics), ["guessed-encoding"]);
        assert_eq!(document.description.unwrap().objects[&0x2000].name, name);
    }
}
