//! Where the objects of CiA 401 are.

use crate::tables::{Row, Tables};

#[derive(Clone, Copy, Debug)]
pub struct Io<'a> {
    /// For each [`Digital`] object its views, whose elements have as many bytes as [`VIEW_BYTES`].
    pub digital: &'a [[Elements; 3]],
    /// For each [`Analogue`] object an element per channel, or the one variable.
    pub analogue: &'a [Elements],
    /// 6005h.
    pub digital_events: Elements,
    /// How long a filtered input must keep a level.
    pub filter_ms: u8,
}

pub const VIEW_BYTES: [usize; 3] = [1, 2, 4];

/// Rows that follow each other. An object that the description lacks has none.
#[derive(Clone, Copy, Debug)]
pub struct Elements {
    pub first_row: u16,
    pub count: u8,
}

impl Elements {
    pub fn rows<'a>(self, tables: &Tables<'a>) -> &'a [Row] {
        tables.run(self.first_row, self.count.into())
    }
}

/// The objects with a bit for each pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Digital {
    Input,
    InputPolarity,
    Filter,
    OnChange,
    OnRise,
    OnFall,
    Output,
    OutputPolarity,
    ErrorMode,
    ErrorValue,
    OutputMask,
}

impl Digital {
    /// In the order of the table.
    pub const ALL: [Self; 11] = [
        Self::Input,
        Self::InputPolarity,
        Self::Filter,
        Self::OnChange,
        Self::OnRise,
        Self::OnFall,
        Self::Output,
        Self::OutputPolarity,
        Self::ErrorMode,
        Self::ErrorValue,
        Self::OutputMask,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Analogue {
    Input,
    Triggers,
    Source,
    Events,
    UpperLimit,
    LowerLimit,
    Delta,
    NegativeDelta,
    PositiveDelta,
    Output,
    ErrorMode,
    ErrorValue,
}

impl Analogue {
    /// In the order of the table.
    pub const ALL: [Self; 12] = [
        Self::Input,
        Self::Triggers,
        Self::Source,
        Self::Events,
        Self::UpperLimit,
        Self::LowerLimit,
        Self::Delta,
        Self::NegativeDelta,
        Self::PositiveDelta,
        Self::Output,
        Self::ErrorMode,
        Self::ErrorValue,
    ];
}

impl Io<'_> {
    /// Each view of an object, with the bytes in its elements.
    pub fn views(&self, object: Digital) -> impl Iterator<Item = (Elements, usize)> {
        let views = self.digital.get(object as usize).into_iter().flatten();
        views.copied().zip(VIEW_BYTES)
    }

    /// How many groups of eight pins the widest view has.
    pub fn groups(&self, object: Digital) -> usize {
        let lengths = self.views(object);
        let lengths = lengths.map(|(view, bytes)| usize::from(view.count) * bytes);
        lengths.max().unwrap_or(0)
    }

    pub fn elements(&self, object: Analogue) -> Elements {
        let (first_row, count) = (0, 0);
        let elements = self.analogue.get(object as usize);
        elements.copied().unwrap_or(Elements { first_row, count })
    }

    pub fn channels(&self, object: Analogue) -> usize {
        self.elements(object).count.into()
    }
}
