//! The agent's side of the link. Whenever it does not work, the report goes as a signed request, as to an older hub.

use std::time::{Duration, Instant};

use fleetward_wire::TokenDigest;
use fleetward_wire::binding::SIGNATURE_STALE;
use fleetward_wire::link::{
    BASE_UNKNOWN, LINK_EXPIRED, LINK_PATH, LinkId, LinkKey, LinkedReport, MAX_MESSAGE_BYTES, POLICY_HEADER,
    PackedReport, PendingLink, REPORT_PATH, SplitReport,
};

use super::{Auth, Client, Failure, Kind, Request, Response};

/// An older hub, or a gateway that lets only the older routes through, is not asked again for this long.
const PAUSE: Duration = Duration::from_mins(10);
/// An expired link and a missing base may each need a retry.
const TRIES: usize = 3;
const MAX_BASE_REPEATS: u8 = 32;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum PolicyStatus {
    /// The agent must poll to learn of a change.
    #[default]
    Unknown,
    /// The hub says when this revision is outdated.
    Current(u32),
    Outdated,
}

struct OpenLink {
    token: TokenDigest,
    id: LinkId,
    key: LinkKey,
}

struct Base {
    id: u32,
    report: SplitReport,
    packed: PackedReport,
    /// How many more reports carry it.
    repeats_left: u8,
}

#[derive(Default)]
pub(super) struct Link {
    open: Option<OpenLink>,
    base: Option<Base>,
    /// Grows with each hub that lacks the base, since a balancer chooses which of them gets the next report.
    base_repeats: u8,
    paused_until: Option<Instant>,
    pub policy: PolicyStatus,
}

impl Base {
    fn new(report: SplitReport, repeats: u8) -> Option<Self> {
        let packed = report.pack(&SplitReport::default());
        Some(Self { id: getrandom::u32().ok()?, report, packed, repeats_left: repeats.max(1) })
    }

    /// `None` if the report has so little in common with it that a new base is as cheap.
    fn pack(&self, report: &SplitReport) -> Option<PackedReport> {
        Some(report.pack(&self.report)).filter(|packed| packed.bytes() * 4 < self.packed.bytes() * 3)
    }
}

impl Link {
    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// `None` if the report is too large.
    fn encode(&mut self, json: &[u8], created: fleetward_wire::Timestamp) -> Option<Vec<u8>> {
        let report = SplitReport::new(json)?;
        let packed = match self.base.as_ref().and_then(|base| base.pack(&report)) {
            Some(packed) => packed,
            None => {
                let packed = report.pack(&report);
                self.base = Base::new(report, self.base_repeats);
                packed
            }
        };
        let base = self.base.as_mut()?;
        let report = LinkedReport {
            created,
            policy_revision: if let PolicyStatus::Current(revision) = self.policy { Some(revision) } else { None },
            base_id: base.id,
            packed,
            base: (base.repeats_left > 0).then(|| base.packed.clone()),
        };
        base.repeats_left = base.repeats_left.saturating_sub(1);
        let open = self.open.as_ref()?;
        Some(report.encode(open.id, &open.key)).filter(|message| message.len() <= MAX_MESSAGE_BYTES)
    }

    fn repeat_base(&mut self) {
        self.base_repeats = (self.base_repeats * 2).clamp(2, MAX_BASE_REPEATS);
        self.base.iter_mut().for_each(|base| base.repeats_left = self.base_repeats);
    }
}

impl Client {
    /// Sends one report of a key-bound host: on the link if it can, and otherwise by `signed`.
    pub(super) fn report_on_link(
        &self,
        auth: &Auth,
        json: &[u8],
        signed: impl FnOnce() -> Result<Response, Failure>,
    ) -> Result<Response, Failure> {
        let link = &mut *self.link.lock();
        if link.paused_until.is_some_and(|until| Instant::now() < until) {
            return signed();
        }
        let failure = match self.try_link(link, auth, json) {
            Err(failure) if !failure.is_transient => failure,
            outcome => return outcome,
        };
        link.open = None;
        link.policy = PolicyStatus::Unknown;
        // If the token or the report is the cause, this fails too, with a clearer error.
        let response = signed()?;
        if !failure.has_code(SIGNATURE_STALE) {
            link.paused_until = Some(Instant::now() + PAUSE);
        }
        Ok(response)
    }

    fn try_link(&self, link: &mut Link, auth: &Auth, json: &[u8]) -> Result<Response, Failure> {
        for _ in 0..TRIES {
            if link.open.as_ref().is_none_or(|open| open.token != auth.token.digest()) {
                link.open = Some(self.open_link(auth)?);
                link.base = None;
                link.policy = PolicyStatus::Outdated;
            }
            let Some(message) = link.encode(json, self.signer.hub_time()) else { break };
            let request = Request::linked(REPORT_PATH, message).with_auth(auth);
            match self.send(request).and_then(|response| response.no_content().map(|()| response)) {
                Err(failure) if failure.has_code(LINK_EXPIRED) => link.open = None,
                Err(failure) if failure.has_code(BASE_UNKNOWN) => link.repeat_base(),
                Ok(response) if response.headers.contains_key(POLICY_HEADER) => {
                    link.policy = PolicyStatus::Outdated;
                    return Ok(response);
                }
                outcome => return outcome,
            }
        }
        Err(Failure::new(Kind::Rejected, "the link does not accept this report"))
    }

    fn open_link(&self, auth: &Auth) -> Result<OpenLink, Failure> {
        let pending = PendingLink::generate();
        let response = self.send(Request::post(LINK_PATH, &serde_json::json!(pending.request())).with_auth(auth))?;
        let (id, key) = pending.open(&response.json()?).ok_or_else(|| response.not_from_the_hub())?;
        Ok(OpenLink { token: auth.token.digest(), id, key })
    }
}
