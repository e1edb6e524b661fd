use core::fmt;

/// The four numbers of object 1018h, which are also a device's LSS address.
///
/// It prints as four hex numbers with colons between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Identity {
    /// The maker's number at CiA.
    pub vendor_id: u32,
    /// The maker's number for the product.
    pub product_code: u32,
    /// The major revision in the high word, and the minor one in the low word.
    pub revision: u32,
    /// The number of this one device.
    pub serial_number: u32,
}

impl From<[u32; 4]> for Identity {
    fn from([vendor_id, product_code, revision, serial_number]: [u32; 4]) -> Self {
        Self {
            vendor_id,
            product_code,
            revision,
            serial_number,
        }
    }
}

impl From<Identity> for [u32; 4] {
    fn from(id: Identity) -> Self {
        [id.vendor_id, id.product_code, id.revision, id.serial_number]
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [vendor, product, revision, serial] = <[u32; 4]>::from(*self);
        write!(f, "{vendor:08X}:{product:08X}:{revision:08X}:{serial:08X}")
    }
}
