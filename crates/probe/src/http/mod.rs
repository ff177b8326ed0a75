//! HTTP checks: a new connection for each request, with no proxy, cookies or compression.

mod body;
mod exchange;
mod json;
mod status;
mod url;

use body::BodyTests;
use exchange::Exchange;
use fleetward_wire::check::ProbeOptions;
use http::Method;
use status::Statuses;
pub use url::Url;

use crate::attempt::Attempt;
use crate::invalid::invalid;
use crate::stop::Stop;
use crate::stream::Stream;
use crate::{InvalidProbe, Runtime};

const MAX_REDIRECTS: u32 = 10;
const MAX_BODY_BYTES: usize = 1 << 20;
const RESERVE_FROM_BYTES: usize = 32 << 10;

#[derive(Clone, Debug)]
pub(crate) struct HttpProbe {
    pub url: Url,
    method: Method,
    statuses: Statuses,
    body_tests: BodyTests,
    max_redirects: u32,
    verifies: bool,
}

impl HttpProbe {
    pub fn parse(target: &str, options: &ProbeOptions) -> Result<Self, InvalidProbe> {
        let url = Url::parse(target).map_err(|problem| invalid("target", problem))?;
        let body_tests = BodyTests::parse(options)?;
        let method = match options.method.as_deref().unwrap_or("GET").trim().to_ascii_uppercase().as_str() {
            "GET" => Method::GET,
            "HEAD" if body_tests.is_empty() => Method::HEAD,
            "HEAD" => return Err(invalid("method", "a response to HEAD has no body to test; use GET")),
            _ => return Err(invalid("method", "expected GET or HEAD")),
        };
        let max_redirects = options.max_redirects.unwrap_or(MAX_REDIRECTS);
        if max_redirects > MAX_REDIRECTS {
            return Err(invalid("max_redirects", "expected 0 to 10"));
        }
        let statuses = Statuses::parse(options.expected_status.as_deref().unwrap_or("200-299"))?;
        Ok(Self { url, method, statuses, body_tests, max_redirects, verifies: options.verify_tls.unwrap_or(true) })
    }

    pub async fn run<R: Runtime>(&self, attempt: &mut Attempt<'_, R>) -> Result<(), Stop> {
        let mut redirected: Option<Url> = None;
        for redirects in 0..=self.max_redirects {
            let url = redirected.as_ref().unwrap_or(&self.url);
            let exchange = self.request(url, attempt).await?;
            attempt.result.status_code = Some(exchange.status);
            attempt.result.redirects = Some(redirects);
            let Some(location) = exchange.location.as_ref().filter(|_| self.max_redirects > 0) else {
                self.statuses.evaluate(exchange.status)?;
                return self.evaluate_body(exchange, attempt).await;
            };
            let next = url.join(location.as_bytes());
            redirected = Some(next.map_err(|_| Stop::unexpected("A redirect does not lead to a valid http(s) URL"))?);
        }
        Err(Stop::Unexpected(format!("Too many redirects: the limit is {}", self.max_redirects)))
    }

    async fn request<R: Runtime>(&self, url: &Url, attempt: &mut Attempt<'_, R>) -> Result<Exchange<R::Socket>, Stop> {
        let headers = attempt.rules.headers_for(url.uri());
        let socket = attempt.connect(url.host(), url.port()).await?;
        let stream = if url.is_https() {
            // Whoever writes the check must not be able to send this host's secrets to an impostor.
            Stream::secure(socket, url.host(), self.verifies || !headers.is_empty(), attempt).await?
        } else {
            Stream::Plain(socket)
        };
        let request = exchange::request(&self.method, url, &attempt.trust.user_agent, headers);
        Exchange::start(stream, request, attempt.deadline, &mut attempt.result.first_byte_ms).await
    }

    async fn evaluate_body<R: Runtime>(
        &self,
        mut exchange: Exchange<R::Socket>,
        attempt: &Attempt<'_, R>,
    ) -> Result<(), Stop> {
        let mut reservation = None;
        let mut body = Vec::new();
        let mut total_bytes = 0;
        while total_bytes < MAX_BODY_BYTES {
            let kept_bytes = body.len();
            if !exchange.read_body(&mut body, attempt.deadline).await? {
                break;
            }
            total_bytes += body.len() - kept_bytes;
            if self.body_tests.is_empty() {
                body.clear();
            } else if body.len() > RESERVE_FROM_BYTES && reservation.is_none() {
                reservation = Some(attempt.runtime.reserve_memory(attempt.deadline).await.map_err(|_| Stop::busy())?);
            }
        }
        drop(exchange);
        body.truncate(MAX_BODY_BYTES);
        self.body_tests.evaluate(body, attempt.runtime, attempt.deadline).await
    }
}
