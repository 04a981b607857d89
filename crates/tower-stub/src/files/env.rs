//! Stubs from the environment, for programs that a test starts as a child process.

use super::load::Loader;
use crate::content::base64;
use crate::error::{Error, ErrorKind};
use crate::layer::{Builder, StubLayer};
use crate::request::{Outcome, RecordedRequest};
use crate::secret::{Place, StandIn, text};
use crate::system::process::{variable, warn};
use crate::system::sync::lock;
use serde_json::{Map, Value, json};
use std::env;
use std::ffi::OsStr;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex, Once};

const PASSTHROUGH: &str = "TOWER_STUB_PASSTHROUGH";

impl StubLayer {
    /// A layer that the environment sets up, for end-to-end tests.
    ///
    /// Needs the feature `har` or `wiremock`.
    ///
    /// | Variable | Meaning |
    /// |---|---|
    /// | `TOWER_STUB` | Paths to [`load`](Self::load), separated as in `PATH`; or WireMock JSON itself |
    /// | `TOWER_STUB_PASSTHROUGH` | `1` forwards unmatched requests |
    /// | `TOWER_STUB_LOG` | A file to which each request is appended as a line of JSON |
    ///
    /// With `TOWER_STUB` unset or empty, the layer has no stubs, forwards everything and
    /// keeps no journal. A stub that you add still answers, and the layer then keeps its hits
    /// and failures. With the variable set, it says once on stderr that it is active. Nothing
    /// else in this crate reads these variables.
    pub fn from_env() -> Result<Self, Error> {
        Self::builder().build_from_env()
    }
}

impl Builder {
    /// As [`StubLayer::from_env`], with these settings while `TOWER_STUB` is set.
    ///
    /// Needs the feature `har` or `wiremock`.
    pub fn build_from_env(mut self) -> Result<StubLayer, Error> {
        let Some(source) = variable("TOWER_STUB") else {
            return Self::default().passthrough().seed(0).max_journal_requests(0).try_build();
        };
        self.settings.passthrough |= flag(PASSTHROUGH, &variable(PASSTHROUGH).unwrap_or_default())?;
        let unmatched = if self.settings.passthrough { "are forwarded" } else { "fail" };
        if let Some(path) = variable("TOWER_STUB_LOG") {
            self.settings.observer = Some(Arc::new(request_log(Path::new(&path))?));
        }
        let layer = self.try_build()?;

        let mut loader = Loader::new(&layer);
        if let [b'{' | b'[', ..] = source.as_encoded_bytes().trim_ascii_start() {
            loader.read_inline("TOWER_STUB", source.into_encoded_bytes())?;
        } else {
            let mut paths =
                env::split_paths(&source).filter(|path| !path.as_os_str().is_empty()).peekable();
            paths.peek().ok_or_else(|| Error::new(ErrorKind::Load, "TOWER_STUB names no path"))?;
            paths.try_for_each(|path| loader.read_path(&path))?;
        }
        let loaded = layer.add_batch(loader.batch);

        static NOTICE: Once = Once::new();
        NOTICE.call_once(|| {
            let count = loaded.stubs().len();
            let answer = if count == 1 { "stub answers" } else { "stubs answer" };
            let active = format!("TOWER_STUB is set, so {count} {answer} HTTP requests");
            warn(format_args!("{active}; unmatched ones {unmatched}"));
            loaded.warnings().iter().for_each(|warning| warn(format_args!("warning: {warning}")));
        });
        Ok(layer)
    }
}

fn flag(name: &str, value: &OsStr) -> Result<bool, Error> {
    match value.to_string_lossy().trim().to_ascii_lowercase().as_str() {
        "1" | "true" | "yes" | "on" => Ok(true),
        "" | "0" | "false" | "no" | "off" => Ok(false),
        _ => Err(Error::new(
            ErrorKind::Load,
            format_args!("invalid {name} {value:?}: it must be 1 or 0"),
        )),
    }
}

fn request_log(path: &Path) -> Result<impl Fn(&RecordedRequest) + Send + Sync + use<>, Error> {
    let doing = format!("cannot write to TOWER_STUB_LOG, {}", text::path(path));
    let file = File::options().create(true).append(true).open(path);
    let file = Mutex::new(file.map_err(|cause| Error::io(ErrorKind::Load, &doing, cause))?);
    Ok(move |request: &RecordedRequest| {
        // One unbuffered write: the line survives a kill, and processes can share the file.
        let line = format!("{}\n", log_line(request));
        if let Err(cause) = lock(&file).write_all(line.as_bytes()) {
            warn(format_args!("{doing}: {cause}"));
        }
    })
}

fn log_line(request: &RecordedRequest) -> Value {
    let secrets = request.secrets();
    let mut headers = Map::new();
    for name in request.headers().keys() {
        let values =
            request.headers().get_all(name).iter().map(|value| secrets.hide_header(name, value));
        headers.insert(name.to_string(), values.collect());
    }
    let mut line = json!({
        "method": request.method().as_str(),
        "url": secrets.hide(&request.uri().to_string()),
        "headers": headers,
        "stub": request.stub(),
        "unmatched": request.outcome() == Outcome::Unmatched,
        "body_complete": request.is_body_complete(),
    });

    let body = secrets.mask(Place::Body(request.media_type()), request.body(), StandIn::Report);
    match String::from_utf8(body) {
        Ok(text) => line["body"] = text.into(),
        Err(binary) => line["body_base64"] = base64::encode(binary.as_bytes()).into(),
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flag_set_to(value: &str) -> String {
        flag("TOWER_STUB_TEST_FLAG", value.as_ref())
            .map_or_else(|why| why.to_string(), |is_on| is_on.to_string())
    }

    #[test]
    fn one_is_on() {
        assert_eq!(flag_set_to("1"), "true");
    }

    #[test]
    fn true_is_on_in_any_letter_case() {
        assert_eq!(flag_set_to("TRUE"), "true");
    }

    #[test]
    fn space_around_a_value_is_dropped() {
        assert_eq!(flag_set_to(" yes\n"), "true");
    }

    #[test]
    fn zero_is_off() {
        assert_eq!(flag_set_to("0"), "false");
    }

    #[test]
    fn the_word_off_is_off() {
        assert_eq!(flag_set_to("off"), "false");
    }

    #[test]
    fn an_empty_value_is_off() {
        assert_eq!(flag_set_to(""), "false");
    }

    #[test]
    fn another_value_is_refused() {
        assert_eq!(flag_set_to("2"), r#"invalid TOWER_STUB_TEST_FLAG "2": it must be 1 or 0"#);
    }
}
