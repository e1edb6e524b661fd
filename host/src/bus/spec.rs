//! The text that names a bus.

use std::io;

use edsmith_runtime::BitRate;

const FORMS: &str = "a bus is a SocketCAN interface such as `can0`, a serial adapter such as \
                     `slcan:/dev/ttyACM0`, or `slcan:HOST:PORT`";

#[derive(Debug, PartialEq)]
pub(super) enum Spec<'a> {
    SocketCan(&'a str),
    Tcp {
        address: &'a str,
        rate: Option<BitRate>,
    },
    Serial {
        path: &'a str,
        baud: u32,
        rate: Option<BitRate>,
    },
}

impl<'a> Spec<'a> {
    pub fn parse(text: &'a str) -> io::Result<Self> {
        let Some(slcan) = text.strip_prefix("slcan:") else {
            if text.is_empty() || text.contains([':', '/', '\\', ',']) {
                return Err(invalid(FORMS));
            }
            return Ok(Self::SocketCan(text));
        };
        let mut parts = slcan.split(',');
        let place = parts.next().filter(|place| !place.is_empty());
        let place = place.ok_or_else(|| invalid(FORMS))?;
        let (mut rate, mut baud) = (None, 115_200);
        for option in parts {
            match option.split_once('=') {
                Some(("bit-rate", value)) => rate = Some(value.parse().map_err(invalid)?),
                Some(("baud", value)) => {
                    let value = value.parse().ok().filter(|&baud| baud > 0);
                    baud = value.ok_or_else(|| invalid("`baud` must be a number above 0"))?;
                }
                _ => return Err(invalid("the options are `bit-rate=250k` and `baud=115200`")),
            }
        }
        // The names under /dev/serial/by-path have colons too.
        let place = place.strip_prefix("socket://").unwrap_or(place);
        Ok(if place.contains(':') && !place.contains(['/', '\\']) {
            Self::Tcp {
                address: place,
                rate,
            }
        } else {
            Self::Serial {
                path: place,
                baud,
                rate,
            }
        })
    }
}

fn invalid(message: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_transport_is_told_apart() {
        let parse = |text| Spec::parse(text).unwrap();
        assert_eq!(parse("slcan0"), Spec::SocketCan("slcan0"));
        assert!(matches!(parse("slcan:[::1]:7"), Spec::Tcp { .. }));
        assert!(matches!(
            parse("slcan:/dev/serial/by-path/pci-0000:00:14.0-usb-0:1"),
            Spec::Serial { baud: 115_200, .. }
        ));
        let adapter = Spec::Serial {
            path: "COM3",
            baud: 57_600,
            rate: Some(BitRate::Kbit250),
        };
        assert_eq!(parse("slcan:COM3,bit-rate=250k,baud=57600"), adapter);
    }

    #[test]
    fn a_wrong_spec_says_what_is_right() {
        for (text, hint) in [
            ("", "`can0`"),
            ("/dev/ttyACM0", "`slcan:/dev/ttyACM0`"),
            ("127.0.0.1:7", "`slcan:HOST:PORT`"),
            ("slcan:", "`slcan:HOST:PORT`"),
            ("slcan:COM3,speed=1", "`bit-rate=250k`"),
            ("slcan:COM3,bit-rate=300k", "125k, 250k"),
            ("slcan:COM3,baud=0", "above 0"),
        ] {
            let error = Spec::parse(text).unwrap_err().to_string();
            assert!(error.contains(hint), "{text}: {error}");
        }
    }
}
