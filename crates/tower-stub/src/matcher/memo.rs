//! Caches what is parsed from one request, so that stubs share the work.

use crate::content::json::Value;
use crate::request::RecordedRequest;
use crate::url::{Query, sorted_pairs};
use bytes::Bytes;
use std::any::Any;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

/// Lasts for one search or one report. A recording of a GraphQL service has
/// hundreds of stubs on one path, and the body is parsed once for them all.
#[derive(Default)]
pub(crate) struct Memo {
    query: OnceCell<Query>,
    body: OnceCell<Bytes>,
    known: RefCell<Vec<Rc<dyn Any>>>,
}

pub(crate) struct Parsed<T> {
    source: Bytes,
    pub(crate) value: T,
}

impl Memo {
    pub(crate) fn query(&self, request: &RecordedRequest) -> &Query {
        self.query.get_or_init(|| sorted_pairs(request.uri().query().unwrap_or_default()))
    }

    /// The cached `T` that `fits`, or else a new one from `make`.
    pub(crate) fn get_or_insert<T: 'static>(
        &self,
        fits: impl Fn(&T) -> bool,
        make: impl FnOnce() -> T,
    ) -> Rc<T> {
        let mut known = self.known.borrow_mut();
        let mut typed = known.iter().filter_map(|item| item.clone().downcast::<T>().ok());
        typed.find(|item| fits(item)).unwrap_or_else(|| {
            let made = Rc::new(make());
            known.push(made.clone());
            made
        })
    }

    /// Lets what is parsed from `body` be found again by its address, without a copy or a comparison.
    pub(crate) fn share(&self, body: &Bytes) {
        self.body.get_or_init(|| body.clone());
    }

    pub(crate) fn json(&self, bytes: &[u8]) -> Rc<Parsed<Option<Value>>> {
        self.parse_with(bytes, Value::parse)
    }

    /// There is one parser for each `T`.
    pub(crate) fn parse_with<T: 'static>(
        &self,
        bytes: &[u8],
        parse: fn(&[u8]) -> T,
    ) -> Rc<Parsed<T>> {
        let shared = self.body.get().filter(|body| std::ptr::eq(&body[..], bytes));
        let source = || shared.cloned().unwrap_or_else(|| Bytes::copy_from_slice(bytes));
        self.get_or_insert(
            |parsed: &Parsed<T>| std::ptr::eq(&parsed.source[..], bytes) || parsed.source == bytes,
            || Parsed { source: source(), value: parse(bytes) },
        )
    }
}
