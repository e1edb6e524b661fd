//! Writes a manual's chapter in Markdown.

use super::Export;
use super::frames::Pdo;
use crate::markdown::escaped;
use crate::model::meaning::listed;
use crate::model::pdo::Direction;
use crate::model::{Entry, Value};

/// The columns that no row uses are left out.
fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let columns: Vec<_> = (0..N)
        .filter(|&column| rows.iter().any(|row| !row[column].is_empty()))
        .collect();
    let line = |cell: &dyn Fn(usize) -> String| {
        format!(
            "| {} |\n",
            columns
                .iter()
                .map(|&it| cell(it))
                .collect::<Vec<_>>()
                .join(" | ")
        )
    };
    let body: String = rows
        .iter()
        .map(|row| line(&|column| escaped(&row[column])))
        .collect();
    format!(
        "\n{}|{}\n{body}",
        line(&|column| headings[column].to_owned()),
        "---|".repeat(columns.len())
    )
}

fn shown(entry: &Entry, value: &Value) -> String {
    match *value {
        Value::NodeRelative(0) => "node-ID".to_owned(),
        Value::NodeRelative(base @ 1..) => format!("0x{base:X} + node-ID"),
        _ => entry.display_in_words(value),
    }
}

impl Export<'_> {
    pub(super) fn manual(&self) -> String {
        let mut text = format!(
            "# {}: CANopen interface\n{}",
            escaped(self.product_name()),
            self.overview()
        );
        for (title, indices) in [
            ("Communication objects", 0x1000..=0x1FFF),
            ("Manufacturer objects", 0x2000..=0x5FFF),
            ("Profile objects", 0x6000..=0xFFFF),
        ] {
            let mut rows = Vec::new();
            for object in self
                .description
                .objects
                .range(indices)
                .map(|(_, object)| object)
            {
                if object.has_subindices() {
                    let cells = [
                        format!("{:04X}", object.index),
                        object.name.clone(),
                        object.kind.name().to_owned(),
                    ];
                    rows.push(std::array::from_fn(|column| {
                        cells.get(column).cloned().unwrap_or_default()
                    }));
                }
                rows.extend(object.entries.iter().map(|entry| self.row(entry)));
            }
            if !rows.is_empty() {
                let headings = [
                    "Entry",
                    "Name",
                    "Type",
                    "Access",
                    "PDO",
                    "Saved",
                    "Default",
                    "Range",
                    "Unit or values",
                    "Meaning",
                ];
                text += &format!("\n## {title}\n{}", table(headings, rows));
            }
        }
        let pdos = self.pdos();
        if !pdos.is_empty() {
            text += "\n## Process data\n\nThese are the PDOs as delivered. Numbers are little-endian.\n";
            text.extend(pdos.iter().map(|pdo| self.layout(pdo)));
        }
        let errors = self.emergencies();
        if !errors.is_empty() {
            let rows = errors.into_iter().map(|(code, register, cause)| {
                [format!("{code:04X}h"), format!("{register:02X}h"), cause]
            });
            text += &format!(
                "\n## Emergency codes\n{}",
                table(["Code", "Bits in 1001h", "Cause"], rows)
            );
        }
        text
    }

    fn overview(&self) -> String {
        let info = &self.description.info;
        let [vendor_id, product_code, revision] = info
            .identity
            .map(|it| it.map(|it| format!("0x{:08X}", it.value)));
        let rates: Vec<_> = info
            .bit_rates
            .iter()
            .rev()
            .map(|rate| rate.kbit().to_string())
            .collect();
        let node_id = match self.plan.tables().nmt.default_node_id {
            255 => "none, until LSS gives one".to_owned(),
            node_id => node_id.to_string(),
        };
        let profile = self
            .description
            .number(0x1000, 0)
            .map(|it| it.value & 0xFFFF)
            .filter(|&it| it != 0);
        let rows = [
            ("Vendor", info.vendor_name.clone()),
            ("Order code", info.order_code.clone()),
            ("Vendor-ID", vendor_id),
            ("Product code", product_code),
            ("Revision", revision),
            ("Device profile", profile.map(|it| format!("CiA {it}"))),
            ("Node-ID as delivered", Some(node_id)),
            (
                "Bit rate as delivered",
                self.plan
                    .default_bit_rate()
                    .map(|rate| format!("{} kbit/s", rate.kbit())),
            ),
            ("Bit rates", Some(format!("{} kbit/s", rates.join(", ")))),
            (
                "LSS",
                Some(if info.lss_supported { "yes" } else { "no" }.to_owned()),
            ),
        ];
        table(
            ["Property", "Value"],
            rows.into_iter()
                .filter_map(|(name, value)| Some([name.to_owned(), value?])),
        )
    }

    fn row(&self, entry: &Entry) -> [String; 10] {
        let yes = |is_so| if is_so { "yes" } else { "" }.to_owned();
        let (low, high) = entry.limits();
        let meaning = entry.meaning.as_deref();
        let has_choices = meaning.is_some_and(|it| !it.choices.is_empty());
        let runs = meaning.map_or(&[][..], |it| &it.runs);
        let range = match [low, high].map(|it| Some(shown(entry, it.filter(|_| !has_choices)?))) {
            _ if !runs.is_empty() => listed(runs),
            [Some(low), Some(high)] => format!("{low} to {high}"),
            [Some(low), None] => format!("from {low}"),
            [None, Some(high)] => format!("up to {high}"),
            [None, None] => String::new(),
        };
        let documentation = meaning
            .and_then(|it| it.documentation.as_deref())
            .unwrap_or("");
        [
            entry.address.to_string(),
            entry.name.clone(),
            entry.data_type.to_string(),
            entry.access.name().to_owned(),
            yes(entry.pdo_mappable),
            yes(self
                .plan
                .row(entry.address)
                .is_some_and(|(_, traits)| traits.saved_by != 0)),
            entry
                .start_value()
                .map(|it| shown(entry, it))
                .unwrap_or_default(),
            range,
            meaning.map(|it| it.legend().join(", ")).unwrap_or_default(),
            documentation
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" "),
        ]
    }

    fn layout(&self, pdo: &Pdo) -> String {
        let number = |subindex| {
            self.description
                .number(pdo.record, subindex)
                .map(|it| it.value)
        };
        let can_id = match *pdo.cob_id {
            Value::NodeRelative(base) => format!("{:X}h + node-ID", base & 0x1FFF_FFFF),
            _ => format!("{:X}h", pdo.cob_id.integer(0).unwrap_or(0) & 0x1FFF_FFFF),
        };
        let timing = match (
            pdo.direction,
            number(2).unwrap_or(255),
            number(5).unwrap_or(0),
        ) {
            _ if !pdo.is_on() => "switched off".to_owned(),
            (Direction::Receive, ..=240, _) => "applied at the next SYNC".to_owned(),
            (Direction::Receive, ..) => "applied at once".to_owned(),
            (_, 0, _) => "sent at a SYNC after an event".to_owned(),
            (_, 1, _) => "sent at each SYNC".to_owned(),
            (_, count @ ..=240, _) => format!("sent once in {count} SYNCs"),
            (_, ..=253, _) => "sent on a remote frame".to_owned(),
            (_, _, 0) => "sent on an event".to_owned(),
            (_, _, period) => format!("sent every {period} ms"),
        };
        let rows = pdo.mapped.fields.iter().map(|field| {
            let (unit, size) = if field.offset % 8 == 0 && field.bits % 8 == 0 {
                ("byte", 8)
            } else {
                ("bit", 1)
            };
            let place = match (field.offset / size, (field.offset + field.bits) / size - 1) {
                (first, last) if first == last => format!("{unit} {first}"),
                (first, last) => format!("{unit}s {first} to {last}"),
            };
            let of_entry = |cell: fn(&Entry) -> String| field.entry.map(cell).unwrap_or_default();
            [
                place,
                of_entry(|it| it.address.to_string()),
                field
                    .entry
                    .map_or("(unused)".to_owned(), |it| it.name.clone()),
                of_entry(|it| it.data_type.to_string()),
                of_entry(|it| {
                    it.meaning
                        .as_ref()
                        .map(|it| it.legend().join(", "))
                        .unwrap_or_default()
                }),
            ]
        });
        let table = table(["Place", "Entry", "Name", "Type", "Unit or values"], rows);
        format!(
            "\n### {}\n\nCAN-ID {can_id}, length {}, {timing}.\n{table}",
            pdo.name,
            pdo.mapped.bytes()
        )
    }
}
