use http::Uri;
use std::fmt;

pub(crate) const BASE: &str = "https://raceconditionsoftware.s3.us-west-1.amazonaws.com/CatFancy";

/// The four lists that the service offers. `Display` gives the URL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum BreedsUrl {
    /// 14 breeds.
    #[default]
    Standard,
    /// No breeds.
    Empty,
    /// A document that is not valid JSON.
    Malformed,
    /// 19 breeds.
    WithMore,
}

impl BreedsUrl {
    /// Every variant.
    pub const ALL: [Self; 4] = [Self::Standard, Self::Empty, Self::Malformed, Self::WithMore];

    /// The name of the list in the service's folder.
    pub const fn file_name(self) -> &'static str {
        match self {
            Self::Standard => "breeds.json",
            Self::Empty => "breeds_empty.json",
            Self::Malformed => "breeds_malformed.json",
            Self::WithMore => "breeds_with_more.json",
        }
    }

    /// The folder on the public service that holds the lists.
    pub fn base() -> Uri {
        Uri::from_static(BASE)
    }

    /// The URL on the public service.
    pub fn uri(self) -> Uri {
        self.beneath(&Self::base()).expect("the public URLs are valid")
    }

    /// The URL in the folder `base`, whose query is kept.
    pub(crate) fn beneath(self, base: &Uri) -> Result<Uri, http::Error> {
        let query = base.query().map(|query| format!("?{query}")).unwrap_or_default();
        let target = format!("{}/{}{query}", base.path().trim_end_matches('/'), self.file_name());
        let mut parts = base.clone().into_parts();
        parts.path_and_query = Some(target.try_into()?);
        Ok(Uri::from_parts(parts)?)
    }
}

impl fmt::Display for BreedsUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{BASE}/{}", self.file_name())
    }
}

impl From<BreedsUrl> for Uri {
    fn from(url: BreedsUrl) -> Self {
        url.uri()
    }
}

/// Where to get a list. It converts from a [`BreedsUrl`] or a [`Uri`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BreedsSource {
    /// One of the service's lists, beneath the client's base URL.
    Variant(BreedsUrl),
    /// Exactly this URL.
    Uri(Uri),
}

impl From<BreedsUrl> for BreedsSource {
    fn from(url: BreedsUrl) -> Self {
        Self::Variant(url)
    }
}

impl From<Uri> for BreedsSource {
    fn from(uri: Uri) -> Self {
        Self::Uri(uri)
    }
}

impl From<&Uri> for BreedsSource {
    fn from(uri: &Uri) -> Self {
        Self::Uri(uri.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beneath(base: &'static str) -> Result<String, http::Error> {
        BreedsUrl::Standard.beneath(&Uri::from_static(base)).map(|uri| uri.to_string())
    }

    #[test]
    fn a_list_lies_in_the_folder_of_its_base() {
        assert_eq!(
            beneath("https://example.com/cats").unwrap(),
            "https://example.com/cats/breeds.json"
        );
    }

    #[test]
    fn a_base_may_have_no_path() {
        assert_eq!(beneath("http://example.com:81").unwrap(), "http://example.com:81/breeds.json");
    }

    #[test]
    fn final_slashes_are_not_repeated() {
        assert_eq!(
            beneath("https://example.com/cats//").unwrap(),
            "https://example.com/cats/breeds.json"
        );
    }

    #[test]
    fn the_query_of_a_base_is_kept() {
        assert_eq!(
            beneath("https://example.com/cats?a=1").unwrap(),
            "https://example.com/cats/breeds.json?a=1"
        );
    }

    #[test]
    fn a_host_without_a_scheme_is_refused() {
        assert!(beneath("example.com").unwrap_err().is::<http::uri::InvalidUriParts>());
    }
}
