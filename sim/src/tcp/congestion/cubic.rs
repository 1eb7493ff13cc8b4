//! CUBIC (RFC 9438): the window follows a cubic curve in time, which levels out where the last loss was.

use overlaysim_units::Time;

use super::{Controller, Progress};

/// In segments a second cubed.
const C: f64 = 0.4;
/// What a loss leaves of the window.
const BETA: f64 = 0.7;
/// The segments a round trip that give Reno's mean window, at this `BETA`.
const ALPHA: f64 = 3.0 * (1.0 - BETA) / (1.0 + BETA);
/// The most by which a window is multiplied in a round trip.
const MOST_GROWTH: f64 = 1.5;

#[derive(Debug, Clone, Default)]
pub(super) struct Cubic {
    /// Where the curve levels out: W_max.
    plateau: f64,
    /// The window at the last loss: cwnd_prior.
    prior: f64,
    epoch: Option<Epoch>,
}

/// One spell of congestion avoidance.
#[derive(Debug, Clone)]
struct Epoch {
    /// Seconds since the curve reached the plateau, negative before it has: t - K.
    past_plateau: f64,
    last_growth: Time,
    /// The window that Reno would have: W_est.
    reno: f64,
    /// Growth of less than a byte.
    fraction: f64,
}

impl Controller for Cubic {
    fn boxed_clone(&self) -> Box<dyn Controller> {
        Box::new(self.clone())
    }

    /// Section 5.8.
    fn grows_unused(&self) -> bool {
        false
    }

    fn growth(&mut self, window: u64, segment: u64, progress: &Progress) -> u64 {
        let (window, segment) = (window as f64, segment as f64);
        let epoch = self.epoch.get_or_insert_with(|| {
            self.plateau = self.plateau.max(window);
            Epoch {
                past_plateau: -((self.plateau - window) / segment / C).cbrt(),
                last_growth: progress.now,
                reno: window,
                fraction: 0.0,
            }
        });
        // Section 4.2: time does not count while the window is not in use.
        let step = (progress.now - epoch.last_growth).min(progress.round_trip);
        epoch.past_plateau += step.secs_f64();
        epoch.last_growth = progress.now;

        let alpha = if epoch.reno < self.prior { ALPHA } else { 1.0 };
        epoch.reno += alpha * segment * segment / window;
        let curve = |t: f64| self.plateau + C * t * t * t * segment;
        let growth = if curve(epoch.past_plateau) < epoch.reno {
            (epoch.reno - window - epoch.fraction).max(0.0)
        } else {
            let target = curve(epoch.past_plateau + progress.round_trip.secs_f64());
            (target.clamp(window, MOST_GROWTH * window) - window) * segment / window
        };
        let total = growth + epoch.fraction;
        epoch.fraction = total.fract();
        total as u64
    }

    fn on_loss(&mut self, window: u64, in_flight: u64) -> u64 {
        self.prior = window as f64;
        // Section 4.7, fast convergence: a flow that is losing ground gives up more.
        self.plateau = if self.prior < self.plateau {
            self.prior * (1.0 + BETA) / 2.0
        } else {
            self.prior
        };
        self.epoch = None;
        (in_flight as f64 * BETA).round() as u64
    }

    /// Section 4.8: the next curve starts level, from the window that slow start reaches.
    fn on_slow_start(&mut self) {
        (self.plateau, self.epoch) = (0.0, None);
    }
}

#[cfg(test)]
mod tests {
    use super::super::Congestion;
    use super::super::tests::{after_loss, round};
    use super::*;

    #[test]
    fn the_window_follows_the_curve_on_a_long_path() {
        let mut window = after_loss(Congestion::Cubic, 2_000);
        assert_eq!(window.size(), 1_400_000);
        let (round_trip, k) = (Time::from_millis(100), (600.0f64 / 0.4).cbrt());
        for turn in 0..250 {
            round(&mut window, round_trip * turn, round_trip, 1_000);
            let expected = 0.4 * ((turn + 1) as f64 / 10.0 - k).powi(3) + 2_000.0;
            let segments = window.size() as f64 / 1_000.0;
            assert!((segments / expected - 1.0).abs() < 0.01, "{turn}");
        }
    }

    #[test]
    fn it_keeps_up_with_reno_on_a_short_path() {
        let mut window = after_loss(Congestion::Cubic, 100);
        let round_trip = Time::from_millis(1);
        for turn in 0..100 {
            round(&mut window, round_trip * turn, round_trip, 1_000);
        }
        // 9/17 of a segment a round trip from 70 to 100, and then a whole one.
        let expected = 100.0 + (100.0 - 30.0 * 17.0 / 9.0);
        assert!((window.size() as f64 / 1_000.0 - expected).abs() < 1.0);
    }

    #[test]
    fn an_idle_spell_does_not_move_it_along_the_curve() {
        let round_trip = Time::from_millis(100);
        let size_after = |pause: u64| {
            let mut window = after_loss(Congestion::Cubic, 2_000);
            round(&mut window, Time::ZERO, round_trip, 1_000);
            round(&mut window, round_trip * pause, round_trip, 1_000);
            window.size() as f64
        };
        assert!(size_after(1_000) / size_after(1) < 1.01);
    }
}
