//! Content that is kept gzipped in memory, and decompressed only for a client that needs it.

use std::convert::Infallible;
use std::io::{Read, Write};

use axum::body::Bytes;
use axum::extract::FromRequestParts;
use axum::http::header;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use super::App;
use super::extract::argument;
use super::openapi::Described;
use super::site::header_text;

pub fn compress(content: &[u8]) -> Box<[u8]> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).and_then(|()| encoder.finish()).expect("writing to memory cannot fail").into()
}

pub fn decompress(gzipped: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    flate2::bufread::GzDecoder::new(gzipped).read_to_end(&mut content).expect("this program compressed it");
    content
}

pub struct AcceptsGzip(bool);

argument!(AcceptsGzip, Infallible, |parts, _| {
    Ok(Self(header_text(&parts.headers, header::ACCEPT_ENCODING).is_some_and(|codings| codings.contains("gzip"))))
});

impl AcceptsGzip {
    pub fn respond(self, content_type: &'static str, gzipped: impl AsRef<[u8]> + Send + 'static) -> Response {
        let headers = [(header::CONTENT_TYPE, content_type), (header::VARY, "Accept-Encoding")];
        if self.0 {
            (headers, [(header::CONTENT_ENCODING, "gzip")], Bytes::from_owner(gzipped)).into_response()
        } else {
            (headers, decompress(gzipped.as_ref())).into_response()
        }
    }
}
