//! What an entry's values mean to people.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Meaning {
    pub documentation: Option<String>,
    pub unit: Option<Unit>,
    /// The only values that the entry takes.
    pub choices: Vec<Choice>,
    pub bits: Vec<Bits>,
}

/// What one count of an entry stands for, such as 0.1 °C.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub factor: f64,
    pub symbol: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub name: String,
    pub value: i128,
}

/// A flag, counted from the least significant bit.
#[derive(Clone, Debug, PartialEq)]
pub struct Bits {
    pub name: String,
    pub position: u8,
}
