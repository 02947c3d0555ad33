//! HTTP on loopback, for the page that it serves and for no other.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use hyper::body::Incoming;
use hyper::header::{HOST, ORIGIN};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response};
use hyper_util::rt::{TokioIo, TokioTimer};
use kinetina::Error;
use kinetina::explore::{Answer, Explorer};
use kinetina::progress::Run;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

const MOST_QUERY_BYTES: usize = 512;
const MOST_HEAD_BYTES: usize = 16 << 10;
const MOST_CONNECTIONS: usize = 64;
/// How many answers are computed at once. Others wait.
const MOST_JOBS: usize = 6;
/// For one answer, its wait included. A first netlist in a foundry's kit takes most of it.
const TIME_LIMIT: Duration = Duration::from_secs(30);
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-store"),
];

struct Server {
    explorer: Explorer,
    port: u16,
    threads: usize,
    jobs: Arc<Semaphore>,
}

/// Stops the work when its request is dropped, as it is when the page moves on.
struct Cancelling(Run);

impl Drop for Cancelling {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// It returns only if it cannot start.
pub(super) fn serve(
    explorer: Explorer,
    listener: std::net::TcpListener,
    threads: usize,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (port, jobs) = (
        listener.local_addr()?.port(),
        Arc::new(Semaphore::new(MOST_JOBS)),
    );
    let server = Arc::new(Server {
        explorer,
        port,
        threads,
        jobs,
    });
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(async {
            let (listener, connections) = (
                TcpListener::from_std(listener)?,
                Arc::new(Semaphore::new(MOST_CONNECTIONS)),
            );
            while let Ok(place) = connections.clone().acquire_owned().await {
                let Ok((stream, _)) = listener.accept().await else {
                    continue;
                };
                let server = server.clone();
                tokio::spawn(async move {
                    let service = service_fn(|request| server.clone().respond(request));
                    let mut http = http1::Builder::new();
                    let _ = http
                        .timer(TokioTimer::new())
                        .max_buf_size(MOST_HEAD_BYTES)
                        .serve_connection(TokioIo::new(stream), service)
                        .await;
                    drop(place);
                });
            }
            Ok(())
        })
}

impl Server {
    async fn respond(
        self: Arc<Self>,
        request: Request<Incoming>,
    ) -> Result<Response<String>, Infallible> {
        let answer = match self.refusal(&request) {
            Some((status, cause)) => Answer::refusal(status, &Error::input(cause)),
            None => {
                let query =
                    form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
                let work = self.compute(request.uri().path().into(), query.into_owned().collect());
                let slow = |_| {
                    Err(Error::input("this design takes too long for the page")
                        .with_help("move the sliders back, or use `kinetina run`"))
                };
                let outcome = tokio::time::timeout(TIME_LIMIT, work)
                    .await
                    .unwrap_or_else(slow);
                outcome.unwrap_or_else(|error| Answer::refusal(503, &error))
            }
        };
        let response = Response::builder()
            .status(answer.status)
            .header("content-type", answer.content_type);
        let response = HEADERS
            .into_iter()
            .fold(response, |response, (name, value)| {
                response.header(name, value)
            });
        Ok(response.body(answer.body).unwrap_or_default())
    }

    /// Another site can reach loopback through the user's browser, by its own name or by a link.
    fn refusal(&self, request: &Request<Incoming>) -> Option<(u16, &'static str)> {
        let headers = request.headers();
        let hosts = ["127.0.0.1", "localhost"].map(|name| format!("{name}:{}", self.port));
        let is_own = |prefix: &str, value: &hyper::header::HeaderValue| {
            hosts.iter().any(|host| *value == format!("{prefix}{host}"))
        };
        let is_foreign = !headers.contains_key(HOST)
            || headers.get_all(HOST).iter().any(|it| !is_own("", it))
            || headers
                .get_all(ORIGIN)
                .iter()
                .any(|it| !is_own("http://", it))
            || request.uri().path() != "/"
                && headers
                    .get("sec-fetch-site")
                    .is_some_and(|it| it != "same-origin" && it != "none");
        if is_foreign {
            Some((
                403,
                "this server answers only its own page, at 127.0.0.1 or localhost",
            ))
        } else if request.method() != Method::GET {
            Some((405, "this server takes only GET"))
        } else {
            let is_long = request
                .uri()
                .query()
                .is_some_and(|it| it.len() > MOST_QUERY_BYTES);
            is_long.then_some((414, "this address is too long"))
        }
    }

    async fn compute(
        self: Arc<Self>,
        path: String,
        query: Vec<(String, String)>,
    ) -> kinetina::Result<Answer> {
        let place = self.jobs.clone().acquire_owned().await;
        let guard = Cancelling(Run::with_threads(self.threads)?);
        let run = guard.0.clone();
        let work = move || {
            let _place = place;
            run.execute(|| Ok(self.explorer.answer(&path, &query)))
        };
        tokio::task::spawn_blocking(work)
            .await
            .map_err(|cause| Error::input(cause.to_string()))?
    }
}
