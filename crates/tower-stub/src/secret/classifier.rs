//! Decides which values are secrets, by their names and their neighbours, in any syntax.

use super::appearance::{
    self, is_card_number, is_number, is_random, is_reference, is_state_or_date, is_word,
};
use super::decode::{Decoded, Escapes};
use super::finding::{Finding, Form};
use super::name::{Class, Names, fold, is_descriptive, is_listed, is_preference, words};
use super::syntax::{self, Field, Node, Style, Value, trimmed};
use crate::content::{json, lossy};
use std::ops::Range;

/// How deep one syntax is sought inside another.
const MAX_NESTING: usize = 8;
const SCHEMES: &str = "apikey basic bearer token";
/// Beside one of these, `token` is a language model's or a currency.
const BESIDE_DATA_TOKEN: &str =
    "decimals logit logprob logprobs prob probability special symbol tokenid tokenstr toplogprobs";
/// Beside one of these, `code` is OAuth's.
const BESIDE_OAUTH_CODE: &str = "clientsecret codeverifier granttype redirecturi";
const BESIDE_CARD_NUMBER: &str = "cvc cvv expmonth expyear expirymonth";

/// What the groups around a value make of it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Within {
    Nothing,
    /// An object under a secret name. What does not look like data is masked, to be safe.
    SecretName,
    /// Every value is a secret, and has this form.
    Secrets(Form),
    /// A Kubernetes `SecretList`, whose items do not state their kind.
    SecretList,
}

/// What the fields of one group say about each other.
#[derive(Default)]
struct Neighbours {
    /// The name that the field `value` stands under, as in `{"name": "DB_PASSWORD", "value": ""}`.
    label: Option<String>,
    has_data_token: bool,
    has_oauth_grant: bool,
    has_state: bool,
    has_card: bool,
    is_kubernetes_secret: bool,
    is_secret_list: bool,
}

pub(super) struct Classifier<'a> {
    names: &'a Names,
    text: &'a [u8],
    nesting: usize,
    found: Vec<Finding>,
    /// Values under names that the user has exempted.
    exempt: Vec<Range<usize>>,
}

impl<'a> Classifier<'a> {
    pub(super) fn new(names: &'a Names, text: &'a [u8]) -> Self {
        Self { names, text, nesting: 0, found: Vec::new(), exempt: Vec::new() }
    }

    pub(super) fn find_in_text(mut self) -> Vec<Finding> {
        self.read(Within::Nothing);
        self.finish()
    }

    /// The text is the value of a header, a parameter or a part.
    pub(super) fn find_under(mut self, name: &str, style: Style) -> Vec<Finding> {
        let value = Value { range: 0..self.text.len(), escapes: Escapes::None, style };
        self.value(name, &value, Within::Nothing, &Neighbours::default());
        self.finish()
    }

    /// The text is the value of a cookie.
    pub(super) fn find_in_cookie(mut self, name: &str) -> Vec<Finding> {
        self.cookie(name, 0..self.text.len());
        self.finish()
    }

    fn finish(mut self) -> Vec<Finding> {
        let mut by_appearance = Vec::new();
        appearance::find(self.text, &mut by_appearance);
        by_appearance.retain(|finding| {
            let before = self.exempt.partition_point(|exempt| exempt.start <= finding.range.start);
            self.exempt[..before].last().is_none_or(|exempt| finding.range.end > exempt.end)
        });
        self.found.append(&mut by_appearance);
        self.found
    }

    fn read(&mut self, within: Within) {
        syntax::read(self.text, |field| self.group("", std::slice::from_ref(&field), within, None));
    }

