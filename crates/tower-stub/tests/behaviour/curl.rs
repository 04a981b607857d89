use crate::support::*;

async fn parsed(output: impl AsRef<[u8]>) -> (u16, HeaderMap, Bytes) {
    let (head, body) =
        send(&replying(Reply::from_curl(output).unwrap()), get("/")).await.unwrap().into_parts();
    (head.status.as_u16(), head.headers, body.into_bytes().await.unwrap())
}

#[tokio::test]
async fn the_final_response_is_taken_however_it_was_saved() {
    let last = "HTTP/2 201 \r\nset-cookie: a\r\nSet-Cookie: b\r\nx: one\r\n  two\r\ntransfer-encoding: chunked\r\n\r\nhé";
    let before = "HTTP/1.1 200 Connection established\r\n\r\nHTTP/1.1 100 Continue\r\n\r\n\
                  HTTP/1.1 301 Moved\r\nlocation: /b\r\ncontent-length: 9\r\n\r\nHTTP/2 401\r\n\r\nHTTP/2 103\r\nlink: </a>\r\n\r\n";
    let outputs: [Vec<u8>; 5] = [
        last.into(),
        [before, last].concat().into(),
        last.replace("\r\n", "\n").into(),
        format!("\u{feff}\n{last}").into(),
        utf16(&format!("\u{feff}{last}"), u16::to_le_bytes),
    ];
    for output in outputs {
        let (status, headers, body) = parsed(output).await;
        assert_eq!((status, body), (201, "hé".into()));
        assert_eq!(
            [
                values(&headers, "set-cookie"),
                values(&headers, "x"),
                values(&headers, "content-length")
            ]
            .concat(),
            ["a", "b", "one two", "3"]
        );
        assert_eq!(headers.len(), 4);
    }
}

#[tokio::test]
async fn a_body_is_kept_byte_for_byte_even_if_it_looks_like_a_response() {
    assert_eq!(
        parsed("HTTP/1.1 200 OK\ncontent-type: message/http\n\nHTTP/1.1 404 No\n\n").await.2,
        "HTTP/1.1 404 No\n\n"
    );
    assert_eq!(parsed("HTTP/1.1 302 Found\nlocation: /a\n\nmoved").await.0, 302);
    let files = folder(&[("a.http", b"HTTP/1.0 200 OK\r\n\r\n\xff\0\r\n")]);
    let stubs = replying(Reply::from_curl_file(files.path().join("a.http")).unwrap());
    assert_eq!(drain(send(&stubs, get("/")).await.unwrap().into_body()).await.0, b"\xff\0\r\n");
}

#[tokio::test]
async fn a_content_coding_is_kept_only_while_it_is_true() {
    for (coding, body, kept) in [
        ("gzip", &b"\x1f\x8b\x08"[..], true),
        ("gzip", b"abc", false),
        ("br", b"\x0b\x01\x80", true),
        ("br", b"decoded", false),
    ] {
        let head = format!("HTTP/2 200\r\ncontent-encoding: {coding}\r\ncontent-length: 3\r\n\r\n");
        assert_eq!(
            parsed([head.as_bytes(), body].concat()).await.1.contains_key("content-encoding"),
            kept,
            "{body:?}"
        );
    }
}

#[test]
fn bad_output_says_where() {
    for (output, expected) in [
        ("{\"no\": \"head\"}", "curl output:1:1: expected a status line"),
        ("", "curl output:1:1"),
        ("HTTP/1.1 200 OK\ra: b\r\rbody", "bare CR"),
        ("HTTP/1.1 200 OK\na: b\nno colon\n\n", "curl output:3:1: expected `name: value`"),
        ("HTTP/1.1 100 Continue\n\n", "ends after an interim response"),
    ] {
        assert_has(Reply::from_curl(output).unwrap_err(), &[expected]);
    }
    assert_has(Reply::from_curl_file("no/such.http").unwrap_err(), &["cannot read no/such.http"]);
}

#[tokio::test]
async fn announced_trailers_are_told_from_the_body() {
    let head = "HTTP/1.1 200 OK\r\ntrailer: X-Sum, Sum\r\n\r\n";
    for end in ["\r\n", "", "\n \n"] {
        let reply =
            Reply::from_curl(format!("{head}a: b\r\ncX-Sum: 1\r\nSum: 2\r\nSum: 3{end}")).unwrap();
        let body =
            send(&replying(reply), get("/")).await.unwrap().into_body().collect().await.unwrap();
        let trailers = body.trailers().unwrap();
        assert_eq!([values(trailers, "x-sum"), values(trailers, "sum")].concat(), ["1", "2", "3"]);
        assert_eq!(body.to_bytes(), "a: b\r\nc");
    }

    assert_eq!(parsed("HTTP/1.1 200 OK\r\n\r\nSum: 2\r\n").await.2, "Sum: 2\r\n");
}

#[tokio::test]
async fn failures_that_curl_retried_are_passed_over_and_a_cut_body_is_refused() {
    let last = "HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nok";
    for failure in [
        "HTTP/1.1 503 Busy\r\ncontent-length: 4\r\n\r\nbusy",
        "HTTP/2 429\r\n\r\nslow down, HTTP/2 user\n",
    ] {
        let (status, _, body) = parsed([failure, failure, last].concat()).await;
        assert_eq!((status, body), (200, "ok".into()));
        assert_ne!(parsed(failure).await.0, 200);
    }
    let head = "HTTP/1.1 200 OK\r\ncontent-length: 10\r\n\r\n";
    assert_has(Reply::from_curl(format!("{head}half")).unwrap_err(), &["4 bytes", "is 10"]);
    assert_eq!(parsed(head).await.2, "");
}
