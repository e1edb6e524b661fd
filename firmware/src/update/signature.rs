//! The check of an image's Ed25519 signature, which follows the download chunk by chunk.

use edsmith_runtime::update::{Header, Status};

/// The key with which a device checks its updates. It needs the feature `signatures`.
#[derive(Clone, Copy, Debug)]
pub struct PublicKey(pub(super) [u8; 32]);

impl PublicKey {
    /// Reads what `openssl pkey -pubout` writes for an Ed25519 key.
    ///
    /// # Panics
    ///
    /// If the text is anything else. In a `const`, that is an error at compile time.
    #[cfg(feature = "signatures")]
    pub const fn from_pem(pem: &str) -> Self {
        // The twelve bytes that name the algorithm (RFC 8410, section 4), in Base64.
        const PREFIX: &[u8] = b"MCowBQYDK2VwAyEA";
        const WRONG: &str = "this is no public Ed25519 key in the PEM format";
        let (text, mut at, mut matched) = (pem.as_bytes(), 0, 0);
        while matched < PREFIX.len() {
            assert!(at < text.len(), "{}", WRONG);
            matched = if text[at] == PREFIX[matched] {
                matched + 1
            } else {
                0
            };
            at += 1;
        }
        let (mut key, mut bit) = ([0; 32], 0);
        while bit < 256 {
            assert!(at + bit / 6 < text.len(), "{}", WRONG);
            let digit = match text[at + bit / 6] {
                letter @ b'A'..=b'Z' => letter - b'A',
                letter @ b'a'..=b'z' => letter - b'a' + 26,
                figure @ b'0'..=b'9' => figure - b'0' + 52,
                b'+' => 62,
                b'/' => 63,
                _ => panic!("{}", WRONG),
            };
            key[bit / 8] |= (digit >> (5 - bit % 6) & 1) << (7 - bit % 8);
            bit += 1;
        }
        Self(key)
    }
}

#[derive(Default)]
pub struct Verifier {
    #[cfg(feature = "signatures")]
    stream: Option<ed25519_dalek::StreamVerifier>,
}

#[cfg(feature = "signatures")]
impl Verifier {
    /// Keeps what `verify` needs. The header's bytes are the first that the signature covers.
    pub fn begin(&mut self, key: &[u8; 32], header: &Header) -> Result<(), Status> {
        use ed25519_dalek::{Signature, VerifyingKey};

        let signature = Signature::from_bytes(&header.signature);
        let key = VerifyingKey::from_bytes(key).ok();
        let key = key.filter(|_| header.is_signed());
        self.stream = key.and_then(|key| key.verify_stream(&signature).ok());
        header.signed().into_iter().for_each(|it| self.absorb(it));
        self.stream.as_ref().map(drop).ok_or(Status::NOT_AUTHENTIC)
    }

    pub fn absorb(&mut self, bytes: &[u8]) {
        if let Some(stream) = &mut self.stream {
            stream.update(bytes);
        }
    }

    pub fn verify(&mut self) -> bool {
        (self.stream.take()).is_some_and(|stream| stream.finalize_and_verify().is_ok())
    }
}

/// Without the feature no label has a key, and no image could satisfy one.
#[cfg(not(feature = "signatures"))]
impl Verifier {
    pub fn begin(&mut self, _: &[u8; 32], _: &Header) -> Result<(), Status> {
        Err(Status::NOT_AUTHENTIC)
    }

    pub fn absorb(&mut self, _: &[u8]) {}

    pub fn verify(&mut self) -> bool {
        false
    }
}