    fn decoded(&self, value: &Value) -> Decoded<'a> {
        Decoded::new(&self.text[value.range.clone()], value.escapes)
    }

    /// The text of a field, or of an element that holds nothing else.
    fn text_of(&self, field: &Field) -> Option<String> {
        match &field.node {
            Node::Value(value) if value.range.len() <= 256 => {
                Some(lossy(&self.decoded(value).text))
            }
            Node::Group(fields) if fields.len() == 1 && fields[0].name.is_empty() => {
                self.text_of(&fields[0])
            }
            _ => None,
        }
    }

    fn neighbours(&self, fields: &[Field]) -> Neighbours {
        let mut near = Neighbours::default();
        for field in fields.iter().filter(|field| !field.name.is_empty()) {
            let name = fold(&field.name);
            near.has_data_token |= is_listed(BESIDE_DATA_TOKEN, &name);
            near.has_oauth_grant |= is_listed(BESIDE_OAUTH_CODE, &name);
            near.has_card |= is_listed(BESIDE_CARD_NUMBER, &name);
            near.has_state |= name == "state";
            if !is_listed("key kind name parameterkey type", &name) {
                continue;
            }
            let Some(text) = self.text_of(field) else { continue };
            match (&*name, &*text) {
                ("kind", "Secret") | ("type", "Opaque") => near.is_kubernetes_secret = true,
                ("kind", "SecretList") => near.is_secret_list = true,
                ("type", "password") => near.label = Some(text),
                ("type", _) => near.is_kubernetes_secret |= text.starts_with("kubernetes.io/"),
                ("kind", _) => {}
                // A label with a space in it, such as "Gold Token", is a title.
                _ if !text.contains(' ') && self.names.class(&text).is_secret() => {
                    near.label = Some(text)
                }
                _ => {}
            }
        }
        near
    }

    /// `outer` is what is near the group itself, and so near its unnamed values.
    fn group(
        &mut self,
        own_name: &str,
        fields: &[Field],
        within: Within,
        outer: Option<&Neighbours>,
    ) {
        let near = self.neighbours(fields);
        for field in fields {
            let is_value = field.name.is_empty() || is_listed("value parametervalue", &field.name);
            let name = match &near.label {
                Some(label) if is_value || field.name == "content" => label,
                _ if is_value
                    && (field.name.is_empty() || self.names.class(own_name).is_secret()) =>
                {
                    own_name
                }
                _ => &field.name,
            };
            let near = if field.name.is_empty() { outer.unwrap_or(&near) } else { &near };
            let children = match &field.node {
                Node::Value(value) => {
                    self.value(name, value, within, near);
                    continue;
                }
                Node::Group(children) => children,
            };
            let is_secret_object = near.is_kubernetes_secret || within == Within::SecretList;
            let inside = match (self.names.class(name), name, within) {
                (Class::Exempt, ..) => Within::Nothing,
                (_, _, Within::Secrets(_)) => within,
                (Class::Chosen, ..) => Within::Secrets(Form::Text),
                (_, "data", _) if is_secret_object => Within::Secrets(Form::Base64),
                (_, "stringData", _) if is_secret_object => Within::Secrets(Form::Text),
                (_, "items", _) if near.is_secret_list => Within::SecretList,
                _ if field.name.is_empty() => within,
                (Class::Password | Class::Secret, ..) => Within::SecretName,
                (_, _, Within::SecretName) if !is_descriptive(name) => within,
                _ => Within::Nothing,
            };
            // The items of a list of objects have each other for neighbours, and not the list's.
            self.group(name, children, inside, (!field.name.is_empty()).then_some(near));
        }
    }

    fn value(&mut self, name: &str, value: &Value, within: Within, near: &Neighbours) {
        if value.range.is_empty() {
            return;
        }
        let class = self.names.class(name);
        if class == Class::Exempt {
            return self.exempt.push(value.range.clone());
        }
        let decoded = self.decoded(value);
        let plain = &*decoded.text;
        let mut form = if value.style == Style::JsonNumber { Form::Number } else { Form::Text };
        let mut in_doubt = false;
        let is_secret = match within {
            _ if value.style == Style::Unnamed => false,
            Within::Secrets(stated) => {
                form = if form == Form::Number { form } else { stated };
                true
            }
            Within::SecretName if class != Class::Data && !class.is_secret() => {
                in_doubt = true;
                is_secret(name, class, plain, value.style, near)
                    || !(is_descriptive(name) || looks_like_data(plain))
            }
            _ => is_secret(name, class, plain, value.style, near),
        };
        if !is_secret {
            if value.style != Style::Prose {
                self.nested(value, &decoded, Within::Nothing);
            }
            return;
        }

        // What a client needs in order to parse the value stays: a document's structure, a key's
        // first and last lines, a cookie's name and attributes, and a credential's scheme.
        let is_document =
            matches!(plain.trim_ascii(), [b'{', .., b'}']) && json::Value::parse(plain).is_some();
        let before = self.found.len();
        if class != Class::Chosen && (is_document || plain.trim_ascii().starts_with(b"-----BEGIN "))
        {
            self.nested(value, &decoded, Within::SecretName);
            if self.found.len() > before {
                return;
            }
        }
        let mut inner = Classifier::new(self.names, plain);
        match &*fold(name) {
            header @ ("cookie" | "setcookie") if class != Class::Chosen => inner.cookies(header),
            folded => {
                let start = scheme_length(folded, plain);
                let finding = Finding::new(name, plain, start..plain.len());
                inner.found.push(Finding { form, in_doubt, ..finding });
            }
        }
        self.adopt(inner.found, value, &decoded);
    }

    /// Searches a value for names and values of its own.
    fn nested(&mut self, value: &Value, decoded: &Decoded<'_>, within: Within) {
        if self.nesting == MAX_NESTING {
            return;
        }
        let nested =
            |text| Classifier { nesting: self.nesting + 1, ..Classifier::new(self.names, text) };
        let mut inner = nested(&decoded.text);
        let mut as_written = nested(&self.text[value.range.clone()]);
        if inner.text.iter().any(|byte| b"=:<%".contains(byte)) {
            inner.read(within);
        }
        // Without escapes, the search of the whole text by appearance covers it too.
        let needs_own_search = decoded.had_escapes() || within != Within::Nothing;
        let found = if needs_own_search { inner.finish() } else { inner.found };
        self.adopt(found, value, decoded);

        // A URL that was put in a value as it stands has escapes of its own, which must stay.
        if decoded.had_escapes()
            && matches!(value.escapes, Escapes::Form | Escapes::Percent)
            && as_written.text.contains(&b':')
        {
            as_written.read(within);
            self.adopt(as_written.found, value, &Decoded::new(as_written.text, Escapes::None));
        }
    }

    /// Takes over what was found in the decoded text of `value`.
    fn adopt(&mut self, found: Vec<Finding>, value: &Value, decoded: &Decoded<'_>) {
        for finding in found {
            let Range { start, end } = decoded.source_range(finding.range.clone());
            // A stand-in for a number needs quotes, which would have to be escaped in here.
            let is_inside = finding.form == Form::Number
                && value.style != Style::JsonNumber
                && decoded.had_escapes();
            let form = if is_inside { Form::EscapedNumber } else { finding.form };
            let range = value.range.start + start..value.range.start + end;
            self.found.push(Finding { range, form, ..finding });
        }
    }

    /// The text is the value of a `cookie` or a `set-cookie` header.
    fn cookies(&mut self, header: &str) {
        let mut start = 0;
        for pair in self.text.split(|byte| b";\n".contains(byte)) {
            let is_attribute = header == "setcookie" && self.text[..start].ends_with(b";");
            if !is_attribute {
                let name =
                    pair.iter().position(|byte| *byte == b'=').map_or(&[][..], |at| &pair[..=at]);
                let range = trimmed(self.text, start + name.len()..start + pair.len());
                self.cookie(String::from_utf8_lossy(name).trim_matches([' ', '=']), range);
            }
            start += pair.len() + 1;
        }
    }

    fn cookie(&mut self, name: &str, range: Range<usize>) {
        let value = &self.text[range.clone()];
        let is_data = match self.names.class(name) {
            Class::Exempt => return self.exempt.push(range),
            Class::Plain | Class::Data if name.is_empty() => false,
            Class::Plain | Class::Data if is_preference(name) => !is_random(value),
            Class::Plain | Class::Data => {
                value.len() <= 3 || is_state_or_date(value) || (is_word(value) && value.len() < 8)
            }
            _ => false,
        };
        if !is_data && !value.is_empty() {
            let name = format!("cookie {name}");
            self.found.push(Finding {
                in_doubt: value.len() < 16,
                ..Finding::new(name.trim_end(), self.text, range)
            });
        }
    }
}

