//! The error history, 1003h (CiA 301, 7.5.2.4). Its state is its entries.

use crate::services::Context;
use crate::tables::Row;
use crate::values::Untyped;
use crate::{Dictionary, Emergency};

/// The count, and then the fields from the newest on.
fn rows(cx: &Context<impl Dictionary>) -> &'static [Row] {
    let options = &cx.tables().emcy;
    match options.history_depth {
        0 => &[],
        depth => cx.tables().run(options.history, usize::from(depth) + 1),
    }
}

pub fn record(cx: &mut Context<impl Dictionary>, error: &Emergency) {
    let Some((count, fields)) = rows(cx).split_first() else {
        return;
    };
    let recorded = cx.od().word_of(count).saturating_add(1);
    cx.set_word_of(count, recorded.min(fields.len() as u32));
    let ([low, high], [first, second, ..]) = (error.code.to_le_bytes(), error.data);
    let mut value = u32::from_le_bytes([low, high, first, second]);
    for field in fields {
        let older = cx.od().word_of(field);
        cx.set_word_of(field, value);
        value = older;
    }
}

pub fn clear_history(cx: &mut Context<impl Dictionary>) {
    for row in rows(cx) {
        cx.set_word_of(row, 0);
    }
}

pub fn is_recorded(cx: &Context<impl Dictionary>, subindex: u8) -> bool {
    (rows(cx).first()).is_some_and(|count| u32::from(subindex) <= cx.od().word_of(count))
}
