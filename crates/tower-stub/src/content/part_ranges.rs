//! Where the parts of a multipart body lie, for code that shows or masks it in any build.

use memchr::memmem;
use std::ops::Range;

/// How deep multipart bodies are opened.
pub(crate) const MAX_PART_DEPTH: usize = 8;

/// The head and the content of each part. Unlike a parser, it takes a body that was cut short.
pub(crate) fn parts(body: &[u8], boundary: &str) -> Vec<(Range<usize>, Range<usize>)> {
    let delimiter = format!("--{boundary}");
    let starts: Vec<_> = memmem::find_iter(body, &delimiter)
        .filter(|at| matches!(body[..*at], [] | [.., b'\n']))
        .collect();
    let ends = starts.iter().skip(1).copied().chain([body.len()]);
    let split = |(start, end): (&usize, usize)| {
        let part = &body[*start..end];
        let blank_line = |line: &[u8]| Some(memmem::find(part, line)? + line.len());
        let head = [blank_line(b"\r\n\r\n"), blank_line(b"\n\n")].into_iter().flatten().min();
        let content = start + head.unwrap_or(part.len());
        let line_end = if part.ends_with(b"\r\n") { 2 } else { usize::from(part.ends_with(b"\n")) };
        ((start + delimiter.len()).min(content)..content, content..(end - line_end).max(content))
    };
    starts.iter().zip(ends).map(split).collect()
}

pub(crate) fn header_in<'h>(head: &'h str, name: &str) -> &'h str {
    let mut headers = head.lines().filter_map(|line| line.split_once(':'));
    headers
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
        .map_or("", |(_, value)| value.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The head and the content of each part, for the boundary `b`.
    fn split(body: &str) -> Vec<(&str, &str)> {
        parts(body.as_bytes(), "b")
            .into_iter()
            .map(|(head, content)| (body[head].trim(), &body[content]))
            .collect()
    }

    #[test]
    fn a_part_is_split_at_its_blank_line() {
        assert_eq!(
            split("--b\r\na: 1\r\n\r\nx\r\n--b\r\na: 2\r\n\r\ny\r\n--b--\r\n")[..2],
            [("a: 1", "x"), ("a: 2", "y")]
        );
    }

    #[test]
    fn the_lines_of_a_part_may_end_in_a_line_feed_alone() {
        assert_eq!(split("--b\na: 1\n\nx\n--b--")[0], ("a: 1", "x"));
    }

    #[test]
    fn content_keeps_its_own_blank_lines() {
        assert_eq!(split("--b\r\na: 1\r\n\r\nx\n\ny\r\n--b--")[0], ("a: 1", "x\n\ny"));
    }

    #[test]
    fn a_boundary_in_the_middle_of_a_line_is_content() {
        assert_eq!(split("--b\r\na: 1\r\n\r\nx--by\r\n--b--")[0], ("a: 1", "x--by"));
    }

    #[test]
    fn a_part_cut_in_its_content_keeps_what_it_has() {
        assert_eq!(split("--b\r\na: 1\r\n\r\nxy"), [("a: 1", "xy")]);
    }

    #[test]
    fn a_part_cut_in_its_head_has_no_content() {
        assert_eq!(split("--b\r\na: 1"), [("a: 1", "")]);
    }

    #[test]
    fn a_body_without_the_boundary_has_no_parts() {
        assert_eq!(split("a=1"), []);
    }

    #[test]
    fn a_header_of_a_part_is_found_in_any_letter_case() {
        assert_eq!(header_in("A: 1\r\nContent-Type:  a/b \r\n", "content-type"), "a/b");
    }

    #[test]
    fn a_missing_header_of_a_part_is_empty() {
        assert_eq!(header_in("A: 1\r\n", "content-type"), "");
    }
}
