//! Keys for signing images. They are the first two test vectors of RFC 8032, section 7.1.

use std::path::Path;

use ed25519_dalek::pkcs8::{EncodePrivateKey, KeypairBytes};

const SEEDS: [(&str, &str); 2] = [
    (
        "secret",
        "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60",
    ),
    (
        "other-secret",
        "4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb",
    ),
];

/// The path of `public`, `secret` or `other-secret`, in PEM as OpenSSL writes it.
pub fn key(name: &str) -> String {
    let Some((_, seed)) = SEEDS.iter().find(|it| it.0 == name) else {
        return super::root()
            .join("tests/fixtures/public-key.pem")
            .display()
            .to_string();
    };
    let secret_key = std::array::from_fn(|n| u8::from_str_radix(&seed[2 * n..][..2], 16).unwrap());
    let pem = KeypairBytes {
        secret_key,
        public_key: None,
    }
    .to_pkcs8_pem(Default::default());
    // Another test may be reading the file.
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (file, path) = (
        tempfile::NamedTempFile::new_in(folder).unwrap(),
        folder.join(format!("{name}.pem")),
    );
    std::fs::write(&file, pem.unwrap().as_bytes()).unwrap();
    file.persist(&path).unwrap();
    path.display().to_string()
}
