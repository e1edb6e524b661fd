//! The conditions that a behaviour file declares, and the bit of every condition's name.

use edsmith_runtime::tables::condition::{CHANNEL_MISMATCH, CHANNELS_APART, FIRST_OWN, NAMES};

use super::{Plan, Planner};
use crate::behaviour::{Behaviour, span_of};
use crate::diagnostic::quoted;

const MOST: usize = (u32::BITS - FIRST_OWN) as usize;

#[derive(Clone, Debug)]
pub struct OwnCondition {
    pub name: String,
    pub text: String,
}

/// The standard names, and then the own ones in their order.
fn with_bits<'a>(own: impl Iterator<Item = &'a str>) -> impl Iterator<Item = (u32, &'a str)> {
    // One too many is reported where it is declared, and not again where it is used.
    let bits = (FIRST_OWN..).map(|bit| 1u32.unbounded_shl(bit));
    NAMES.iter().copied().chain(bits.zip(own))
}

pub fn known_conditions(file: &Behaviour) -> impl Iterator<Item = (u32, &str)> {
    with_bits(file.conditions.keys().map(|it| it.get_ref().as_str()))
}

fn is_name(name: &str) -> bool {
    let is_allowed = |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || it == '-';
    name.starts_with(|it: char| it.is_ascii_lowercase()) && name.chars().all(is_allowed)
}

impl Plan {
    /// In the order of their bits.
    pub fn own_conditions(&self) -> &[OwnCondition] {
        &self.own_conditions
    }

    pub fn names_of(&self, conditions: u32) -> impl Iterator<Item = &str> {
        let all = with_bits(self.own_conditions.iter().map(|it| it.name.as_str()));
        all.filter(move |(bit, _)| conditions & bit != 0)
            .map(|it| it.1)
    }
}

impl<'a, Stage> Planner<'a, Stage> {
    pub(super) fn mismatch_limit(&self) -> Option<&'a toml::Spanned<String>> {
        let of_variant = self.variant.and_then(|it| it.mismatch_limit.as_ref());
        of_variant.or(self.behaviour.encoder.mismatch_limit.as_ref())
    }

    pub(super) fn own_conditions(&mut self) -> Vec<OwnCondition> {
        let file = self.behaviour;
        let most = MOST - usize::from(self.mismatch_limit().is_some());
        let mut conditions = Vec::new();
        for (key, text) in &file.conditions {
            let (name, text) = (key.get_ref().clone(), text.clone());
            if !is_name(&name) {
                let message =
                    "a name has small letters, digits and hyphens, and starts with a letter";
                self.reject(span_of(key), message);
            } else if NAMES.iter().any(|it| it.1 == name) {
                let message = format!("every device has the condition {} already", quoted(&name));
                self.reject(span_of(key), message);
            } else if conditions.len() == most {
                let message = format!(
                    "a device has at most {MOST} conditions of its own, and `mismatch-limit` counts as one"
                );
                self.reject(span_of(key), message);
            }
            conditions.push(OwnCondition { name, text });
        }
        conditions
    }

    /// Adds the bits that stand for a further cause of one of these conditions.
    pub(super) fn with_all_causes(&self, conditions: u32) -> u32 {
        let compares = self.mismatch_limit().is_some();
        match compares && conditions & CHANNEL_MISMATCH != 0 {
            true => conditions | CHANNELS_APART,
            false => conditions,
        }
    }
}
