//! The client's side of a pairing: what it sends, how it reads, and all that it sees.

use crate::parity::link;
use crate::support::*;
use tokio::time::{sleep, timeout};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Upload {
    None,
    Fixed,
    Large,
    Chunks,
    SlowChunks,
    NeverEnds,
    FailsAtOnce,
    FailsLater,
    ShortStream,
    ShortFixed,
    ShortLater,
    Overlong,
    Missing,
}

impl Upload {
    pub(super) const ALL: [Self; 13] = [
        Self::None,
        Self::Fixed,
        Self::Large,
        Self::Chunks,
        Self::SlowChunks,
        Self::NeverEnds,
        Self::FailsAtOnce,
        Self::FailsLater,
        Self::ShortStream,
        Self::ShortFixed,
        Self::ShortLater,
        Self::Overlong,
        Self::Missing,
    ];

    pub(super) fn fails(self) -> bool {
        matches!(
            self,
            Self::FailsAtOnce
                | Self::FailsLater
                | Self::ShortStream
                | Self::ShortFixed
                | Self::ShortLater
        )
    }

    pub(super) fn has_wrong_length(self) -> bool {
        matches!(
            self,
            Self::ShortStream
                | Self::ShortFixed
                | Self::ShortLater
                | Self::Overlong
                | Self::Missing
        )
    }

    pub(super) fn request(self) -> Request<Body> {
        let (a, b, error) = (Ok("abc"), Ok("de"), Err(std::fmt::Error));
        let (length, body) = match self {
            Self::None => (None, Body::empty()),
            Self::Fixed => (None, "abcde".into()),
            Self::Large => (None, vec![b'a'; 200_000].into()),
            Self::Chunks => (None, timed([(0, a), (0, b)])),
            Self::SlowChunks => (None, timed([(0, a), (130, b)])),
            Self::NeverEnds => (None, timed([(0, a), (u64::MAX, b)])),
            Self::FailsAtOnce => (None, timed([(0, a), (0, error)])),
            Self::FailsLater => (None, timed([(0, a), (130, error)])),
            Self::ShortStream => (Some("10"), timed([(0, a), (0, b)])),
            Self::ShortFixed => (Some("10"), "abc".into()),
            Self::ShortLater => (Some("10"), timed([(0, a), (130, b)])),
            Self::Overlong => (Some("4"), timed([(0, a), (0, b)])),
            Self::Missing => (Some("10"), Body::empty()),
        };
        let length = length.map(|length| ("content-length", length));
        let headers: Vec<_> = length.into_iter().chain([("te", "trailers")]).collect();
        request("POST", "http://h/", &headers, body)
    }
}

/// Each item comes so many milliseconds after the one before.
pub(super) fn timed<E: Into<BoxError> + Send + 'static>(
    items: [(u64, Result<&'static str, E>); 2],
) -> Body {
    Body::from_stream(stream::iter(items).then(|(wait, item)| async move {
        if wait > 0 {
            sleep(ms(wait)).await;
        }
        item
    }))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reader {
    Prompt,
    /// It waits between the head and the body.
    Late,
    /// It gives up early.
    Impatient,
    HeadOnly,
}

impl Reader {
    pub(super) const ALL: [Self; 4] = [Self::Prompt, Self::Late, Self::Impatient, Self::HeadOnly];

    pub(super) async fn observe<B, E>(
        self,
        call: impl Future<Output = Result<Response<B>, E>>,
    ) -> Seen
    where
        B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Unpin,
        E: Into<BoxError>,
    {
        let (mut seen, start) = (Seen::default(), Instant::now());
        let exchange = async {
            let (head, mut body) = call.await.map_err(Into::into)?.into_parts();
            let hint = (body.size_hint().lower(), body.size_hint().upper());
            seen.head = Some(Head { status: head.status.as_u16(), hint, at: start.elapsed() });
            match self {
                Self::HeadOnly => return Ok(()),
                Self::Late => sleep(ms(370)).await,
                Self::Prompt | Self::Impatient => {}
            }
            while let Some(frame) = body.frame().await {
                match frame.map_err(Into::into)?.into_data() {
                    Ok(chunk) => seen.bytes.0.extend(chunk),
                    Err(frame) => seen.trailers = frame.into_trailers().ok(),
                }
            }
            Ok::<_, BoxError>(())
        };
        // Nothing else falls on these milliseconds, so no race decides.
        let patience = if self == Self::Impatient { ms(77) } else { ms(5003) };
        match timeout(patience, exchange).await {
            Ok(Ok(())) => {}
            Ok(Err(error)) => seen.errors = chain(&*error).map(link).collect(),
            Err(_) => seen.gave_up = true,
        }
        seen.ended_at = start.elapsed();
        // Whatever the service still does, it does now.
        sleep(SECOND).await;
        seen
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Seen {
    pub(super) head: Option<Head>,
    pub(super) bytes: Shown,
    pub(super) trailers: Option<HeaderMap>,
    pub(super) errors: Vec<String>,
    pub(super) gave_up: bool,
    pub(super) ended_at: Duration,
    /// The body that the stub's closure was given, each time that it ran.
    pub(super) acted_on: Vec<Shown>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Head {
    pub(super) status: u16,
    pub(super) hint: (u64, Option<u64>),
    pub(super) at: Duration,
}

/// Bytes, of which a failed comparison shows only the first few.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Shown(pub(super) Vec<u8>);

impl std::fmt::Debug for Shown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes: {}", self.0.len(), self.0[..self.0.len().min(12)].escape_ascii())
    }
}
