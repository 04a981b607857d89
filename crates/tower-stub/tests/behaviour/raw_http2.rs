//! HTTP/2 as bytes, for what no sound client library sends.

pub(crate) const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
const LONGEST_FRAME: usize = 16384;

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// A string of HPACK, with no Huffman code.
fn literal(text: &str) -> Vec<u8> {
    let mut bytes = vec![text.len().min(127) as u8];
    if let Some(mut rest) = text.len().checked_sub(127) {
        while rest >= 128 {
            bytes.push(rest as u8 | 128);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }
    [&bytes, text.as_bytes()].concat()
}

/// The frames of a POST to `http://a.test`.
pub(crate) fn post(stream: u32, path: &str, fields: &[(&str, &str)], body: &str) -> Vec<u8> {
    let start =
        [(":method", "POST"), (":scheme", "http"), (":authority", "a.test"), (":path", path)];
    let field = |(name, value): &(&str, &str)| [vec![0], literal(name), literal(value)].concat();
    let block: Vec<u8> = start.iter().chain(fields).flat_map(field).collect();
    let last = block.len().div_ceil(LONGEST_FRAME) - 1;
    let head = block.chunks(LONGEST_FRAME).enumerate().flat_map(|(at, piece)| {
        frame(if at == 0 { 1 } else { 9 }, if at == last { 4 } else { 0 }, stream, piece)
    });
    head.chain(frame(0, 1, stream, body.as_bytes())).collect()
}
