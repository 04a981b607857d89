//! One part of a multipart request, by its name.

use crate::support::*;

fn sent(parts: &[(&str, &str)]) -> RecordedRequest {
    let (stubs, (content_type, body)) =
        (with(Stub::all()), multipart_body("form-data", "b", parts));
    assert!(answers(&stubs, request("POST", "/cats", &[("content-type", &content_type)], body)));
    stubs.journal().last().unwrap()
}

#[test]
fn the_first_part_with_the_name_is_given() {
    let request = sent(&[("name", "Mochi"), ("photo", "one"), ("photo", "two")]);
    assert_eq!(request.part("photo").unwrap().body(), "one");
}

#[test]
fn the_error_for_a_missing_part_lists_the_names() {
    assert_eq!(
        sent(&[("name", "Mochi"), ("image", "PNG")]).part("photo").unwrap_err().to_string(),
        r#"the body of POST /cats has no part named "photo": its parts are "name", "image""#
    );
}

#[test]
fn the_error_says_if_there_are_no_parts() {
    assert_has(sent(&[]).part("photo").unwrap_err(), &["it has no parts"]);
}

#[test]
fn the_error_says_if_the_body_is_not_multipart() {
    let stubs = with(Stub::all());
    assert!(answers(&stubs, post("/", "photo=1")));
    assert_has(stubs.journal().last().unwrap().part("photo").unwrap_err(), &["is not multipart"]);
}
