//! Whether the requests that the means cover stand for all requests.

use std::ops::Range;

use overlaysim_plots::quantity;
use overlaysim_protocols::Configured;
use overlaysim_traces::{Caution, Estimate, Outcome, QueryRecord, Via};
use overlaysim_units::Time;

use super::percent;
use crate::settings::Settings;

/// With fewer decided requests, a ratio is uncertain by more than 0.1.
const LEAST_REQUESTS: u64 = 100;
/// From this share on, the requests left out would have set the 95th percentile.
const LEFT_OUT: f64 = 0.05;
const LATE: f64 = 0.02;
/// The share of all response time that may go to downloads that were abandoned.
const ABANDONED: f64 = 0.25;
/// From this share on, the median response is 0.
const LOCAL: f64 = 0.5;
/// The parameter with which an overlay gives up before its user does.
const OWN_TIMEOUT: &str = "search_timeout";

#[derive(Default)]
pub(super) struct Requests {
    made: u64,
    answered: u64,
    local: u64,
    timeouts: u64,
    aborted: u64,
    pending: u64,
    late: u64,
    longest_wait: Time,
    response_s: f64,
    abandoned: u64,
    abandoned_s: f64,
    timeout: Time,
    own_timeout: Option<Time>,
    has_churn: bool,
}

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

impl Requests {
    pub fn new(settings: &Settings, overlay: &Configured) -> Self {
        let own = overlay.parameters().get(OWN_TIMEOUT);
        Self {
            timeout: settings.workload.timeout,
            own_timeout: own.and_then(|value| value.as_str()?.parse().ok()),
            has_churn: settings.churn.is_some(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, row: &QueryRecord<'_>) {
        self.made += 1;
        match row.outcome {
            Outcome::Ok => {
                self.answered += 1;
                self.response_s += row.response.unwrap_or_default().secs_f64();
                self.local += u64::from(row.via == Some(Via::Local));
            }
            Outcome::Timeout => self.timeouts += 1,
            Outcome::Aborted => self.aborted += 1,
            Outcome::Pending => self.pending += 1,
            _ => {}
        }
    }

    pub fn answered_late(&mut self, wait: Time) {
        self.late += 1;
        self.longest_wait = self.longest_wait.max(wait);
    }

    pub fn download_abandoned(&mut self, lost: Time) {
        self.abandoned += 1;
        self.abandoned_s += lost.secs_f64();
    }

    fn decided(&self) -> u64 {
        self.made - self.aborted - self.pending
    }

    pub fn cautions(&self, window: &Range<Time>) -> impl Iterator<Item = Caution> {
        let findings = [
            ("few-requests", self.too_few(window)),
            ("late-answers", self.late_answers()),
            ("stalled-downloads", self.stalled_downloads()),
            ("timeouts", self.many_timeouts()),
            ("unfinished", self.unfinished()),
        ];
        let caution = |(name, detail): (_, Option<String>)| Some(Caution::new(name, detail?));
        findings.into_iter().filter_map(caution)
    }

    fn too_few(&self, window: &Range<Time>) -> Option<String> {
        let (decided, Range { start, end }) = (self.decided(), window);
        if window.is_empty() {
            return Some(format!(
                "No request counts: measuring would begin at {start}, and requests end at {end}. \
                 Raise `duration` or `workload.stop`, or lower `workload.start` or `warmup`."
            ));
        }
        (decided < LEAST_REQUESTS).then(|| {
            format!(
                "Only {decided} of the requests from {start} to {end} were decided; means and \
                 ratios need at least {LEAST_REQUESTS}. Raise `duration`, or lower `workload.interval`."
            )
        })
    }

    fn late_answers(&self) -> Option<String> {
        let (late, made, timeout) = (self.late, self.made, self.timeout);
        let longest = quantity(Estimate::of(&[self.longest_wait.secs_f64()]), "s");
        let user = format!("`workload.timeout` from {timeout}");
        let keys = match self.own_timeout {
            Some(own) if self.longest_wait < timeout => format!("`{OWN_TIMEOUT}` from {own}"),
            Some(own) => format!("`{OWN_TIMEOUT}` from {own}, and {user}"),
            None => user,
        };
        (share(late, made) >= LATE).then(|| {
            format!(
                "{late} of {made} searches were answered only after they had given up, within \
                 {longest}, and count as failures of the overlay. Raise {keys}."
            )
        })
    }

    fn stalled_downloads(&self) -> Option<String> {
        let (count, lost, all) = (self.abandoned, self.abandoned_s, self.response_s);
        (lost > ABANDONED * all).then(|| {
            format!(
                "Downloads from holders that were still online stalled or broke off, {count} in \
                 all, and took {lost:.0} s, beside {all:.0} s for all responses. That wait counts in \
                 the response of a request that was then answered, but not in `download_rate_bps`. \
                 Give `response_p50_s` too, or look at the links' `up`, `queue` and `loss`."
            )
        })
    }

    fn many_timeouts(&self) -> Option<String> {
        let (timeouts, decided, timeout) = (self.timeouts, self.decided(), self.timeout);
        let remedy = match self.late * 2 >= timeouts {
            true => format!("Raise `workload.timeout` from {timeout}."),
            false => format!(
                "Few were answered later, so a `workload.timeout` above {timeout} may not help; \
                 give `timeout_share` beside the times."
            ),
        };
        (share(timeouts, decided) >= LEFT_OUT).then(|| {
            format!(
                "{timeouts} of {decided} decided requests timed out, and the response times leave \
                 them out. {remedy}"
            )
        })
    }

    fn unfinished(&self) -> Option<String> {
        let (made, pending, aborted) = (self.made, self.pending, self.aborted);
        let remedy = match pending >= aborted {
            true => "Raise `duration`, and end the requests earlier with `workload.stop`",
            false if self.has_churn => "Raise `churn.uptime`, or give `aborted_share` beside them",
            false => "Lower the users' `offline_chance`, or give `aborted_share` beside them",
        };
        (share(pending + aborted, made) >= LEFT_OUT).then(|| {
            format!(
                "Of {made} requests, {pending} were open at the end and {aborted} when their asker \
                 left. They are the slow ones, and times and ratios leave them out. {remedy}."
            )
        })
    }

    pub fn mostly_local(&self) -> Option<Caution> {
        let local = share(self.local, self.answered);
        (local >= LOCAL).then(|| {
            let detail = format!(
                "{} of the answered requests were for what the asker held, and count as hits that \
                 took no time. Raise `content.objects` or `workload.free_rider_share`, or place \
                 fewer copies (`content.copies`, or an overlay's `push`).",
                percent(local)
            );
            Caution::new("mostly-local", detail)
        })
    }
}
