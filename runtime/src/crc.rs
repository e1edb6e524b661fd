//! Checksums without a lookup table, which would cost more flash than the services that use them.

/// What is left of `bits` · x¹⁶ after a division by x¹⁶ + x¹² + x⁵ + 1.
#[inline(always)]
fn remainder(bits: u32) -> u16 {
    // The quotient q is bits ^ s(q), where s(q) = q >> 4 ^ q >> 11 ^ q >> 16. So it is
    // (1 + s)(1 + s²)(1 + s⁴) of `bits`, as s⁸ shifts all 32 bits out.
    let q = bits ^ (bits >> 4) ^ (bits >> 11) ^ (bits >> 16);
    let q = q ^ (q >> 8) ^ (q >> 22);
    let q = q ^ (q >> 16);
    ((q << 12) ^ (q << 5) ^ q) as u16
}

/// Continues the CRC of an SDO block transfer (CRC-16/XMODEM), which starts from 0.
pub(crate) fn crc16(mut crc: u16, bytes: &[u8]) -> u16 {
    for &byte in bytes {
        crc = (crc << 8) ^ remainder(((crc >> 8) ^ u16::from(byte)).into());
    }
    crc
}

/// As [`crc16`] of the last seven bytes of a frame, in two steps.
pub(crate) fn crc16_of_segment(crc: u16, frame: [u8; 8]) -> u16 {
    let [_, a, b, c, rest @ ..] = frame;
    let crc = remainder(u32::from_be_bytes([0, a, b, c]) ^ (u32::from(crc) << 8));
    remainder(u32::from_be_bytes(rest) ^ (u32::from(crc) << 16))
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
        assert_eq!(crc16_of_segment(crc16(0, b"12"), *b"-3456789"), 0x31C3);
    }
}
