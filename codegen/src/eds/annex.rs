//! What a file says beside its dictionary: denotations, object links and dynamic channels.

use super::Reader;
use super::header::suffix;
use super::ini::{Key, Section};
use super::name::{DEVICE, List, Name};
use crate::diagnostic::{Located, quoted, rules};
use crate::model::{Address, Description, DynamicChannel};
use crate::reading::field::Field;
use crate::reading::{entry, number, value};

rules! {
    DYNAMIC_CHANNEL: Error "dynamic-channel" ["CiA 306, 4.5, which leaves the keys to CiA 302 and 405"]
    "A dynamic channel is incomplete or contradicts the header"
    "`[DynamicChannels]` gives `NrOfSeg` segments, each with `Type`, `Dir` and a `Range` such as \
     `0xA080-0xA0BF`, and goes with a `DynamicChannelsSupported` other than 0. An incomplete segment \
     is left out.";
}

impl Reader<'_> {
    pub(super) fn read_annexes(&mut self, description: &mut Description) {
        for section in self.sections.in_file_order() {
            let mut denote = |index, subindex, field: Field| {
                if !field.text.is_empty() {
                    let text = field.unquoted().unwrap_or(field).text.to_owned();
                    description
                        .denotations
                        .insert(Address::new(index, subindex), text);
                }
            };
            match section.name() {
                Name::Object {
                    module: DEVICE,
                    index,
                    subindex,
                } => {
                    // That of an array or record names no entry.
                    if let Some(field) = section.written(Key::Denotation)
                        && (subindex.is_some()
                            || self.sections.children(DEVICE, index).next().is_none())
                    {
                        denote(index, subindex.unwrap_or(0), field);
                    }
                }
                Name::List(index, List::Denotations) => {
                    for (subindex, field) in section.numbered() {
                        if let Ok(subindex) = subindex.try_into() {
                            denote(index, subindex, field);
                        }
                    }
                }
                Name::List(index, List::Links) => {
                    let links = section.numbered().filter_map(|(_, field)| {
                        let value = value::bounded(field, 1..=0xFFFF, &mut self.findings)? as u16;
                        Some(Located {
                            value,
                            span: field.span,
                        })
                    });
                    description.links.insert(index, links.collect());
                }
                Name::Header("DynamicChannels") => {
                    description.dynamic_channels = self.channels(section)
                }
                _ => {}
            }
        }
    }

    fn channels(&mut self, section: Section) -> Vec<DynamicChannel> {
        const KEYS: [&str; 3] = ["Type", "Dir", "Range"];
        let count = section.find("NrOfSeg");
        let count = count.and_then(|field| value::bounded(field, 0..=0xFF, &mut self.findings));
        let mut segments = vec![[None; 3]; count.unwrap_or(0) as usize];
        for field in section.fields() {
            for (column, key) in KEYS.iter().enumerate() {
                let position = suffix(field.name, key, 10).and_then(|n| n.checked_sub(1));
                if let Some(segment) = position.and_then(|at| segments.get_mut(at as usize)) {
                    segment[column] = field.token();
                }
            }
        }
        let mut channels = Vec::new();
        for (number, segment) in (1..).zip(segments) {
            if let [Some(data_type), Some(access), Some(range)] = segment {
                channels.extend(self.channel(data_type, access, range));
            } else if let Some(absent) = segment.iter().position(Option::is_none) {
                let message = format!("segment {number} has no `{}{number}`", KEYS[absent]);
                let finding = DYNAMIC_CHANNEL.at(section.span(), message);
                self.findings
                    .push(finding.help("add it, or correct `NrOfSeg`"));
            }
        }
        self.omissions.has_channels = channels.len() < count.unwrap_or(0) as usize;
        channels
    }

    fn channel(&mut self, data_type: Field, access: Field, range: Field) -> Option<DynamicChannel> {
        let index = |text: &str| u16::try_from(number::integer(text.trim())?.value).ok();
        let indices = range
            .text
            .split_once('-')
            .and_then(|(a, b)| Some(index(a)?..=index(b)?));
        let indices = indices.filter(|indices| !indices.is_empty());
        if indices.is_none() {
            let message = format!("{} is not a range of indices", quoted(range.text));
            let help = "write the first and the last, as in `0xA080-0xA0BF`";
            self.findings
                .push(DYNAMIC_CHANNEL.at(range.span, message).help(help));
        }
        let access = entry::access(access, &mut self.findings);
        Some(DynamicChannel {
            data_type: self.data_type(data_type)?,
            access,
            indices: indices?,
        })
    }
}
