use super::StubLayer;
use crate::engine::{Engine, Settings, TimeScale};
use crate::error::{BoxError, Error, ErrorKind, or_panic};
use crate::network::Network;
use crate::request::RecordedRequest;
use crate::secret::Secrets;
use crate::system::process::variable;
use crate::url::HostName;
use std::fmt;
use std::sync::Arc;

/// Settings for a whole layer, from [`StubLayer::builder`].
///
/// ```
/// use tower_stub::{Network, StubLayer};
///
/// let stubs = StubLayer::builder().passthrough().seed(7).network(Network::mobile()).build();
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Builder {
    pub(crate) settings: Settings,
    seed: Option<u64>,
}

impl Builder {
    /// Sends unmatched requests to the inner service instead of failing them.
    pub fn passthrough(mut self) -> Self {
        self.settings.passthrough = true;
        self
    }

    /// Seeds latencies and fault rates. The default is `TOWER_STUB_SEED`, or else 0.
    ///
    /// A draw depends only on the seed, the order in which the stub was added
    /// and its hit number. It is the same on every platform and in every release.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Fixes what `now` means in WireMock's templates and date matchers. It is otherwise the real time.
    ///
    /// Needs the feature `wiremock`.
    #[cfg(feature = "wiremock")]
    pub fn now(mut self, now: impl Into<std::time::SystemTime>) -> Self {
        self.settings.now = Some(now.into());
        self
    }

    /// Calls `hook` once for each request, when its [outcome](RecordedRequest::outcome) is known.
    /// The error is there if the request was unmatched, or failed other than by an injected fault.
    /// A panic in `hook` fails that request, and verification.
    ///
    /// ```
    /// let stubs = tower_stub::StubLayer::builder()
    ///     .on_outcome(|request, _error| eprintln!("{request} -> {}", request.outcome()))
    ///     .build();
    /// ```
    pub fn on_outcome(
        mut self,
        hook: impl Fn(&RecordedRequest, Option<&BoxError>) + Send + Sync + 'static,
    ) -> Self {
        self.settings.on_outcome = Some(Arc::new(hook));
        self
    }

    /// Puts every request on this network.
    pub fn network(mut self, network: Network) -> Self {
        self.settings.networks.layer = Some(Arc::new(network));
        self
    }

    /// Gives one host its own network, in place of the layer's. `example.com`
    /// covers all its ports, and `example.com:8443` only that one.
    ///
    /// # Panics
    ///
    /// If `host` is not a host name or address.
    #[track_caller]
    pub fn host_network(mut self, host: &str, network: Network) -> Self {
        self.settings.networks.set_host(HostName::setting(host), Some(network));
        self
    }

    /// Multiplies every delay and transfer time, for programs on the real
    /// clock: `0.001` turns seconds into milliseconds, and `0.0` removes waiting.
    ///
    /// # Panics
    ///
    /// If `scale` is negative or not finite.
    #[track_caller]
    pub fn time_scale(mut self, scale: f64) -> Self {
        assert!(
            scale.is_finite() && scale >= 0.0,
            "invalid time_scale {scale}: it must be a finite number, zero or above"
        );
        self.settings.time_scale = TimeScale(scale);
        self
    }

    /// Masks the values of a further header, query parameter, form field or
    /// JSON field in reports, logs and recordings. Case and punctuation in the
    /// name do not count.
    pub fn secret(mut self, name: &str) -> Self {
        self.secrets_mut().add(name);
        self
    }

    /// Stops masking a name that is masked by default, such as `cookie` or `token`.
    pub fn not_secret(mut self, name: &str) -> Self {
        self.secrets_mut().exempt(name);
        self
    }

    fn secrets_mut(&mut self) -> &mut Secrets {
        Arc::make_mut(self.settings.secrets.get_or_insert_default())
    }

    /// How many requests the journal keeps. The default is 10,000.
    pub fn max_journal_requests(mut self, requests: usize) -> Self {
        self.settings.limits.journal_requests = requests;
        self
    }

    /// How many bytes of request bodies the journal keeps in all. The default is 64 MiB.
    pub fn max_journal_bytes(mut self, bytes: usize) -> Self {
        self.settings.limits.journal_bytes = bytes;
        self
    }

    /// How much of a body that streams through is copied to the journal. The
    /// rest still streams. The default is 8 MiB.
    pub fn max_streamed_copy(mut self, bytes: usize) -> Self {
        self.settings.limits.streamed_copy = bytes;
        self
    }

    /// The largest request body that is read whole, for a stub or a matcher.
    /// A larger one fails its request. The default is 64 MiB.
    pub fn max_request_body(mut self, bytes: usize) -> Self {
        self.settings.limits.request_body = bytes;
        self
    }

    /// The largest stub file, body file or recording. The default is 512 MiB.
    pub fn max_file_size(mut self, bytes: usize) -> Self {
        self.settings.limits.file_size = bytes;
        self
    }

    /// Builds the layer.
    ///
    /// # Panics
    ///
    /// If no seed was given and `TOWER_STUB_SEED` is not a number.
    #[track_caller]
    pub fn build(self) -> StubLayer {
        or_panic(self.try_build())
    }

    pub(crate) fn try_build(mut self) -> Result<StubLayer, Error> {
        self.settings.seed = self.seed.map_or_else(seed_from_env, Ok)?;
        let engine = Arc::new(Engine::new(self.settings));
        if let Some(injector) = &engine.settings().injector {
            injector.join(&engine);
        }
        Ok(StubLayer { engine })
    }
}

fn seed_from_env() -> Result<u64, Error> {
    let Some(text) = variable("TOWER_STUB_SEED") else {
        return Ok(0);
    };
    text.to_string_lossy().trim().parse().map_err(|_| {
        let message =
            format!("invalid TOWER_STUB_SEED {text:?}: it must be a whole number, zero or above");
        Error::new(ErrorKind::Load, message)
    })
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("passthrough", &self.settings.passthrough)
            .field("seed", &self.seed)
            .field("time_scale", &self.settings.time_scale.0)
            .field("networks", &self.settings.networks)
            .field("limits", &self.settings.limits)
            .finish_non_exhaustive()
    }
}
