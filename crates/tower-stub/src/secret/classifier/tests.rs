use super::*;

fn texts(text: &str, found: Vec<Finding>) -> Vec<&str> {
    found.into_iter().map(|finding| &text[finding.range]).collect()
}

fn secrets_with<'t>(names: &Names, text: &'t str) -> Vec<&'t str> {
    texts(text, Classifier::new(names, text.as_bytes()).find_in_text())
}

fn secrets(text: &str) -> Vec<&str> {
    secrets_with(&Names::DEFAULT, text)
}

fn in_header<'t>(name: &str, text: &'t str) -> Vec<&'t str> {
    texts(
        text,
        Classifier::new(&Names::DEFAULT, text.as_bytes()).find_under(name, Style::Delimited),
    )
}

fn names_with(name: &str, class: Class) -> Names {
    let mut names = Names::DEFAULT;
    names.set(name, class);
    names
}

#[test]
fn a_value_under_a_secret_name_is_a_secret() {
    assert_eq!(secrets(r#"{"user":"bob","access_token":"madeUp00"}"#), ["madeUp00"]);
}

#[test]
fn a_single_word_under_password_is_a_secret() {
    assert_eq!(secrets(r#"{"password":"invented"}"#), ["invented"]);
}

#[test]
fn a_number_under_password_is_a_secret() {
    assert_eq!(secrets(r#"{"password":1234}"#), ["1234"]);
}

#[test]
fn an_empty_value_is_no_secret() {
    assert_eq!(secrets(r#"{"password":""}"#), [""; 0]);
}

#[test]
fn a_state_is_no_secret() {
    assert_eq!(secrets(r#"{"token":"expired"}"#), [""; 0]);
}

#[test]
fn a_reference_to_a_variable_is_no_secret() {
    assert_eq!(secrets("password: ${PASSWORD}"), [""; 0]);
}

#[test]
fn the_next_word_of_a_sentence_is_no_secret() {
    assert_eq!(secrets("Enter your password: then press return"), [""; 0]);
}

#[test]
fn the_text_of_an_element_takes_its_name() {
    assert_eq!(secrets("<a><Password>madeUp00</Password></a>"), ["madeUp00"]);
}

#[test]
fn the_items_of_a_list_take_its_name() {
    assert_eq!(secrets(r#"{"api_keys":["madeUp00","madeUp11"]}"#), ["madeUp00", "madeUp11"]);
}

#[test]
fn a_value_takes_the_name_beside_it() {
    assert_eq!(secrets(r#"{"name":"DB_PASSWORD","value":"madeUp00"}"#), ["madeUp00"]);
}

#[test]
fn the_value_of_a_password_input_is_a_secret() {
    assert_eq!(secrets(r#"<input type="password" value="madeUp00">"#), ["madeUp00"]);
}

#[test]
fn a_secret_is_found_in_json_inside_a_json_string() {
    assert_eq!(secrets(r#"{"body":"{\"token\":\"madeUp00\"}"}"#), ["madeUp00"]);
}

#[test]
fn a_secret_in_an_encoded_url_is_found_with_its_escapes() {
    assert_eq!(secrets("/?next=%2Fa%3Ftoken%3Dmade%252Fup00"), ["made%252Fup00"]);
}

#[test]
fn only_the_password_of_a_url_is_a_secret() {
    assert_eq!(secrets("postgres://bob:madeUp00@db/cats"), ["madeUp00"]);
}

#[test]
fn a_code_beside_an_oauth_grant_is_a_secret() {
    assert_eq!(secrets("grant_type=authorization_code&code=madeUp00"), ["madeUp00"]);
}

#[test]
fn an_error_code_is_no_secret() {
    assert_eq!(secrets(r#"{"code":"not_found"}"#), [""; 0]);
}

#[test]
fn a_generated_key_in_a_query_is_a_secret() {
    assert_eq!(secrets("/maps?key=madeUp00madeUp00"), ["madeUp00madeUp00"]);
}

#[test]
fn a_number_beside_an_expiry_is_a_card_number() {
    assert_eq!(secrets(r#"{"number":"4242424242424242","exp_month":1}"#), ["4242424242424242"]);
}

#[test]
fn a_token_beside_a_log_probability_is_no_secret() {
    assert_eq!(secrets(r#"{"token":"cat","logprob":-0.1}"#), [""; 0]);
}

#[test]
fn the_data_of_a_kubernetes_secret_is_secret() {
    assert_eq!(secrets("kind: Secret\ndata:\n  a: bWFkZS11cA==\n"), ["bWFkZS11cA=="]);
}

#[test]
fn the_items_of_a_kubernetes_secret_list_are_secrets() {
    assert_eq!(
        secrets(r#"{"kind":"SecretList","items":[{"data":{"a":"bWFkZS11cA=="}}]}"#),
        ["bWFkZS11cA=="]
    );
}

#[test]
fn an_object_under_a_secret_name_keeps_its_id() {
    assert_eq!(
        secrets(r#"{"credentials":{"id":"cat00001","blob":"madeUp00madeUp00"}}"#),
        ["madeUp00madeUp00"]
    );
}

#[test]
fn a_chosen_name_makes_everything_beneath_it_secret() {
    assert_eq!(
        secrets_with(
            &names_with("tenant", Class::Chosen),
            r#"{"tenant":{"id":7,"name":"made-up"}}"#
        ),
        ["7", "made-up"]
    );
}

#[test]
fn an_exempt_name_keeps_even_a_providers_key() {
    assert_eq!(
        secrets_with(&names_with("token", Class::Exempt), r#"{"token":"ghp_madeUpMadeUp0000"}"#),
        [""; 0]
    );
}

#[test]
fn an_authorization_keeps_any_scheme() {
    assert_eq!(in_header("authorization", "Negotiate madeUp00"), ["madeUp00"]);
}

#[test]
fn a_first_word_that_is_no_scheme_is_part_of_the_secret() {
    assert_eq!(in_header("x-password", "Made up words"), ["Made up words"]);
}

#[test]
fn each_cookie_keeps_its_name() {
    assert_eq!(in_header("cookie", "sid=madeUp00; session=madeUp11"), ["madeUp00", "madeUp11"]);
}

#[test]
fn a_set_cookie_keeps_its_attributes() {
    assert_eq!(
        in_header("set-cookie", "sid=madeUp00; Domain=cats.example.com; HttpOnly"),
        ["madeUp00"]
    );
}

#[test]
fn a_preference_cookie_is_no_secret() {
    assert_eq!(in_header("cookie", "theme=solarized-dark"), [""; 0]);
}
