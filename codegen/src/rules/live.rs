//! The rules of `edsmith verify`, which compares a file with a live device.

use crate::diagnostic::rules;

rules! {
    LACKS_ENTRY: Error "device-lacks-entry" []
    "The device lacks an object or an entry that the file describes"
    "A tool that trusts the file fails at this entry. The file may be that of another model or \
     firmware. The fields of the error history 1003h do not count, as a device may refuse the empty \
     ones.";
    ENTRY_SIZE: Error "device-entry-size" []
    "An entry of the device has another size than its data type"
    "A master would read a wrong value, and its writes and mappings would be refused. Correct the \
     `DataType`. If the device never answers a number with fewer than four bytes, a surplus that \
     only extends the value is accepted.";
    REFUSES_READ: Error "device-refuses-read" []
    "The device refuses to read an entry that the file calls readable, or does not answer for it"
    "A tool that reads the whole dictionary fails here. If the entry is write-only, correct the \
     `AccessType`; if it is not meant to be read, set bit 1 of its `ObjFlags`.";
    WITHHOLDS_VALUE: Warning "device-withholds-value" []
    "The device has the entry, but gives no value at present"
    "It answers that it has no data, is in the wrong state or is under local control. That does not \
     contradict the file, but the entry's size and value stay unverified.";
    IDENTITY: Error "device-identity" []
    "The device has another type, vendor-ID, product code or major revision"
    "The file describes another product, and a master that checks identities will not boot the \
     node. `--write` then writes nothing, even if this rule is allowed. A number that is 0 in the \
     file matches any, and the serial number is never compared.";
    VERSION: Error "device-version" []
    "The device has another minor revision, hardware version or software version"
    "The file was made for another release of the product. Such releases should behave alike on the \
     bus, so allow this rule if one file is to serve them all.";
    CONSTANT: Error "device-constant" []
    "A constant of the device has another value"
    "Tools take a constant from the file without reading it. Constants are the `const` entries, the \
     read-only sizes of arrays and records, the read-only communication parameters, and what a \
     behaviour file calls `constant`. If the value differs from device to device, leave it out.";
    ACCESS: Error "device-access" []
    "The device allows another access than the file says"
    "It lets a write-only entry be read. Or, with `--write`, it takes a write to a read-only entry, \
     or calls a writable one read-only. Correct the `AccessType`.";
    LIMITS: Error "device-limits" []
    "The device has other limits than the file says"
    "With `--write`, it keeps a value just beyond a limit, or refuses the limit itself as out of \
     range. A device that takes a value beyond a limit but keeps another one passes.";
    NOT_RESTORED: Error "value-not-restored" []
    "`verify --write` has left an entry with another value than it found"
    "The device refused the old value, stopped answering, or changed an entry that is never written, \
     such as a preset. The message has the old value: write it, or restart the device without \
     storing. This rule cannot be allowed.";
}
