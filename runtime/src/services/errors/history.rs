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
    let recorded = cx.od().word_of(count);
    if recorded < fields.len() as u32 {
        cx.set_word_of(count, recorded + 1);
    }
    let [first, second, ..] = error.data;
    let mut value = u32::from(error.code) | u32::from(u16::from_le_bytes([first, second])) << 16;
    for field in fields {
        let slot = cx.od().slot(field);
        let older = cx.od().look_up(slot);
        cx.set_word(slot, value);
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
