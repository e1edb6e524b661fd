//! Spells the runtime's tables as constant expressions.
//!
//! Tables hold only numbers and names of our own. As text they reach the compiler in one piece,
//! which is several times as fast as token by token.

use std::fmt::Write;

use edsmith_runtime::tables::{KINDS, Kind, Slot};

pub trait Spell {
    fn spell(&self, code: &mut String);
}

pub fn spell(value: &(impl Spell + ?Sized)) -> String {
    let mut code = String::new();
    value.spell(&mut code);
    code
}

macro_rules! spell_numbers {
    ($format:literal: $($type:ty),*) => {$(
        impl Spell for $type {
            fn spell(&self, code: &mut String) {
                let _ = write!(code, $format, self);
            }
        }
    )*};
}

spell_numbers!("{}": bool, u8, u16, i64);
spell_numbers!("{:#X}": u32, u64);

/// For enums of the runtime's tables whose variants have no fields.
macro_rules! spell_variants {
    ($($type:ident),*) => {$(
        impl $crate::spell::Spell for edsmith_runtime::tables::$type {
            fn spell(&self, code: &mut String) {
                *code += &format!("{}::{self:?}", stringify!($type));
            }
        }
    )*};
}
pub(crate) use spell_variants;

/// For structs of the runtime's tables. The pattern names every field, so a table that grows does
/// not compile until the field is listed.
macro_rules! spell_fields {
    ($($type:ident $(<$lifetime:lifetime>)? { $($field:ident)* })*) => {$(
        impl $crate::spell::Spell for edsmith_runtime::tables::$type $(<$lifetime>)? {
            fn spell(&self, code: &mut String) {
                let Self { $($field),* } = self;
                *code += concat!(stringify!($type), "{");
                $($crate::spell::spell_field(code, stringify!($field), $field);)*
                *code += "}";
            }
        }
    )*};
}
pub(crate) use spell_fields;

pub fn spell_field(code: &mut String, name: &str, value: &impl Spell) {
    *code += name;
    *code += ":";
    value.spell(code);
    *code += ",";
}

impl Spell for Kind {
    fn spell(&self, code: &mut String) {
        *code += KINDS
            .iter()
            .find(|(kind, _)| kind == self)
            .map_or("", |named| named.1);
    }
}

impl Spell for Slot {
    fn spell(&self, code: &mut String) {
        if !self.exists() {
            return *code += "ABSENT";
        }
        let _ = write!(code, "Slot::new({},", self.at);
        self.kind.spell(code);
        *code += ")";
    }
}

impl<T: Spell> Spell for Option<T> {
    fn spell(&self, code: &mut String) {
        let Some(value) = self else {
            return *code += "None";
        };
        *code += "Some(";
        value.spell(code);
        *code += ")";
    }
}

impl<T: Spell> Spell for [T] {
    fn spell(&self, code: &mut String) {
        *code += "[";
        for item in self {
            item.spell(code);
            *code += ",";
        }
        *code += "]";
    }
}

impl<T: Spell, const N: usize> Spell for [T; N] {
    fn spell(&self, code: &mut String) {
        self[..].spell(code);
    }
}

impl<T: Spell> Spell for &[T] {
    fn spell(&self, code: &mut String) {
        *code += "&";
        (**self).spell(code);
    }
}
