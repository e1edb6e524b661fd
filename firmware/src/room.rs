//! Checks at compile time that a generated crate's storage holds what its description saves.

/// Fails to compile unless the storage holds the largest save of the dictionary, and says what to
/// change. The second argument is the size of an erase page.
///
/// It takes the storage's size from `STORAGE_KIB`, which a generated `build.rs` sets.
#[macro_export]
macro_rules! check_storage {
    ($dictionary:ty, $page_size:expr) => {
        const _: () = {
            let message = $crate::room::check::<$dictionary>(env!("STORAGE_KIB"), $page_size);
            assert!(message.as_str().is_empty(), "{}", message.as_str());
        };
    };
}

/// What a save takes beyond its image. `docs/storage.md` has the layout.
const SAVE_OVERHEAD: u32 = 64;

/// What is wrong, which is empty if nothing is.
pub const fn check<D: edsmith_runtime::Dictionary>(storage_kib: &str, page_size: u32) -> Message {
    let Ok(kib) = u32::from_str_radix(storage_kib, 10) else {
        return Message::EMPTY.text("STORAGE_KIB in board/build.rs is no number");
    };
    let step = (2 * page_size).div_ceil(1024);
    let least = step * (D::STORAGE_BYTES + SAVE_OVERHEAD).div_ceil(step * 1024 / 2);
    if kib < least {
        (Message::EMPTY.text("the description's saved values do not fit the storage: raise "))
            .text("STORAGE_KIB in board/build.rs to ")
            .number(least)
            .text(" or more. Devices keep what they have saved")
    } else if !kib.is_multiple_of(step) {
        (Message::EMPTY.text("STORAGE_KIB in board/build.rs must be a multiple of "))
            .number(step)
            .text(", which is two pages of the flash")
    } else {
        Message::EMPTY
    }
}

/// A constant cannot use `format!`.
pub struct Message {
    bytes: [u8; 200],
    len: usize,
}

impl Message {
    const EMPTY: Self = Self {
        bytes: [0; 200],
        len: 0,
    };

    const fn text(mut self, text: &str) -> Self {
        let (_, free) = self.bytes.split_at_mut(self.len);
        (free.split_at_mut(text.len()).0).copy_from_slice(text.as_bytes());
        self.len += text.len();
        self
    }

    const fn number(self, number: u32) -> Self {
        let mut message = if number < 10 {
            self
        } else {
            self.number(number / 10)
        };
        message.bytes[message.len] = b'0' + (number % 10) as u8;
        message.len += 1;
        message
    }

    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => unreachable!(),
        }
    }
}
