//! What `set` and `expect-output` act on: the pins of an I/O module, and any other entry's value.

use std::ops::Range;

use edsmith_runtime::tables::{self as rt, Analogue, Digital, Kind, Row, Tables};
use edsmith_runtime::{Address, Dictionary};

use super::SimulatedDevice;
use super::dictionary::Planned;
use super::script::Number;

/// The levels at the inputs.
#[derive(Default)]
pub(super) struct Pins {
    pub digital: Vec<u8>,
    pub analogue: Vec<i32>,
}

/// The pins behind an entry.
enum Place {
    Groups(Range<usize>),
    Channel(usize),
}

const INPUTS: (Digital, Analogue) = (Digital::Input, Analogue::Input);
const OUTPUTS: (Digital, Analogue) = (Digital::Output, Analogue::Output);

fn place(tables: &Tables<'_>, objects: (Digital, Analogue), row: &Row) -> Option<Place> {
    let io = tables.profiles.io?;
    let find = |elements: rt::Elements| elements.rows(tables).iter().position(|it| it.at == row.at);
    let groups = io.views(objects.0).find_map(|(view, bytes)| {
        find(view).map(|element| Place::Groups(element * bytes..(element + 1) * bytes))
    });
    groups.or_else(|| find(io.elements(objects.1)).map(Place::Channel))
}

/// The number that these bits of an entry stand for.
fn integer(kind: Kind, raw: u64) -> i64 {
    let spare = u64::BITS - 8 * u32::from(kind.size());
    match kind.class() {
        Kind::SIGNED => (raw << spare) as i64 >> spare,
        _ => (raw << spare >> spare) as i64,
    }
}

fn level(kind: Kind, raw: u64) -> i32 {
    i32::try_from(integer(kind, raw)).unwrap_or(i32::MAX)
}

fn little_endian(bytes: &[u8]) -> u64 {
    (bytes.iter().rev()).fold(0, |raw, &byte| raw << 8 | u64::from(byte))
}

/// The bits of a number in an entry. A signed one also takes its bit pattern, such as 0xFFFF.
fn raw(address: Address, kind: Kind, number: Number) -> Result<u64, String> {
    let bits = if kind == rt::BOOL { 1 } else { 8 * kind.size() };
    let real = match number {
        Number::Integer(number) => number as f64,
        Number::Real(number) => number,
    };
    match (kind, number) {
        (rt::STRING | rt::DOMAIN, _) => Err(format!("{address} holds no number")),
        (rt::F64, _) => Ok(real.to_bits()),
        (rt::F32, _) if (real as f32).is_finite() => Ok((real as f32).to_bits().into()),
        (rt::F32, _) => Err(format!("the number does not fit {address}")),
        (_, Number::Real(_)) => Err(format!("{address} holds whole numbers")),
        (_, Number::Integer(number)) => {
            let least = match kind.class() {
                Kind::SIGNED => -(1 << (bits - 1)),
                _ => 0,
            };
            let fits = (least..1 << bits).contains(&number);
            (fits.then_some(number as u64 & rt::low_bits(bits)))
                .ok_or_else(|| format!("{number} does not fit {address}"))
        }
    }
}

impl Pins {
    /// The levels at which the inputs read as the description says.
    pub fn at_defaults(dictionary: &Planned) -> Self {
        let tables = dictionary.__tables();
        let Some(io) = tables.profiles.io else {
            return Self::default();
        };
        let bytes_of = |row: &Row| {
            let mut values = dictionary.__values().iter().chain(tables.constants);
            let size = tables.traits_of(row).kind.size();
            Vec::from_iter(
                values
                    .by_ref()
                    .skip(row.at.into())
                    .take(size.into())
                    .copied(),
            )
        };
        let groups = |object| {
            let mut groups = Vec::new();
            for (view, _) in io.views(object) {
                let bytes = view.rows(tables).iter().flat_map(bytes_of);
                groups.extend(bytes.skip(groups.len()));
            }
            groups
        };
        let mut digital = groups(Digital::Input);
        for (levels, polarity) in digital.iter_mut().zip(groups(Digital::InputPolarity)) {
            *levels ^= polarity;
        }
        let rows = io.elements(Analogue::Input).rows(tables).iter();
        let levels =
            rows.map(|row| level(tables.traits_of(row).kind, little_endian(&bytes_of(row))));
        let analogue = levels.collect();
        Self { digital, analogue }
    }

    pub fn has_inputs(&self) -> bool {
        !(self.digital.is_empty() && self.analogue.is_empty())
    }
}

impl SimulatedDevice {
    fn entry(&self, address: Address) -> Result<(&'static Tables<'static>, &'static Row), String> {
        let tables = self.node.dictionary().__tables();
        let row = tables.find(address).filter(|_| address.index() != 0);
        let row = row.ok_or_else(|| format!("the device has no entry {address}"))?;
        Ok((tables, row))
    }

    pub(super) fn set(&mut self, address: Address, number: Number, now: u64) -> Result<(), String> {
        let (tables, row) = self.entry(address)?;
        let kind = tables.traits_of(row).kind;
        let raw = raw(address, kind, number)?;
        let bytes = &raw.to_le_bytes()[..kind.size().into()];
        match place(tables, INPUTS, row) {
            Some(Place::Groups(groups)) => {
                let levels = self.pins.digital[groups].iter_mut();
                levels.zip(bytes).for_each(|(levels, new)| *levels = *new);
            }
            Some(Place::Channel(channel)) => self.pins.analogue[channel] = level(kind, raw),
            None => {
                let dictionary = self.node.dictionary_mut();
                let at = usize::from(row.at);
                let value = dictionary.__values_mut().get_mut(at..at + bytes.len());
                (value.ok_or_else(|| format!("{address} is constant"))?).copy_from_slice(bytes);
                if tables.is_setting(row.at) {
                    dictionary.__set_followed(false);
                }
                return Ok(());
            }
        }
        self.measure(now);
        Ok(())
    }

    pub(super) fn has_output_pins(&self, address: Address) -> bool {
        (self.entry(address)).is_ok_and(|(tables, row)| place(tables, OUTPUTS, row).is_some())
    }

    /// Spells the level at an entry's output pins, unless it is the one that is `wanted`.
    pub(super) fn output_unless(
        &mut self,
        address: Address,
        wanted: Number,
    ) -> Result<Option<String>, String> {
        let (tables, row) = self.entry(address)?;
        let place = place(tables, OUTPUTS, row)
            .ok_or_else(|| format!("{address} is no output of a CiA 401 module"))?;
        let kind = tables.traits_of(row).kind;
        let wanted = raw(address, kind, wanted)?;
        Ok(match place {
            Place::Groups(groups) => {
                let mut digital = vec![0; groups.end];
                self.node.get_output_pins(&mut digital, &mut []);
                let (digits, levels) = (2 * groups.len(), little_endian(&digital[groups]));
                (levels != wanted).then(|| format!("0x{levels:0digits$X}"))
            }
            Place::Channel(channel) => {
                let mut analogue = vec![0; channel + 1];
                self.node.get_output_pins(&mut [], &mut analogue);
                (analogue[channel] != level(kind, wanted)).then(|| analogue[channel].to_string())
            }
        })
    }
}
