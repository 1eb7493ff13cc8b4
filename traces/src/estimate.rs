//! Means with Student-t confidence intervals.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// The quantile that bounds a two-sided 95% interval.
const UPPER_QUANTILE: f64 = 0.975;
/// Beyond this, the exact quantile can take very long to find, and an expansion is as good.
const MANY_SAMPLES: usize = 1_000;

/// A value estimated from independent replications.
///
/// ```
/// use overlaysim_traces::Estimate;
///
/// let estimate = Estimate::of(&[1.0, 2.0]).expect("there are samples");
/// let (low, high) = estimate.ci.expect("there are two");
/// assert_eq!((estimate.mean, low.round(), high.round()), (1.5, -5.0, 8.0));
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number of samples.
    pub n: usize,
    /// The value.
    pub mean: f64,
    /// The bounds of its 95% confidence interval, which needs two samples.
    pub ci: Option<(f64, f64)>,
}

impl Estimate {
    /// The mean of `samples`, if there are any.
    pub fn of(samples: &[f64]) -> Option<Self> {
        let mean = mean(samples)?;
        let half = |t: f64| t * covariance_of_means(samples, samples).sqrt();
        let half_width = critical_t(samples.len()).map(half);
        Some(Self {
            n: samples.len(),
            mean,
            ci: half_width.map(|half| (mean - half, mean + half)),
        })
    }

    /// The mean of value minus baseline, over (value, baseline) pairs.
    pub fn difference(pairs: &[(f64, f64)]) -> Option<Self> {
        Self::of(&differences(pairs))
    }

    /// The mean difference as a fraction of the baseline's mean, unless that is zero.
    ///
    /// The interval is Fieller's, which allows for the uncertainty of the baseline. There is none
    /// if the baseline's own interval includes zero.
    pub fn relative_gain(pairs: &[(f64, f64)]) -> Option<Self> {
        let mut baselines: Vec<f64> = pairs.iter().map(|pair| pair.1).collect();
        let signed = mean(&baselines).filter(|mean| *mean != 0.0)?;
        baselines.iter_mut().for_each(|b| *b *= signed.signum());
        let base = signed.abs();
        let differences = differences(pairs);
        let gain = mean(&differences)? / base;
        let residual = |(difference, baseline): (&f64, &f64)| difference - gain * baseline;
        let residuals: Vec<f64> = differences.iter().zip(&baselines).map(residual).collect();
        // The bounds are gain + x for the roots of a x^2 + 2 b x - c.
        let fieller = |t: f64| {
            let spread = |x, y| t * t * covariance_of_means(x, y);
            let a = base * base - spread(&baselines, &baselines);
            let b = spread(&residuals, &baselines);
            let root = (b * b + a * spread(&residuals, &residuals)).sqrt();
            (a > 0.0).then(|| (gain + (-b - root) / a, gain + (-b + root) / a))
        };
        Some(Self {
            n: pairs.len(),
            mean: gain,
            ci: critical_t(pairs.len()).and_then(fieller),
        })
    }
}

fn differences(pairs: &[(f64, f64)]) -> Vec<f64> {
    pairs.iter().map(|(value, base)| value - base).collect()
}

/// Measured from the first sample, so that equal samples give exactly their value.
fn mean(samples: &[f64]) -> Option<f64> {
    let first = samples.first()?;
    let excess: f64 = samples.iter().map(|sample| sample - first).sum();
    Some(first + excess / samples.len() as f64)
}

/// The sample covariance divided by the number of samples.
fn covariance_of_means(xs: &[f64], ys: &[f64]) -> f64 {
    let (x_mean, y_mean) = (mean(xs).unwrap_or(0.0), mean(ys).unwrap_or(0.0));
    let products = xs.iter().zip(ys).map(|(x, y)| (x - x_mean) * (y - y_mean));
    let n = xs.len() as f64;
    products.sum::<f64>() / (n - 1.0) / n
}

/// Student's t for a 95% interval, which needs two samples.
fn critical_t(samples: usize) -> Option<f64> {
    let freedom = samples as f64 - 1.0;
    if samples <= MANY_SAMPLES {
        let distribution = StudentsT::new(0.0, 1.0, freedom).ok()?;
        return Some(distribution.inverse_cdf(UPPER_QUANTILE));
    }
    // Fisher's expansion about the normal quantile.
    let z = Normal::standard().inverse_cdf(UPPER_QUANTILE);
    let first = (z.powi(3) + z) / 4.0;
    let second = (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0;
    Some(z + first / freedom + second / freedom.powi(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAIRS: [(f64, f64); 4] = [(9.0, 10.0), (10.5, 12.0), (13.5, 14.0), (16.0, 19.0)];

    #[test]
    fn quantiles_for_many_samples_are_scipys() {
        for (samples, expected) in [(1_002, 1.962_336_705), (100_000, 1.959_987_708)] {
            assert!((critical_t(samples).unwrap() - expected).abs() < 1e-8);
        }
    }

    #[track_caller]
    fn assert_interval(estimate: Option<Estimate>, expected: [f64; 3]) {
        let estimate = estimate.unwrap();
        let (low, high) = estimate.ci.unwrap();
        for (got, expected) in [estimate.mean, low, high].into_iter().zip(expected) {
            assert!((got / expected - 1.0).abs() < 1e-9, "{got} != {expected}");
        }
    }

    /// From `scipy.stats.t.interval(0.95, n - 1, mean, sem)`.
    #[test]
    fn intervals_are_scipys() {
        assert_interval(
            Estimate::of(&[1.0, 2.0]),
            [1.5, -4.853102368087347, 7.853102368087347],
        );
        assert_interval(
            Estimate::of(&[0.21, 0.25, 0.19]),
            [0.21666666666666665, 0.14077500599473147, 0.2925583273386018],
        );
        assert_interval(
            Estimate::of(&[12.1, 9.8, 11.4, 10.3, 13.0, 9.1, 10.9, 11.7, 12.6, 10.0]),
            [11.09, 10.1699015811716, 12.0100984188284],
        );
        let many: Vec<f64> = (0..1000).map(f64::from).collect();
        assert_interval(
            Estimate::of(&many),
            [499.5, 481.5774006858811, 517.4225993141189],
        );
    }

    /// From `scipy.stats.ttest_rel(values, baselines).confidence_interval()`.
    #[test]
    fn paired_differences_are_scipys() {
        assert_interval(
            Estimate::difference(&PAIRS),
            [-1.5, -3.2187174409291543, 0.21871744092915413],
        );
    }

    /// The bounds are the gains g at which scipy's `ttest_rel(values, (1 + g) * baselines)` gives
    /// p = 0.05, found with `brentq`.
    #[test]
    fn relative_gains_have_fiellers_interval() {
        assert_interval(
            Estimate::relative_gain(&PAIRS),
            [-1.5 / 13.75, -0.1910163086176915, 0.02435988148165994],
        );
    }

    #[test]
    fn too_little_evidence_gives_no_interval() {
        assert_eq!(Estimate::of(&[]), None);
        assert_eq!(Estimate::of(&[3.0]).unwrap().ci, None);
        assert_eq!(Estimate::relative_gain(&[(1.0, 0.0), (2.0, 0.0)]), None);
        let unsure_baseline = Estimate::relative_gain(&[(1.0, 1.0), (2.0, 9.0)]);
        assert_eq!(unsure_baseline.unwrap().ci, None);
    }

    #[test]
    fn equal_samples_give_exactly_their_value() {
        assert_eq!(Estimate::of(&[0.1; 3]).unwrap().ci, Some((0.1, 0.1)));
    }
}
