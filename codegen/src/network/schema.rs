//! The keys of a network file. `docs/networks.md` says what each means.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::behaviour::schema::{Reference, Values};

/// With its unit, as `"100ms"`.
pub type Time = Spanned<String>;
pub type Named<T> = BTreeMap<Spanned<String>, T>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct File {
    pub bit_rate: Spanned<u16>,
    #[serde(default)]
    pub controller: Controller,
    pub nodes: Named<Node>,
    #[serde(default)]
    pub allow: Vec<Spanned<String>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Controller {
    pub node_id: Option<Spanned<i64>>,
    pub heartbeat: Option<Time>,
    pub sync: Option<Time>,
    pub sdo_timeout: Option<Time>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Node {
    pub node_id: Spanned<i64>,
    pub device: Spanned<String>,
    pub serial_number: Option<Spanned<u32>>,
    pub heartbeat: Option<Time>,
    pub heartbeat_timeout: Option<Time>,
    #[serde(default)]
    pub watches: Named<Time>,
    #[serde(default)]
    pub values: Values,
    #[serde(default)]
    pub expect: Values,
    #[serde(default)]
    pub tpdo: Named<Pdo<u8>>,
    #[serde(default)]
    pub rpdo: Named<Pdo<bool>>,
}

/// A TPDO follows every nth SYNC, and an RPDO follows SYNC or does not.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Pdo<Sync> {
    pub enabled: Option<Spanned<bool>>,
    pub maps: Option<Spanned<Vec<Reference>>>,
    pub cob_id: Option<Spanned<toml::Value>>,
    pub sync: Option<Spanned<Sync>>,
    pub every: Option<Time>,
    pub inhibit: Option<Time>,
    pub timeout: Option<Time>,
}
