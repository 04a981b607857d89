//! Server-sent events.

use super::{BodySender, Reply};
use crate::content::json::{Json, json_text};
use bytes::Bytes;
use http::header::CACHE_CONTROL;
use serde::Serialize;
use std::time::Duration;

/// One server-sent event, for [`Reply::events`] or a [`BodySender`].
///
/// ```
/// use tower_stub::{Event, Reply};
///
/// Reply::events([Event::data("3..."), Event::data("lift-off").name("done").id("4")]);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Event {
    fields: String,
    text: String,
}

impl Event {
    /// An event with this data, which may have several lines.
    pub fn data(data: impl AsRef<str>) -> Self {
        Self::lines("data", data.as_ref())
    }

    /// An event whose data is `value` as JSON, on one line.
    ///
    /// ```
    /// # use tower_stub::{Event, Reply};
    /// Reply::events([Event::json(&["Mo"]), Event::json(&["chi"]), Event::data("[DONE]")]);
    /// ```
    ///
    /// # Panics
    ///
    /// If `value` cannot be written as JSON.
    #[track_caller]
    pub fn json<T: Serialize + ?Sized>(mut value: impl Json<T>) -> Self {
        Self::data(String::from_utf8_lossy(&json_text(value.value())))
    }

    /// A comment, which clients ignore, such as a keep-alive.
    pub fn comment(text: impl AsRef<str>) -> Self {
        Self::lines("", text.as_ref())
    }

    fn lines(field: &str, text: &str) -> Self {
        let text = text.replace("\r\n", "\n");
        let lines = text.split(['\r', '\n']).map(|line| format!("{field}: {line}\n"));
        Self { fields: String::new(), text: lines.collect() }
    }

    /// Sets the event's type.
    ///
    /// # Panics
    ///
    /// If it holds a line break or NUL, which the format cannot carry. So does [`id`](Self::id).
    #[track_caller]
    pub fn name(self, name: impl AsRef<str>) -> Self {
        self.field("event", name.as_ref())
    }

    /// Sets the id that a client resumes from.
    #[track_caller]
    pub fn id(self, id: impl AsRef<str>) -> Self {
        self.field("id", id.as_ref())
    }

    /// Tells the client how long to wait before it reconnects.
    pub fn retry(self, wait: Duration) -> Self {
        self.field("retry", &wait.as_millis().to_string())
    }

    #[track_caller]
    fn field(mut self, field: &str, value: &str) -> Self {
        assert!(
            !value.contains(['\r', '\n', '\0']),
            "invalid {field} {value:?} for an event: it holds a line break or NUL"
        );
        self.fields += &format!("{field}: {value}\n");
        self
    }
}

impl From<Event> for Bytes {
    fn from(event: Event) -> Self {
        (event.fields + &event.text + "\n").into()
    }
}

impl Reply {
    /// 200 with a `text/event-stream` body, one chunk for each event.
    pub fn events(events: impl IntoIterator<Item = Event>) -> Self {
        Self::chunks(events).of_events()
    }

    /// A [`channel`](Self::channel) with the headers of an event stream. Send it [`Event`]s.
    pub fn event_channel() -> (BodySender, Self) {
        let (sender, reply) = Self::channel();
        (sender, reply.of_events())
    }

    fn of_events(mut self) -> Self {
        self.default_type = Some(http::HeaderValue::from_static("text/event-stream"));
        self.header(CACHE_CONTROL, "no-cache")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(event: Event) -> Bytes {
        event.into()
    }

    #[test]
    fn empty_data_is_one_line() {
        assert_eq!(written(Event::data("")), "data: \n\n");
    }

    #[test]
    fn each_kind_of_line_break_begins_a_data_line() {
        assert_eq!(written(Event::data("a\nb\r\nc\rd")), "data: a\ndata: b\ndata: c\ndata: d\n\n");
    }

    #[test]
    fn a_final_line_break_is_kept_as_an_empty_line() {
        assert_eq!(written(Event::data("a\n")), "data: a\ndata: \n\n");
    }

    #[test]
    fn json_with_a_line_break_in_a_string_is_one_line() {
        let event = Event::json(serde_json::json!({"text": "a\nb"})).name("delta");
        assert_eq!(written(event), "event: delta\ndata: {\"text\":\"a\\nb\"}\n\n");
    }

    #[test]
    fn each_line_of_a_comment_begins_with_a_colon() {
        assert_eq!(written(Event::comment("a\nb")), ": a\n: b\n\n");
    }

    #[test]
    #[should_panic(expected = "it holds a line break or NUL")]
    fn a_line_break_in_a_name_is_refused() {
        written(Event::data("a").name("b\nc"));
    }
}
