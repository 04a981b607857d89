//! What a name says about its value. Names are compared folded, so `X-Api-Key`, `api_key` and
//! `apiKey` all end in `apikey`.

/// A name that ends in one of these holds a password, which may be a number.
const PASSWORD_ENDINGS: &str = "\
    passcode passphrase passwd password password1 password2 passwordconfirm passwordconfirmation";
const PASSWORD_WORDS: &str = "cvc cvv cvc2 cvv2 pwd";
const SECRET_ENDINGS: &str = "\
    accesskey accountkey apikey apikeys appkey applicationkey assertion authcode authkey \
    authorization authorizationcode clientkeydata credential credentials devicecode \
    encryptionkey functionskey masterkey privatekey samlresponse secret secretkey secretstring \
    sessionid sessionkey signature signingkey subscriptionkey token";
const SECRET_NAMES: &str = "authentication codeverifier cookie jwt setcookie sig xauth";
/// Names that are secrets in some services, and data in others.
const AMBIGUOUS_WORDS: &str = "auth code key number pan pass session sid";

/// Page cursors tell requests apart and unlock nothing. The CORS header is a flag.
const DATA_ENDINGS: &str = "\
    accesscontrolallowcredentials backwardtoken continuationtoken continuetoken cursortoken \
    deltatoken forwardtoken nexttoken pagetoken paginationtoken pagingtoken previoustoken \
    prevtoken resumetoken resumptiontoken scrolltoken skiptoken startingtoken";
/// After one of these words, `token` is a cursor, a quantity or a language model's token.
const BEFORE_DATA_TOKEN: &str = "\
    after before bos cls end eos first last mask max min offset pad per sep start stop sync unk";
/// Inside an object under a secret name, fields that end in one of these words describe it.
const DESCRIPTIVE_WORDS: &str = "\
    algorithm amount arn at audience brand count country created currency date description email \
    expiration expires expiry id in issuer kind label login message method mode name namespace \
    object owner path provider reason region role scope scopes state status text time title type \
    updated uri url user username version";
const PREFERENCE_WORDS: &str = "\
    color colour consent country currency font lang language layout locale mode pref preference \
    preferences prefs region sort theme timezone tz units view";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    /// The user said that it is a secret.
    Chosen,
    Password,
    Secret,
    /// The value and its neighbours decide.
    Ambiguous,
    Plain,
    /// It is known to be data, although it resembles a secret's name.
    Data,
    /// The user said that it is no secret, whatever it looks like.
    Exempt,
}

impl Class {
    pub(super) fn is_secret(self) -> bool {
        matches!(self, Self::Chosen | Self::Password | Self::Secret)
    }
}

/// The user's changes to the default names, folded. The last entry for a name counts.
#[derive(Clone, Default)]
pub(super) struct Names(Vec<(String, Class)>);

impl Names {
    pub(super) const DEFAULT: Self = Self(Vec::new());

    pub(super) fn set(&mut self, name: &str, class: Class) {
        self.0.push((fold(name), class));
    }

    pub(super) fn class(&self, name: &str) -> Class {
        let folded = fold(name);
        if let Some((_, class)) = self.0.iter().rfind(|(known, _)| *known == folded) {
            return *class;
        }
        let ends_in = |list: &str| list.split(' ').any(|ending| folded.ends_with(ending));
        let words = words(name);
        match &words[..] {
            [] => Class::Plain,
            [.., before, last] if last == "token" && is_listed(BEFORE_DATA_TOKEN, before) => {
                Class::Data
            }
            [.., last] if is_listed(PASSWORD_WORDS, last) || ends_in(PASSWORD_ENDINGS) => {
                Class::Password
            }
            _ if is_listed(SECRET_NAMES, &folded) || ends_in(SECRET_ENDINGS) => {
                if ends_in(DATA_ENDINGS) { Class::Data } else { Class::Secret }
            }
            [.., last] if is_listed(AMBIGUOUS_WORDS, last) => Class::Ambiguous,
            _ => Class::Plain,
        }
    }
}

/// Whether `word` is in a list that spaces separate.
pub(super) fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

