//! Files in an S3 bucket. They travel in parts, so that memory does not grow with them. Every call blocks.

use std::fs::File;
use std::io::{Read, Write};
use std::time::Duration;

use fleetward_wire::Token;
use rusty_s3::actions::{CreateMultipartUpload, ListObjectsV2};
use rusty_s3::{Bucket, Credentials, S3Action, UrlStyle};
use url::Url;

use super::{Limits, Outbound, Reach, Request, Response};
use crate::{Error, Result};

const PART_BYTES: u64 = 8 << 20;
const MAX_PARTS: u64 = 10_000;
const SIGNED_FOR: Duration = Duration::from_mins(15);
const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_mins(5),
    max_response_bytes: PART_BYTES,
    keeps_connections: false,
};

pub struct S3Bucket {
    bucket: Bucket,
    credentials: Credentials,
    outbound: Outbound,
}

fn failed(why: impl ToString) -> Error {
    Error::unavailable(format!("S3: {}", why.to_string()))
}

impl S3Bucket {
    /// Without an endpoint it is Amazon's.
    pub fn new(
        name: &str,
        endpoint: Option<Url>,
        region: &str,
        login: (&str, &Token),
        outbound: Outbound,
    ) -> Result<Self> {
        // A name with dots does not fit the certificate as a part of the host.
        let style = if endpoint.is_none() && !name.contains('.') { UrlStyle::VirtualHost } else { UrlStyle::Path };
        let endpoint =
            endpoint.map_or_else(|| format!("https://s3.{region}.amazonaws.com").parse(), Ok).map_err(failed)?;
        let bucket = Bucket::new(endpoint, style, name.to_owned(), region.to_owned()).map_err(failed)?;
        Ok(Self { bucket, credentials: Credentials::new(login.0, login.1.expose_secret()), outbound })
    }

    fn send(&self, request: Request) -> Result<Response> {
        let response = self.outbound.send(request, LIMITS).map_err(failed)?;
        if response.status.is_success() { Ok(response) } else { Err(failed(response.error_text())) }
    }

    fn text(&self, request: Request) -> Result<String> {
        let response = self.send(request)?;
        let text = String::from_utf8_lossy(&response.body).into_owned();
        // Completing an upload can fail after the status has been sent.
        if text.contains("<Error>") { Err(failed(response.error_text())) } else { Ok(text) }
    }

    pub fn list(&self, prefix: &str) -> Result<Vec<String>> {
        let mut action = self.bucket.list_objects_v2(Some(&self.credentials));
        action.with_prefix(prefix);
        let mut keys = Vec::new();
        loop {
            let page = self.text(Request::get(action.sign(SIGNED_FOR).as_str()))?;
            let page = ListObjectsV2::parse_response(&page).map_err(failed)?;
            // The library asks for keys to be encoded.
            let decoded = |key: &str| percent_encoding::percent_decode_str(key).decode_utf8_lossy().into_owned();
            keys.extend(page.contents.iter().map(|object| decoded(&object.key)));
            match page.next_continuation_token.filter(|token| !token.is_empty()) {
                Some(token) => action.with_continuation_token(token),
                None => return Ok(keys),
            }
        }
    }

    /// The object appears whole or not at all.
    pub fn upload(&self, key: &str, file: &File) -> Result<()> {
        let url = self.bucket.create_multipart_upload(Some(&self.credentials), key).sign(SIGNED_FOR);
        let begun =
            CreateMultipartUpload::parse_response(&self.text(Request::post(url.as_str(), &[]))?).map_err(failed)?;
        self.upload_parts(key, begun.upload_id(), file).inspect_err(|_| {
            let url =
                self.bucket.abort_multipart_upload(Some(&self.credentials), key, begun.upload_id()).sign(SIGNED_FOR);
            let _ = self.send(Request::new("DELETE", url.as_str(), None));
        })
    }

    fn upload_parts(&self, key: &str, upload_id: &str, file: &File) -> Result<()> {
        let credentials = Some(&self.credentials);
        let size = file.metadata().map_err(failed)?.len();
        let part_bytes = PART_BYTES.max(size.div_ceil(MAX_PARTS));
        let mut tags = Vec::new();
        for number in 1..=size.div_ceil(part_bytes) {
            let mut part = Vec::new();
            file.take(part_bytes).read_to_end(&mut part).map_err(failed)?;
            let url = self.bucket.upload_part(credentials, key, number as u16, upload_id).sign(SIGNED_FOR);
            let response = self.send(Request::new("PUT", url.as_str(), Some(&part)))?;
            tags.push(response.header("etag").ok_or_else(|| failed("a part got no ETag"))?.to_owned());
        }
        let complete =
            self.bucket.complete_multipart_upload(credentials, key, upload_id, tags.iter().map(String::as_str));
        let url = complete.sign(SIGNED_FOR);
        self.text(Request::post(url.as_str(), complete.body().as_bytes())).map(drop)
    }

    /// Reads the object's first `size` bytes.
    pub fn download(&self, key: &str, size: u64, output: &mut dyn Write) -> Result<()> {
        for start in (0..size).step_by(PART_BYTES as usize) {
            let url = self.bucket.get_object(Some(&self.credentials), key).sign(SIGNED_FOR);
            let range = format!("bytes={start}-{}", size.min(start + PART_BYTES) - 1);
            output.write_all(&self.send(Request::get(url.as_str()).header("range", range))?.body).map_err(failed)?;
        }
        Ok(())
    }

    pub fn delete(&self, key: &str) -> Result<()> {
        let url = self.bucket.delete_object(Some(&self.credentials), key).sign(SIGNED_FOR);
        self.send(Request::new("DELETE", url.as_str(), None)).map(drop)
    }
}
