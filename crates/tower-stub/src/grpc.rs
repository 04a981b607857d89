//! gRPC's framing and status, so that a test deals only in encoded messages.
//!
//! A message is any bytes, such as prost's `encode_to_vec()`. A method is a
//! `POST` to `/package.Service/Method`. Compressed messages are not supported.
//!
//! ```
//! use tower_stub::{Stub, grpc};
//!
//! # let (question, answer) = (vec![8, 1], vec![8, 2]);
//! Stub::post("/cats.Cats/Get").body(grpc::frame(&question)).reply(grpc::reply([answer]));
//! Stub::post("/cats.Cats/Delete").reply(grpc::error(7, "not your cat"));
//! ```

use crate::body::Body;
use crate::error::{BoxError, Error, ErrorKind};
use crate::reply::{GRPC_MESSAGE, GRPC_STATUS, Reply};
use crate::request::RecordedRequest;
use bytes::{Buf, Bytes, BytesMut};
use futures_core::Stream;
use futures_util::stream::try_unfold;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue};
use http_body_util::BodyExt;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// A flag for compression, and the length.
const PREFIX: usize = 5;
const GRPC: &str = "application/grpc";

/// One message with its length prefix, as it appears in a body.
///
/// # Panics
///
/// If the message is 4 GiB or longer, which gRPC cannot frame.
#[track_caller]
pub fn frame(message: impl AsRef<[u8]>) -> Bytes {
    let message = message.as_ref();
    let length = u32::try_from(message.len()).expect("a gRPC message is shorter than 4 GiB");
    [&[0], &length.to_be_bytes()[..], message].concat().into()
}

/// These messages, then status OK. One message makes a unary response.
pub fn reply<M: AsRef<[u8]>>(messages: impl IntoIterator<Item = M>) -> Reply {
    status(Reply::chunks(messages.into_iter().map(frame)), 0, "")
}

/// A call that fails before any message. As from a real server, the status is in the headers,
/// which gRPC calls Trailers-Only, and so is any [`trailer`](Reply::trailer) that you add.
/// A `tonic::Code` converts with `as i32`.
pub fn error(code: i32, message: &str) -> Reply {
    let reply = Reply::new(200).header(CONTENT_TYPE, GRPC).header(&GRPC_STATUS, code);
    if message.is_empty() { reply } else { reply.header(&GRPC_MESSAGE, escaped(message)) }
}

/// Makes `reply`, whose body is of [`frame`]s, a gRPC response that ends with this status,
/// in place of any that it had.
pub fn status(reply: Reply, code: i32, message: &str) -> Reply {
    let reply = reply.header(CONTENT_TYPE, GRPC).trailer(&GRPC_STATUS, code);
    // Even an empty message replaces the one before.
    reply.trailer(&GRPC_MESSAGE, escaped(message))
}

fn escaped(message: &str) -> String {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b'%').add(b' ');
    utf8_percent_encode(message, ESCAPED).to_string()
}

/// Leaves a response one status, and its trailers beside it. A client that finds a status in the
/// headers reads no further, so one stays there only if the body is empty.
pub(crate) fn place_status(headers: &mut HeaderMap, trailers: &mut HeaderMap, is_empty: bool) {
    if headers.contains_key(&GRPC_STATUS) {
        for name in [&GRPC_STATUS, &GRPC_MESSAGE] {
            if let Some(value) = headers.remove(name) {
                trailers.entry(name).or_insert(value);
            }
        }
        if is_empty {
            headers.extend(std::mem::take(trailers));
        }
    }
    remove_empty_message(headers);
}

/// Adds a reply's trailers to those that its body ended with. Status OK does not hide the body's own.
pub(crate) fn join_trailers(own: &mut HeaderMap, mut added: HeaderMap) {
    if own.contains_key(&GRPC_STATUS) && added.get(&GRPC_STATUS).is_some_and(|code| code == "0") {
        added.remove(&GRPC_STATUS);
        added.remove(&GRPC_MESSAGE);
    }
    own.extend(added);
    remove_empty_message(own);
}

fn remove_empty_message(fields: &mut HeaderMap) {
    if fields.get(&GRPC_MESSAGE).is_some_and(HeaderValue::is_empty) {
        fields.remove(&GRPC_MESSAGE);
    }
}

/// A two-way stream that calls `respond` for each message as it arrives, and
/// sends what it returns. It ends with status OK when the client's stream does.
pub fn duplex<F, I>(respond: F) -> Reply
where
    F: Fn(Bytes) -> I + Clone + Send + Sync + 'static,
    I: IntoIterator<Item: AsRef<[u8]>>,
{
    Reply::duplex(move |_, body| {
        let respond = respond.clone();
        let answers = futures_util::TryStreamExt::map_ok(decode(body), move |message| {
            respond(message).into_iter().flat_map(frame).collect::<Bytes>()
        });
        std::future::ready(status(Reply::once(Body::from_stream(answers)), 0, ""))
    })
}

