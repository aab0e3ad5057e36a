//! A hash that is the same on every system and in every version.

use serde::Serialize;

/// FNV-1a over eight bytes at a time. It is stored in results files, so it must never change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Digest(u64);

impl Digest {
    pub const EMPTY: Self = Self(0xcbf2_9ce4_8422_2325);

    pub fn with(self, bytes: impl AsRef<[u8]>) -> Self {
        let (words, rest) = bytes.as_ref().as_chunks::<8>();
        let words = words
            .iter()
            .map(|word| u64::from_le_bytes(*word))
            .chain(rest.iter().map(|byte| u64::from(*byte)))
            .chain([bytes.as_ref().len() as u64]);
        words.fold(self, Self::mixed)
    }

    pub fn with_numbers(self, numbers: impl IntoIterator<Item = f64>) -> Self {
        // Systems differ in the bits of a NaN.
        numbers
            .into_iter()
            .fold(self, |digest, number| digest.mixed(if number.is_nan() { u64::MAX } else { number.to_bits() }))
    }

    fn mixed(self, word: u64) -> Self {
        Self((self.0 ^ word).wrapping_mul(0x0100_0000_01b3).rotate_left(29))
    }

    pub fn and(self, other: Self) -> Self {
        self.with(other.0.to_le_bytes())
    }

    pub fn with_keys(self, spec: &impl Serialize) -> Self {
        let json = serde_json::to_value(spec).unwrap_or_default();
        // An absent key counts for nothing, so that keys can be added to the format.
        fn visit(digest: Digest, value: &serde_json::Value) -> Digest {
            match value {
                serde_json::Value::Object(entries) => entries
                    .iter()
                    .filter(|(_, value)| !value.is_null())
                    .fold(digest.with("{"), |digest, (key, value)| visit(digest.with(key), value))
                    .with("}"),
                serde_json::Value::Array(items) => items.iter().fold(digest.with("["), visit).with("]"),
                serde_json::Value::Number(number) => digest.with(number.as_f64().unwrap_or_default().to_le_bytes()),
                other => digest.with(other.to_string()),
            }
        }
        visit(self, &json)
    }
}

impl std::fmt::Display for Digest {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:016x}", self.0)
    }
}
