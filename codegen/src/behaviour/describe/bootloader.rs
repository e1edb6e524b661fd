//! The objects of CiA 302-3, through which a master updates the firmware.

use edsmith_runtime::update::{CONTROL, DATA, IDENTIFICATION, START, STATUS};

use super::Builder;
use crate::catalogue::CIA_302;
use crate::model::{Address, Value};

impl Builder<'_> {
    /// They replace an EDS's own, which describe the bootloader of another firmware.
    pub(super) fn bootloader(&mut self) {
        let Some(span) = self.key("bootloader").filter(|_| self.file.bootloader) else {
            return;
        };
        for index in [DATA, CONTROL, IDENTIFICATION, STATUS] {
            let object = CIA_302.object(index, &[1], span);
            (self.description.objects).extend(object.map(|it| (index, it)));
            self.standard.push(index);
        }
        self.set(Address::new(CONTROL, 1), Value::Integer(START.into()), span);
    }
}
