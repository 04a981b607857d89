use crate::body::{Body, Length};
use crate::error::{Advice, Error, ErrorKind};
use crate::system::sync::lock;
use bytes::Bytes;
use http_body::Frame;
use std::sync::{Arc, Mutex};

/// Where a body that comes in pieces is from.
#[derive(Clone)]
pub(crate) enum Pieces {
    Fixed(Arc<[Bytes]>),
    /// The user's closure makes it, for each request.
    Made(Arc<dyn Fn() -> Body + Send + Sync>),
    /// One request takes it.
    Once(Arc<Mutex<Option<Body>>>),
}

impl Pieces {
    pub(crate) fn once(body: Body) -> Self {
        Self::Once(Arc::new(Mutex::new(Some(body))))
    }

    pub(crate) fn open(&self) -> Result<Body, Error> {
        match self {
            Self::Fixed(chunks) => {
                Ok(Body::empty().after(chunks.iter().cloned().map(Frame::data), Length::Unknown))
            }
            Self::Made(make) => Ok(make()),
            Self::Once(body) => {
                let used = "this reply's body can be sent once, and an earlier request took it";
                let error = || Error::new(ErrorKind::Reply, used).advise(Advice::GiveMoreReplies);
                lock(body).take().ok_or_else(error)
            }
        }
    }
}