pub(super) fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The words of `nextPage_token`, in lower case.
pub(super) fn words(name: &str) -> Vec<String> {
    let (mut words, mut before) = (Vec::<String>::new(), ' ');
    for c in name.chars() {
        if c.is_alphanumeric() {
            match words.last_mut() {
                Some(word)
                    if before.is_alphanumeric() && !(c.is_uppercase() && before.is_lowercase()) =>
                {
                    word.extend(c.to_lowercase())
                }
                _ => words.push(c.to_lowercase().collect()),
            }
        }
        before = c;
    }
    words
}

pub(super) fn is_descriptive(name: &str) -> bool {
    words(name).last().is_some_and(|last| is_listed(DESCRIPTIVE_WORDS, last))
}

pub(super) fn is_preference(name: &str) -> bool {
    words(name).last().is_some_and(|last| is_listed(PREFERENCE_WORDS, last))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn class_in(names: &Names, name: &str) -> &'static str {
        match names.class(name) {
            Class::Chosen => "chosen",
            Class::Password => "password",
            Class::Secret => "secret",
            Class::Ambiguous => "ambiguous",
            Class::Plain => "plain",
            Class::Data => "data",
            Class::Exempt => "exempt",
        }
    }

    fn class(name: &str) -> &'static str {
        class_in(&Names::DEFAULT, name)
    }

    #[test]
    fn folding_drops_punctuation_and_letter_case() {
        assert_eq!(fold("X-Api_Key.2"), "xapikey2");
    }

    #[test]
    fn folding_keeps_letters_beyond_ascii() {
        assert_eq!(fold("CLÉ"), "clé");
    }

    #[test]
    fn words_are_split_at_punctuation_and_at_capitals() {
        assert_eq!(words("nextPage_token"), ["next", "page", "token"]);
    }

    #[test]
    fn a_run_of_capitals_is_one_word() {
        assert_eq!(words("DB_PASSWORD"), ["db", "password"]);
    }

    #[test]
    fn digits_stay_in_their_word() {
        assert_eq!(words("user[cvv2]"), ["user", "cvv2"]);
    }

    #[test]
    fn punctuation_alone_has_no_words() {
        assert_eq!(words("-_-"), [""; 0]);
    }

    #[test]
    fn a_list_holds_a_word_in_any_letter_case() {
        assert!(is_listed("one two", "TWO"));
    }

    #[test]
    fn a_list_does_not_hold_part_of_a_word() {
        assert!(!is_listed("one two", "tw"));
    }

    #[test]
    fn an_empty_name_is_plain() {
        assert_eq!(class(""), "plain");
    }

    #[test]
    fn a_name_that_ends_in_password_is_a_password() {
        assert_eq!(class("DB_PASSWORD"), "password");
    }

    #[test]
    fn a_name_whose_last_word_is_pwd_is_a_password() {
        assert_eq!(class("userPwd"), "password");
    }

    #[test]
    fn a_secret_ending_may_span_words() {
        assert_eq!(class("X-Api-Key"), "secret");
    }

    #[test]
    fn a_secret_word_at_the_start_does_not_count() {
        assert_eq!(class("token_type"), "plain");
    }

    #[test]
    fn sig_alone_is_a_secret() {
        assert_eq!(class("sig"), "secret");
    }

    #[test]
    fn a_page_cursor_is_data() {
        assert_eq!(class("nextPageToken"), "data");
    }

    #[test]
    fn a_special_token_of_a_language_model_is_data() {
        assert_eq!(class("eos_token"), "data");
    }

    #[test]
    fn the_cors_credentials_header_is_data() {
        assert_eq!(class("Access-Control-Allow-Credentials"), "data");
    }

    #[test]
    fn key_alone_is_ambiguous() {
        assert_eq!(class("key"), "ambiguous");
    }

    #[test]
    fn a_word_that_only_ends_in_key_is_plain() {
        assert_eq!(class("monkey"), "plain");
    }

    #[test]
    fn a_chosen_name_counts_in_any_spelling() {
        let mut names = Names::DEFAULT;
        names.set("x-tenant", Class::Chosen);
        assert_eq!(class_in(&names, "X_TENANT"), "chosen");
    }

    #[test]
    fn the_last_setting_for_a_name_counts() {
        let mut names = Names::DEFAULT;
        names.set("token", Class::Chosen);
        names.set("Token", Class::Exempt);
        assert_eq!(class_in(&names, "token"), "exempt");
    }
}