fn is_secret(name: &str, class: Class, value: &[u8], style: Style, near: &Neighbours) -> bool {
    let is_data = || match style {
        Style::Bare if is_reference(value) => true,
        Style::Prose
            if is_word(value) || is_number(value) || is_reference(value) || value.len() < 4 =>
        {
            true
        }
        _ => is_state_or_date(value),
    };
    match class {
        Class::Chosen => true,
        Class::Password => !is_data(),
        Class::Secret if style == Style::JsonNumber => {
            value.len() >= 6 && value.iter().all(u8::is_ascii_digit)
        }
        Class::Secret
            if is_listed("token", name) && (near.has_data_token || is_model_token(value)) =>
        {
            is_random(value)
        }
        Class::Secret => !is_data(),
        Class::Ambiguous => match (words(name).last().map_or("", String::as_str), &*fold(name)) {
            ("number" | "pan", folded) => {
                (near.has_card || folded.contains("card") || folded == "pan")
                    && is_card_number(value)
            }
            (_, "code") if near.has_oauth_grant => true,
            (_, "code") if style == Style::Parameter && near.has_state && value.len() >= 8 => {
                !is_word(value)
            }
            // In a document these name things. In a URL they are often credentials.
            (_, "code" | "key") => {
                style == Style::Parameter && is_random(value) && !value.contains(&b'/')
            }
            ("code" | "key", _) => false,
            ("pass", _) => {
                style != Style::JsonNumber
                    && !is_data()
                    && !is_number(value)
                    && (!is_word(value) || value.len() >= 8)
            }
            (_, "sid") if style != Style::Parameter => false,
            _ => is_random(value),
        },
        Class::Plain | Class::Data | Class::Exempt => false,
    }
}

/// Such as ` the`, `,` or `<|end|>`.
fn is_model_token(value: &[u8]) -> bool {
    matches!(value, [b' ' | b'\n', ..] | [b'<', .., b'>'])
        || !value.iter().any(u8::is_ascii_alphanumeric)
}

fn looks_like_data(value: &[u8]) -> bool {
    is_word(value)
        || is_number(value)
        || is_state_or_date(value)
        || value.contains(&b' ')
        || value.starts_with(b"http")
        || value.starts_with(b"/")
}

/// The length of the `Bearer ` in `Bearer abc`. An `authorization` may have any scheme.
fn scheme_length(folded_name: &str, value: &[u8]) -> usize {
    let Some(space) = value.iter().position(|byte| *byte == b' ') else {
        return 0;
    };
    let scheme = String::from_utf8_lossy(&value[..space]);
    let is_scheme = is_listed(SCHEMES, &scheme)
        || (folded_name.ends_with("authorization")
            && space <= 20
            && !is_random(&value[..space])
            && scheme.starts_with(char::is_uppercase));
    if is_scheme && space + 1 < value.len() { space + 1 } else { 0 }
}

#[cfg(test)]
mod tests;
