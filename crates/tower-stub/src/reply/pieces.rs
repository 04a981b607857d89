use crate::body::{Body, Length};
use crate::error::Error;
use bytes::Bytes;
use http_body::Frame;
use std::sync::Arc;

/// Where a body that comes in pieces is from.
#[derive(Clone)]
pub(crate) enum Pieces {
    Fixed(Arc<[Bytes]>),
    /// The user's code gives them, when it is polled.
    Live(Arc<dyn Fn() -> Result<Body, Error> + Send + Sync>),
}

impl Pieces {
    pub(crate) fn open(&self) -> Result<Body, Error> {
        match self {
            Self::Fixed(chunks) => {
                Ok(Body::empty().after(chunks.iter().cloned().map(Frame::data), Length::Unknown))
            }
            Self::Live(make) => make(),
        }
    }
}
