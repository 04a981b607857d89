//! Collecting output that may inflate beyond a limit.

use std::io::{self, Write};

/// What `produce` writes and returns, or `None` if it writes more than `limit`.
///
/// Large output is only counted at first, and `produce` runs again if it fits. So data that
/// inflates beyond the limit costs almost no memory.
pub(crate) fn collect_within<T>(
    limit: usize,
    mut produce: impl FnMut(&mut dyn Write) -> T,
) -> Option<(Vec<u8>, T)> {
    let mut output = Bounded { kept: Vec::new(), keep: 4 << 20, written: 0, limit };
    let mut result = produce(&mut output);
    if (output.keep + 1..=limit).contains(&output.written) {
        output =
            Bounded { kept: Vec::with_capacity(output.written), keep: limit, written: 0, limit };
        result = produce(&mut output);
    }
    (output.written <= limit).then_some((output.kept, result))
}

struct Bounded {
    kept: Vec<u8>,
    keep: usize,
    written: usize,
    limit: usize,
}

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written = self.written.saturating_add(bytes.len());
        if self.written > self.limit {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        if self.written <= self.keep {
            self.kept.extend_from_slice(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
