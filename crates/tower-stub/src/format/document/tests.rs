use super::*;

fn open(text: impl AsRef<[u8]>) -> Result<Document, String> {
    Document::new("f", text.as_ref().to_vec()).map_err(|why| why.to_string())
}

/// The root with its list left empty, and then each item, as strict JSON.
fn pieces(text: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let document = open(text)?;
    let root = document.with_root(|root| Ok(root.to_json()));
    let mut pieces = vec![root.map_err(|why| why.to_string())?];
    let read = document.each_item(|item| {
        pieces.push(item.to_json());
        Ok(())
    });
    read.map(|()| pieces).map_err(|why| why.to_string())
}

fn refusal(text: impl AsRef<[u8]>) -> String {
    pieces(text).unwrap_err()
}

fn in_arrays(depth: usize) -> String {
    "[".repeat(depth) + &"]".repeat(depth)
}

#[test]
fn a_root_array_is_split_into_its_items() {
    assert_eq!(
        pieces(r#"[1, {"a": [2, 3]}, "x"]"#).unwrap(),
        ["[]", "1", r#"{"a":[2,3]}"#, r#""x""#]
    );
}

#[test]
fn mappings_are_split_from_the_rest() {
    assert_eq!(
        pieces(r#"{"a": 1, "mappings": [{}, {}], "b": 2}"#).unwrap(),
        [r#"{"a":1,"mappings":[],"b":2}"#, "{}", "{}"]
    );
}

#[test]
fn the_entries_of_a_log_are_the_list() {
    assert!(
        open(r#"{"log": {"pages": [1], "entries": []}}"#).unwrap().list() == Some(List::Entries)
    );
}

#[test]
fn mappings_at_another_depth_are_no_list() {
    assert!(open(r#"{"a": {"mappings": [1]}}"#).unwrap().list().is_none());
}

#[test]
fn a_string_value_is_not_taken_for_a_key() {
    assert!(open(r#"{"a": "mappings", "b": [1]}"#).unwrap().list().is_none());
}

#[test]
fn an_empty_list_has_no_items() {
    assert_eq!(pieces("[ ]").unwrap(), ["[]"]);
}

#[test]
fn a_scalar_may_be_the_root() {
    assert_eq!(pieces(" 7 ").unwrap(), ["7"]);
}

#[test]
fn brackets_in_a_string_are_text() {
    assert_eq!(pieces(r#"["],\"["]"#).unwrap(), ["[]", r#""],\"[""#]);
}

#[test]
fn comments_are_skipped() {
    assert_eq!(pieces("// [\n[1, /* ], */ 2]").unwrap(), ["[]", "1", "2"]);
}

#[test]
fn a_list_may_end_in_a_comma() {
    assert_eq!(pieces("[1,]").unwrap(), ["[]", "1"]);
}

#[test]
fn a_key_needs_no_quotes() {
    assert_eq!(pieces("{mappings: ['a']}").unwrap(), [r#"{"mappings":[]}"#, r#""a""#]);
}

#[test]
fn text_after_the_value_is_warned_of_with_its_line() {
    assert_eq!(open("{\n} x").unwrap().trailing_text().unwrap().line, Some(2));
}

#[test]
fn a_comment_after_the_value_is_not_warned_of() {
    assert!(open("{} // end").unwrap().trailing_text().is_none());
}

#[test]
fn a_lone_high_surrogate_is_replaced() {
    assert_eq!(pieces(r#""\ud83dx""#).unwrap(), ["\"\u{fffd}x\""]);
}

#[test]
fn a_lone_low_surrogate_is_replaced() {
    assert_eq!(pieces(r#""\ude00""#).unwrap(), ["\"\u{fffd}\""]);
}

#[test]
fn a_surrogate_pair_is_kept() {
    assert_eq!(pieces(r#""\ud83d\ude00""#).unwrap(), [r#""😀""#]);
}

#[test]
fn an_escaped_backslash_begins_no_surrogate() {
    assert_eq!(pieces(r#""\\ud83d""#).unwrap(), [r#""\\ud83d""#]);
}

#[test]
fn arrays_may_be_nested_to_the_limit() {
    assert_eq!(pieces(in_arrays(MAX_DEPTH)).unwrap()[1], in_arrays(MAX_DEPTH - 1));
}

#[test]
fn arrays_past_the_limit_are_refused() {
    assert_eq!(refusal(in_arrays(MAX_DEPTH + 1)), "f:1:129: nested more than 128 levels deep");
}

#[test]
fn an_empty_file_is_refused() {
    assert_eq!(refusal(" // nothing\n"), "f:1:1: the file is empty");
}

#[test]
fn a_file_that_is_cut_short_names_the_last_open_bracket() {
    assert_eq!(refusal("[\n {\"a\": 1"), "f:2:2: the file ends before this `{` is closed");
}

#[test]
fn a_bracket_of_the_wrong_kind_is_refused() {
    assert_eq!(refusal(r#"{"a": 1]"#), "f:1:8: unexpected `]`");
}

#[test]
fn a_missing_comma_between_items_is_refused() {
    assert_eq!(refusal("[{} {}]"), "f:1:5: expected `,` or `]`");
}

#[test]
fn two_commas_in_a_row_are_refused() {
    assert_eq!(refusal("[1,,2]"), "f:1:4: expected a value");
}

#[test]
fn text_that_is_not_utf8_is_refused_with_its_place() {
    assert_eq!(refusal(b"[\"caf\xe9\"]"), "f:1:6: this is not UTF-8: save the file as UTF-8");
}

#[test]
fn an_error_in_an_item_has_its_place_in_the_file() {
    let why = refusal("[1,\n{\"a\": 0x1}]");
    assert_eq!(why.split_once(" JSON").unwrap().0, "f:2:7: this is not");
}

#[test]
fn an_error_after_the_list_has_its_place_in_the_file() {
    let why = refusal("{\"mappings\": [\n1\n], \"a\": +1}");
    assert_eq!(why.split_once(" JSON").unwrap().0, "f:3:9: this is not");
}
