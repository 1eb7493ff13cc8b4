//! When rounds of link recovery happen.

use overlaysim_units::Time;
use rand::RngExt;

use super::message::{Occasion, Timer};
use super::{Context, DksAgent};

impl DksAgent {
    /// Of log2 N links, one breaks every 1 / (lambda log2 N).
    fn recovery_period(&self, now: Time) -> Time {
        let Some(lambda) = self.leave_rate(now) else {
            return self.config.period;
        };
        let breaks_per_second = lambda * self.links.count() as f64;
        let period = Time::from_secs_f64(f64::from(self.config.repairs) / breaks_per_second);
        period.clamp(self.config.min_period, self.config.max_period)
    }

    /// Begins at a random point of the period, so that peers do not act in step.
    pub(super) fn start_recovery(&mut self, context: &mut Context<'_>) {
        let passed = context.random().random();
        self.await_round(context, passed);
    }

    /// A round that is due while the last one still runs is left out.
    pub(super) fn on_recovery_timer(&mut self, context: &mut Context<'_>, passed: f64) {
        if passed < 1.0 {
            return self.await_round(context, passed);
        }
        if self.round.is_none() {
            self.start_round(context, Occasion::Recovery);
        }
        self.await_round(context, 0.0);
    }

    /// An adaptive period is waited out in steps, so that a new estimate shortens it at once.
    fn await_round(&self, context: &mut Context<'_>, passed: f64) {
        let period = self.recovery_period(context.now());
        let step = self.config.gossip_interval;
        let remaining = period.scaled(1.0 - passed);
        if self.config.is_adaptive() && step < remaining {
            let passed = passed + step.secs_f64() / period.secs_f64();
            context.set_timer(step, Timer::Recovery(passed));
        } else {
            context.set_timer(remaining, Timer::Recovery(1.0));
        }
    }
}
