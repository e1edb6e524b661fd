//! Checksums without a lookup table, which would cost more flash than the services that use them.

/// Continues the CRC of an SDO block transfer (CRC-16/XMODEM), which starts from 0.
pub(crate) fn crc16(mut crc: u16, bytes: &[u8]) -> u16 {
    for &byte in bytes {
        // One step of the long division by x¹⁶ + x¹² + x⁵ + 1, for eight bits at once.
        let top = (crc >> 8) ^ u16::from(byte);
        let quotient = top ^ (top >> 4);
        crc = (crc << 8) ^ (quotient << 12) ^ (quotient << 5) ^ quotient;
    }
    crc
}

/// Continues a CRC-32 (ISO-HDLC, as in zlib), which starts from 0.
pub(crate) fn crc32(crc: u32, bytes: &[u8]) -> u32 {
    let mut crc = !crc;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ if crc & 1 == 0 { 0 } else { 0xEDB8_8320 };
        }
    }
    !crc
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_values_of_the_crc_catalogue() {
        assert_eq!(crc16(crc16(0, b"1234"), b"56789"), 0x31C3);
        assert_eq!(crc32(crc32(0, b"1234"), b"56789"), 0xCBF4_3926);
    }
}