/// The messages of a body as they arrive, for a [`Reply::duplex`] of your own.
pub fn decode(body: Body) -> impl Stream<Item = Result<Bytes, BoxError>> + Send + Unpin + 'static {
    Box::pin(try_unfold((body, BytesMut::new()), |(mut body, mut buffer)| async move {
        let malformed =
            |why| Error::new(ErrorKind::Decode, format_args!("the body is not gRPC: {why}"));
        loop {
            if let Some(message) = take(&mut buffer).map_err(malformed)? {
                return Ok(Some((message, (body, buffer))));
            }
            match body.frame().await.transpose()? {
                Some(frame) => buffer.extend_from_slice(&frame.into_data().unwrap_or_default()),
                None if buffer.is_empty() => return Ok(None),
                None => return Err(malformed(CUT).into()),
            }
        }
    }))
}

/// The messages that a request carried.
pub fn messages(request: &RecordedRequest) -> Result<Vec<Bytes>, Error> {
    let mut buffer = BytesMut::from(&request.body()[..]);
    let mut messages = Vec::new();
    while !buffer.is_empty() {
        let message = take(&mut buffer).and_then(|message| message.ok_or(CUT));
        messages.push(message.map_err(|why| request.undecodable("gRPC", why))?);
    }
    Ok(messages)
}

const CUT: &str = "it ends inside a message";

/// Takes the first message, if all of it is there.
fn take(buffer: &mut BytesMut) -> Result<Option<Bytes>, &'static str> {
    let Some(&[compressed, a, b, c, d]) = buffer.first_chunk::<PREFIX>() else {
        return Ok(None);
    };
    if compressed != 0 {
        return Err("a message is compressed, or has no prefix");
    }
    let length = u32::from_be_bytes([a, b, c, d]) as usize;
    Ok((buffer.len() - PREFIX >= length).then(|| {
        buffer.advance(PREFIX);
        buffer.split_to(length).freeze()
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use futures_util::{FutureExt, TryStreamExt, stream};

    /// The messages of a body that arrives in these chunks.
    fn read(chunks: &[&'static [u8]]) -> Result<Vec<Bytes>, String> {
        let chunks: Vec<_> =
            chunks.iter().map(|chunk| Ok::<_, BoxError>(Bytes::from_static(chunk))).collect();
        let messages = decode(Body::from_stream(stream::iter(chunks))).try_collect();
        messages.now_or_never().unwrap().map_err(|why| why.to_string())
    }

    #[test]
    fn a_frame_has_a_flag_and_a_big_endian_length() {
        assert_eq!(frame([7; 258])[..6], [0, 0, 0, 1, 2, 7]);
    }

    #[test]
    fn an_empty_body_has_no_messages() {
        assert_eq!(read(&[]), Ok(vec![]));
    }

    #[test]
    fn a_message_may_be_empty() {
        assert_eq!(read(&[b"\0\0\0\0\0"]).unwrap(), [""]);
    }

    #[test]
    fn one_chunk_may_hold_several_messages() {
        assert_eq!(read(&[b"\0\0\0\0\x01a\0\0\0\0\x02bc"]).unwrap(), ["a", "bc"]);
    }

    #[test]
    fn a_prefix_may_span_chunks() {
        assert_eq!(read(&[b"\0\0", b"\0\0\x01a"]).unwrap(), ["a"]);
    }

    #[test]
    fn a_message_may_span_chunks() {
        assert_eq!(read(&[b"\0\0\0\0\x03a", b"", b"bc"]).unwrap(), ["abc"]);
    }

    #[test]
    fn a_body_cut_inside_a_prefix_is_refused() {
        assert_eq!(
            read(&[b"\0\0\0\0"]).unwrap_err(),
            "the body is not gRPC: it ends inside a message"
        );
    }

    #[test]
    fn a_length_beyond_the_body_is_refused() {
        assert_eq!(
            read(&[b"\0\xff\xff\xff\xffa"]).unwrap_err(),
            "the body is not gRPC: it ends inside a message"
        );
    }

    #[test]
    fn a_compressed_message_is_refused() {
        assert_eq!(
            read(&[b"\x01\0\0\0\x01a"]).unwrap_err(),
            "the body is not gRPC: a message is compressed, or has no prefix"
        );
    }

    #[test]
    fn a_status_message_is_percent_encoded() {
        assert_eq!(escaped("5% é\n"), "5%25%20%C3%A9%0A");
    }
}
