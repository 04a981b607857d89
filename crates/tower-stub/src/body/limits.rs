//! The bounds on memory that a user can set.

const MIB: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub(crate) journal_requests: usize,
    pub(crate) journal_bytes: usize,
    pub(crate) streamed_copy: usize,
    pub(crate) request_body: usize,
    pub(crate) file_size: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            journal_requests: 10_000,
            journal_bytes: 64 * MIB,
            streamed_copy: 8 * MIB,
            request_body: 64 * MIB,
            file_size: 512 * MIB,
        }
    }
}

/// In the extensions of a forwarded request, the layer's `request_body` if that is not the default.
#[derive(Clone, Copy)]
pub(crate) struct RequestBodyLimit(pub(crate) usize);
