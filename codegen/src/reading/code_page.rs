//! The code pages that old tools write, and the guess between them.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

/// The Chinese, Japanese or Korean code page of these lines, if they have one.
pub fn east_asian(lines: &[&[u8]]) -> Option<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let bytes = lines.concat();
    detector.feed(&bytes, true);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes)?;
    // An umlaut and the letter after it also make one such character, but hardly two in a row.
    let is_script = |c: char| matches!(c, '\u{3040}'..='\u{9FFF}' | '\u{AC00}'..='\u{D7AF}');
    let mut pairs = text.chars().zip(text.chars().skip(1));
    pairs
        .any(|(a, b)| is_script(a) && is_script(b))
        .then_some(encoding)
}

/// One byte a character. The detector knows no DOS code pages, so these are guessed here.
pub struct CodePage {
    pub name: &'static str,
    /// The characters of bytes 80h to FFh.
    high: &'static str,
}

/// The first wins a tie.
static CODE_PAGES: [CodePage; 4] = [
    CodePage {
        name: "Windows-1252",
        high: "€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ\
               \u{A0}¡¢£¤¥¦§¨©ª«¬\u{AD}®¯°±²³´µ¶·¸¹º»¼½¾¿\
               ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞß\
               àáâãäåæçèéêëìíîïðñòóôõö÷øùúûüýþÿ",
    },
    CodePage {
        name: "DOS code page 850",
        high: "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒ\
               áíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
               └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀\
               ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{AD}±‗¾¶§÷¸°¨·¹³²■\u{A0}",
    },
    CodePage {
        name: "DOS code page 437",
        high: "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ\
               áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
               └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀\
               αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}",
    },
    CodePage {
        name: "Windows-1251",
        high: "ЂЃ‚ѓ„…†‡€‰Љ‹ЊЌЋЏђ‘’“”•–—�™љ›њќћџ\
               \u{A0}ЎўЈ¤Ґ¦§Ё©Є«¬\u{AD}®Ї°±Ііґµ¶·ё№є»јЅѕї\
               АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯ\
               абвгдежзийклмнопрстуфхцчшщъыьэюя",
    },
];

impl CodePage {
    /// The code page in which these lines look most like words and units.
    pub fn guess(lines: &[&[u8]]) -> &'static Self {
        let score = |page: &&Self| -> i64 {
            let table = page.table();
            let lines = lines
                .iter()
                .map(|line| line.iter().map(|&byte| table[usize::from(byte)]));
            lines.map(plausibility).sum()
        };
        CODE_PAGES
            .iter()
            .rev()
            .max_by_key(score)
            .unwrap_or(&CODE_PAGES[0])
    }

    /// The character of each byte.
    pub fn table(&self) -> Vec<char> {
        ('\0'..='\x7F').chain(self.high.chars()).collect()
    }
}

fn plausibility(line: impl Iterator<Item = char>) -> i64 {
    let is_cyrillic = |c| ('А'..='я').contains(&c);
    let mut before = ' ';
    let mut score = 0;
    for c in line {
        score += match c {
            _ if c.is_ascii() => 0,
            _ if is_cyrillic(c) && is_cyrillic(before) => 4,
            // A capital in the middle of a word.
            _ if c.is_uppercase() && before.is_lowercase() => -1,
            _ if "äöüßÄÖÜéèàçñ°µ²³±".contains(c) => 3,
            '“' | '„' | '–' if !before.is_alphanumeric() => 3,
            _ if "áâãåæêëíîïóôõøúùû".contains(c) => {
                1 + i64::from(before.is_alphabetic())
            }
            _ if "ÉÅØ€‰®©™–—’“”×\u{A0}".contains(c) => 2,
            '\u{FFFD}' => -9,
            _ => 0,
        };
        before = c;
    }
    score
}
