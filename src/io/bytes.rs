//! Reads numbers from the front of a binary file, in either byte order. `None` means that the file has ended.

pub struct Bytes<'a> {
    pub rest: &'a [u8],
    pub is_big_endian: bool,
}

impl<'a> Bytes<'a> {
    pub fn new(rest: &'a [u8]) -> Self {
        Self { rest, is_big_endian: false }
    }

    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn little_endian<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut raw: [u8; N] = self.take(N)?.try_into().ok()?;
        if self.is_big_endian {
            raw.reverse();
        }
        Some(raw)
    }

    pub fn i32(&mut self) -> Option<i32> {
        self.little_endian().map(i32::from_le_bytes)
    }

    /// An unsigned 32-bit number.
    pub fn count(&mut self) -> Option<usize> {
        self.little_endian().map(|raw| u32::from_le_bytes(raw) as usize)
    }

    pub fn u64(&mut self) -> Option<u64> {
        self.little_endian().map(u64::from_le_bytes)
    }

    pub fn f64(&mut self) -> Option<f64> {
        self.u64().map(f64::from_bits)
    }
}
