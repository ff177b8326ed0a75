//! Serves one connection. Between two requests it holds no HTTP state and no buffer, so that each agent can keep one.

use std::cell::RefCell;
use std::convert::Infallible;
use std::future::poll_fn;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, Method, Request, StatusCode, Version, header};
use axum::response::Response;
use fleetward_wire::link::{LINK_PATH, REPORT_PATH};
use futures_util::FutureExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpStream;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, sleep_until, timeout};

use super::CLIENT_TIMEOUT;
use super::gather::Gatherer;
use super::router::{Audience, Router};
use super::self_wake::SelfWake;
use super::site::Peer;
use super::tls::Acceptor;
use super::transport::{Exchange, Transport};

const MAX_HEAD_BYTES: usize = 64 * 1024;
/// A proxy's connection is hardly ever idle. After this many short pauses in a row, its state is kept for a while.
const SHORT_PAUSES: u32 = 4;
const SHORT_PAUSE: Duration = Duration::from_millis(100);
const KEPT_WHILE_BUSY: Duration = Duration::from_secs(1);

pub(super) struct Connections {
    pub acceptor: Acceptor,
    pub router: Router,
    /// Past these, an agent is asked to disconnect after each report, and resumes its TLS session for the next.
    pub kept: Semaphore,
    pub gatherer: Gatherer,
}

/// What a connection remembers between its requests.
struct Memory<'a> {
    peer: Peer,
    audience: Audience,
    kept_permit: OnceLock<SemaphorePermit<'a>>,
    /// Whether the last request was a report from our agent, so that the next is likely to be one too.
    carries_reports: AtomicBool,
}

fn asks_to_close(headers: &HeaderMap) -> bool {
    let mut options = headers.get_all(header::CONNECTION).iter().flat_map(|line| line.as_bytes().split(|&c| c == b','));
    options.any(|option| option.trim_ascii().eq_ignore_ascii_case(b"close"))
}

/// Formatted once a second on each thread.
fn current_date() -> HeaderValue {
    thread_local! {
        static LAST: RefCell<Option<(u64, HeaderValue)>> = const { RefCell::new(None) };
    }
    let now = SystemTime::now();
    let second = now.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    LAST.with_borrow_mut(|last| {
        last.take_if(|(formatted, _)| *formatted != second);
        let format = || (second, httpdate::fmt_http_date(now).try_into().expect("a date is ASCII"));
        last.get_or_insert_with(format).1.clone()
    })
}

impl Connections {
    pub async fn serve(self: Arc<Self>, stream: TcpStream, address: IpAddr, audience: Audience) {
        let _ = stream.set_nodelay(true);
        let mut stopping = pin!(self.router.app.hub.stopping());
        // What an idle connection does not need is boxed.
        let opened = tokio::select! {
            biased;
            opened = Box::pin(timeout(CLIENT_TIMEOUT, self.acceptor.accept(stream))) => opened,
            () = &mut stopping => return,
        };
        let Ok(Some(mut transport)) = opened else { return };
        let peer = Peer { address: address.to_canonical(), is_tls: transport.is_tls() };
        let memory = Memory { peer, audience, kept_permit: OnceLock::new(), carries_reports: AtomicBool::new(false) };
        let mut short_pauses = 0_u32;
        loop {
            let is_busy = short_pauses >= SHORT_PAUSES;
            let serving = Box::pin(self.serve_until_idle(transport, &memory, is_busy, &mut stopping));
            let Some(idle) = serving.await else { return };
            transport = idle;
            let idle_since = Instant::now();
            tokio::select! {
                biased;
                waited = timeout(CLIENT_TIMEOUT, transport.has_input()) => if waited.is_err() { return },
                () = &mut stopping => return,
            }
            let now = Instant::now();
            short_pauses = if now - idle_since < SHORT_PAUSE { short_pauses.saturating_add(1) } else { 0 };
            let is_routine_report = short_pauses == 0 && memory.carries_reports.load(Ordering::Relaxed);
            if let Some(turn) = is_routine_report.then(|| self.gatherer.turn_of(now)).flatten() {
                sleep_until(turn).await;
            }
        }
    }

    /// `None` once the connection has ended or become a WebSocket.
    async fn serve_until_idle<'a>(
        &'a self,
        mut transport: Transport,
        memory: &Memory<'a>,
        is_busy: bool,
        stopping: impl Future<Output = ()> + Unpin,
    ) -> Option<Transport> {
        let exchange = transport.watch_exchanges();
        let service = service_fn(|request| self.respond(request, &exchange, memory).map(Ok::<_, Infallible>));
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(CLIENT_TIMEOUT)
            .max_buf_size(MAX_HEAD_BYTES)
            .auto_date_header(false);
        let mut connection = builder.serve_connection(TokioIo::new(transport), service).with_upgrades();
        let mut keeping = is_busy.then(|| Box::pin(tokio::time::sleep(KEPT_WHILE_BUSY)));
        let mut is_kept =
            move |context: &mut Context<'_>| keeping.as_mut().is_some_and(|it| it.poll_unpin(context).is_pending());
        let self_wake = SelfWake::new();
        let is_idle = poll_fn(|task| {
            self_wake.poll(task, |context| match connection.poll_unpin(context) {
                Poll::Ready(_) => Poll::Ready(false),
                Poll::Pending if exchange.is_over() && !is_kept(context) => Poll::Ready(true),
                Poll::Pending => Poll::Pending,
            })
        });
        tokio::select! {
            biased;
            is_idle = is_idle => {
                let parts = connection.into_parts().filter(|_| is_idle)?;
                Some(parts.io.into_inner().with_unread(&parts.read_buf))
            }
            () = stopping => {
                std::pin::Pin::new(&mut connection).graceful_shutdown();
                let _ = connection.await;
                None
            }
        }
    }

    /// Not `async`, because the exchange must count as begun from the call.
    fn respond<'a: 'b, 'b>(
        &'a self,
        request: Request<Incoming>,
        exchange: &'b Exchange,
        memory: &'b Memory<'a>,
    ) -> impl Future<Output = Response> + use<'a, 'b> {
        let stays_open = request.version() == Version::HTTP_11 && !asks_to_close(request.headers());
        // A report follows the opening of a link at once.
        let is_post = request.method() == Method::POST && !request.uri().path().ends_with(LINK_PATH);
        let is_linked_report = request.uri().path().ends_with(REPORT_PATH);
        let request = request.map(|body| exchange.begin(body));
        memory.carries_reports.store(is_linked_report, Ordering::Relaxed);
        self.router.handle(memory.peer, memory.audience, request).map(move |mut response| {
            if is_post && response.status().is_success() && !self.may_keep(&memory.kept_permit) {
                response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            // The date would be over half of that response, which only our agent reads.
            if !(is_linked_report && response.status().is_success()) {
                response.headers_mut().insert(header::DATE, current_date());
            }
            let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
            if stays_open && !is_upgrade && !asks_to_close(response.headers()) {
                response.map(|body: Body| exchange.end_with(body))
            } else {
                response
            }
        })
    }

    fn may_keep<'a>(&'a self, permit: &OnceLock<SemaphorePermit<'a>>) -> bool {
        permit.get().is_some() || self.kept.try_acquire().is_ok_and(|acquired| permit.set(acquired).is_ok())
    }
}
