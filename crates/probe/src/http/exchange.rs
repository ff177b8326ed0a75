//! One request and its response.

use std::time::Instant;

use http::{HeaderName, HeaderValue, Method, Request, header};
use ureq_proto::BodyMode;
use ureq_proto::client::state::{RecvBody, RecvResponse};
use ureq_proto::client::{Call, RecvResponseResult, SendRequestResult};

use super::Url;
use crate::Socket;
use crate::attempt::add_elapsed;
use crate::stop::Stop;
use crate::stream::Stream;

/// Enough for most health endpoints. It grows whenever a read fills it.
const FIRST_BUFFER_BYTES: usize = 1 << 10;
/// Also the limit of a response's headers.
const MAX_BUFFER_BYTES: usize = 64 << 10;

/// A response whose head has arrived.
pub(super) struct Exchange<S> {
    pub status: u16,
    /// Only a redirect has one.
    pub location: Option<HeaderValue>,
    input: Input<S>,
    body: Option<Box<Call<RecvBody>>>,
}

pub(super) fn request(
    method: &Method,
    url: &Url,
    user_agent: &HeaderValue,
    extra_headers: &[(HeaderName, HeaderValue)],
) -> Box<Request<()>> {
    let mut request = Request::new(());
    *request.method_mut() = method.clone();
    *request.uri_mut() = url.uri().clone();
    let headers = request.headers_mut();
    for (name, value) in extra_headers {
        headers.append(name, value.clone());
    }
    let usual = [(header::USER_AGENT, user_agent.clone()), (header::ACCEPT, HeaderValue::from_static("*/*"))];
    for (name, value) in usual {
        if !headers.contains_key(&name) {
            headers.append(name, value);
        }
    }
    headers.append(header::CONNECTION, HeaderValue::from_static("close"));
    Box::new(request)
}

fn encode(request: Request<()>) -> Option<(Vec<u8>, Box<Call<RecvResponse>>)> {
    let mut call = Call::new(request).ok()?.proceed();
    let mut bytes = vec![0; 512];
    let mut length = 0;
    while !call.can_proceed() {
        match call.write(&mut bytes[length..]) {
            Ok(written) => length += written,
            Err(ureq_proto::Error::OutputOverflow) if bytes.len() < MAX_BUFFER_BYTES => {
                bytes.resize(bytes.len() * 2, 0)
            }
            Err(_) => return None,
        }
    }
    bytes.truncate(length);
    match call.proceed().ok()?? {
        SendRequestResult::RecvResponse(call) => Some((bytes, Box::new(call))),
        _ => None,
    }
}

fn not_http(_: ureq_proto::Error) -> Stop {
    Stop::unexpected("The response is not valid HTTP")
}

impl<S: Socket> Exchange<S> {
    pub async fn start(
        mut stream: Stream<S>,
        request: Box<Request<()>>,
        deadline: Instant,
        first_byte_ms: &mut Option<f64>,
    ) -> Result<Self, Stop> {
        let unwritable = || Stop::NotRun("The request's headers cannot be sent".to_owned());
        let (bytes, mut call) = encode(*request).ok_or_else(unwritable)?;
        let sent_at = Instant::now();
        stream.write_all(&bytes, deadline).await?;
        let mut input = Input { stream, buffer: vec![0; FIRST_BUFFER_BYTES], start: 0, end: 0 };
        if !input.fill(deadline).await? {
            return Err(Stop::unreachable("The connection was closed with no response"));
        }
        add_elapsed(first_byte_ms, sent_at);
        loop {
            let (used, response) = call.try_response(input.unread(), false).map_err(not_http)?;
            input.start += used;
            if let Some(response) = response {
                let status = response.status().as_u16();
                let is_redirect = matches!(status, 301..=303 | 307 | 308);
                let location = response.headers().get(header::LOCATION).filter(|_| is_redirect).cloned();
                let body = match call.proceed() {
                    Some(RecvResponseResult::RecvBody(body)) => Some(Box::new(body)),
                    _ => None,
                };
                return Ok(Self { status, location, input, body });
            }
            if used == 0 && !input.fill(deadline).await? {
                return Err(Stop::closed());
            }
        }
    }

    /// Appends the next part of the body. Gives false at its end.
    pub async fn read_body(&mut self, output: &mut Vec<u8>, deadline: Instant) -> Result<bool, Stop> {
        let Some(call) = &mut self.body else { return Ok(false) };
        let ends_at_close = matches!(call.body_mode(), BodyMode::CloseDelimited);
        if call.can_proceed() && !ends_at_close {
            return Ok(false);
        }
        loop {
            let unread = self.input.unread();
            if !unread.is_empty() {
                let kept = output.len();
                output.resize(kept + unread.len(), 0);
                let (used, written) = call.read(unread, &mut output[kept..]).map_err(not_http)?;
                output.truncate(kept + written);
                self.input.start += used;
                if used > 0 {
                    return Ok(true);
                }
            }
            if !self.input.fill(deadline).await? {
                return if ends_at_close || call.is_ended_chunked() { Ok(false) } else { Err(Stop::closed()) };
            }
        }
    }
}

struct Input<S> {
    stream: Stream<S>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
}

impl<S: Socket> Input<S> {
    fn unread(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Gives false at the end of the stream.
    async fn fill(&mut self, deadline: Instant) -> Result<bool, Stop> {
        if self.end == self.buffer.len() {
            self.buffer.resize((self.end * 4).min(MAX_BUFFER_BYTES), 0);
        }
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= std::mem::take(&mut self.start);
        if self.end == self.buffer.len() {
            return Err(Stop::unexpected("The response's headers are larger than 64 KiB"));
        }
        let length = self.stream.read(&mut self.buffer[self.end..], deadline).await?;
        self.end += length;
        Ok(length > 0)
    }
}
