/// A bit rate of the CiA 305 table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BitRate {
    /// 1 Mbit/s.
    Kbit1000,
    /// 800 kbit/s.
    Kbit800,
    /// 500 kbit/s.
    Kbit500,
    /// 250 kbit/s.
    Kbit250,
    /// 125 kbit/s.
    Kbit125,
    /// 100 kbit/s, at the index that CiA 305 reserves.
    Kbit100,
    /// 50 kbit/s.
    Kbit50,
    /// 20 kbit/s.
    Kbit20,
    /// 10 kbit/s.
    Kbit10,
}

impl BitRate {
    /// Every rate, in the order of its table index.
    pub const ALL: &'static [Self] = &[
        Self::Kbit1000,
        Self::Kbit800,
        Self::Kbit500,
        Self::Kbit250,
        Self::Kbit125,
        Self::Kbit100,
        Self::Kbit50,
        Self::Kbit20,
        Self::Kbit10,
    ];

    /// The rate at this index of the table.
    pub const fn from_index(index: u8) -> Option<Self> {
        Some(match index {
            0 => Self::Kbit1000,
            1 => Self::Kbit800,
            2 => Self::Kbit500,
            3 => Self::Kbit250,
            4 => Self::Kbit125,
            5 => Self::Kbit100,
            6 => Self::Kbit50,
            7 => Self::Kbit20,
            8 => Self::Kbit10,
            _ => return None,
        })
    }

    /// The rate of this many kbit/s.
    pub fn from_kbit(kbit: u16) -> Option<Self> {
        Self::ALL.iter().copied().find(|rate| rate.kbit() == kbit)
    }

    /// The index in the table.
    pub const fn index(self) -> u8 {
        self as u8
    }

    /// The rate in kbit/s.
    pub const fn kbit(self) -> u16 {
        match self {
            Self::Kbit1000 => 1000,
            Self::Kbit800 => 800,
            Self::Kbit500 => 500,
            Self::Kbit250 => 250,
            Self::Kbit125 => 125,
            Self::Kbit100 => 100,
            Self::Kbit50 => 50,
            Self::Kbit20 => 20,
            Self::Kbit10 => 10,
        }
    }
}

impl core::fmt::Display for BitRate {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "{} kbit/s", self.kbit())
    }
}

/// Reads `250k`, `1M`, or a bare number of kbit/s or bit/s: `250`, `250000`.
impl core::str::FromStr for BitRate {
    type Err = ParseBitRateError;

    fn from_str(text: &str) -> Result<Self, ParseBitRateError> {
        let kbit = match text {
            "1M" | "1m" => Ok(1000),
            _ => text.strip_suffix(['k', 'K']).unwrap_or(text).parse(),
        };
        let in_bits = |rate: &Self| text.parse() == Ok(u32::from(rate.kbit()) * 1000);
        let mut rates = Self::ALL.iter().copied();
        let rate = rates.find(|rate| kbit == Ok(rate.kbit()) || in_bits(rate));
        rate.ok_or(ParseBitRateError)
    }
}

/// A text that names no [`BitRate`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParseBitRateError;

impl core::fmt::Display for ParseBitRateError {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str("the bit rates are 10k, 20k, 50k, 100k, 125k, 250k, 500k, 800k and 1M")
    }
}

impl core::error::Error for ParseBitRateError {}
