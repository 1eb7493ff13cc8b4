//! Choosing an axis's range, ticks and unit prefix. Any data give a finite range that is not empty.

use crate::chart::Axis;

/// Values beyond this, or on a logarithmic axis below its reciprocal, are drawn at the edge.
const LARGEST: f64 = 1e150;
/// A range narrower than this share of its values counts as one value.
const NARROWEST: f64 = 1e-9;
/// Forgives rounding when a value lies on a tick.
const SLACK: f64 = 1e-9;
const LARGE_PREFIXES: [&str; 5] = ["", "k", "M", "G", "T"];
const SMALL_PREFIXES: [&str; 4] = ["", "m", "µ", "n"];

/// An axis fitted to its data.
#[derive(Debug, Clone)]
pub(crate) struct Scale {
    /// With its unit.
    pub title: String,
    pub log: bool,
    /// What one unit of the labels stands for.
    pub factor: f64,
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<(f64, String)>,
    pub minor_ticks: Vec<f64>,
}

impl Scale {
    /// Fits `axis` to `values` and their `intervals`, with no more than about `most_steps` steps
    /// between ticks.
    pub fn fit(axis: &Axis, values: &[f64], intervals: &[(f64, f64)], most_steps: f64) -> Self {
        if !axis.categories.is_empty() {
            return Self::of_categories(axis);
        }
        let log = axis.log && values.iter().any(|&value| value > 0.0);
        let least = axis.least.unwrap_or(f64::MIN);
        let greatest = axis.greatest.unwrap_or(f64::MAX);
        let ends = intervals.iter().flat_map(|&(low, high)| [low, high]);
        let possible = ends.map(|end| end.max(least).min(greatest));
        let all = values.iter().chain(&axis.included).copied().chain(possible);
        let shown = all.filter(|&value| value.is_finite() && (value > 0.0 || !log));
        let (low, high) = extent(shown.map(|v| v.clamp(-LARGEST, LARGEST))).unwrap_or((0.0, 1.0));
        if log {
            let floor = LARGEST.recip();
            Self::logarithmic(axis, low.max(floor), high.max(floor), most_steps)
        } else {
            let (low, high) = widened(low, high);
            Self::linear(axis, low, high, most_steps)
        }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let value = value.clamp(self.low, self.high);
        if self.log {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    pub fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.log)
    }

    fn of_categories(axis: &Axis) -> Self {
        let places = (0..).map(f64::from);
        Self {
            title: title(axis, ""),
            log: false,
            factor: 1.0,
            low: -0.5,
            high: axis.categories.len() as f64 - 0.5,
            ticks: places.zip(axis.categories.iter().cloned()).collect(),
            minor_ticks: Vec::new(),
        }
    }

    fn linear(axis: &Axis, low: f64, high: f64, most_steps: f64) -> Self {
        let step = round_up((high - low) / most_steps.max(2.0));
        let first = (low / step + SLACK).floor() as i64;
        let last = (high / step - SLACK).ceil() as i64;
        let values: Vec<f64> = (first..=last).map(|index| index as f64 * step).collect();
        let (low, high) = (first as f64 * step, last as f64 * step);
        let reach = low.abs().max(high.abs());
        // One prefix less where that saves decimals: 0 to 1,500 kB, but 0 to 6 MB.
        let (prefix, factor) = prefix(&axis.unit, reach / 2.0);
        let label = |value: f64| linear_label(value / factor, step / factor, reach / factor);
        Self {
            title: title(axis, prefix),
            log: false,
            factor,
            low,
            high,
            ticks: values.iter().map(|&value| (value, label(value))).collect(),
            minor_ticks: Vec::new(),
        }
    }

    fn logarithmic(axis: &Axis, low: f64, high: f64, most_steps: f64) -> Self {
        let decades = (high / low).log10();
        let marked: &[i32] = if 3.0 * decades < most_steps {
            &[1, 2, 5]
        } else {
            &[1]
        };
        let exponents = low.log10().floor() as i32 - 1..=high.log10().ceil() as i32 + 1;
        let multiples = |digits: &[i32]| -> Vec<(i32, i32, f64)> {
            let of = |e| {
                digits
                    .iter()
                    .map(move |&d| (d, e, f64::from(d) * 10f64.powi(e)))
            };
            exponents.clone().flat_map(of).collect()
        };
        let ends: Vec<f64> = multiples(&[1, 2, 5]).iter().map(|end| end.2).collect();
        let mut first = ends.partition_point(|&end| end <= low * (1.0 + SLACK)) - 1;
        let mut last = ends.partition_point(|&end| end < high * (1.0 - SLACK));
        if first >= last {
            (first, last) = (first - 1, first + 1);
        }
        let (low, high) = (ends[first], ends[last]);
        let (prefix, factor) = prefix(&axis.unit, low * 10.0 * (1.0 - SLACK));
        let shift = factor.log10().round() as i32;
        let stride = (decades / most_steps.max(2.0)).ceil().max(1.0) as i32;
        let is_shown = |tick: &(i32, i32, f64)| (low..=high).contains(&tick.2);
        let is_plain = high / factor < 1.5e5 && low / factor > 1e-4;
        let mut scale = Self {
            title: title(axis, prefix),
            log: true,
            factor,
            low,
            high,
            ticks: Vec::new(),
            minor_ticks: Vec::new(),
        };
        let digits = multiples(&[1, 2, 3, 4, 5, 6, 7, 8, 9]);
        for (digit, exponent, value) in digits.into_iter().filter(is_shown) {
            if marked.contains(&digit) && exponent % stride == 0 {
                let label = power_label(digit, exponent - shift, is_plain);
                scale.ticks.push((value, label));
            } else if stride == 1 {
                scale.minor_ticks.push(value);
            }
        }
        scale
    }
}

/// The least and the greatest of `values`.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let ranges = values.into_iter().map(|value| (value, value));
    ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

fn widened(low: f64, high: f64) -> (f64, f64) {
    let reach = low.abs().max(high.abs());
    if reach < LARGEST.recip() {
        (0.0, 1.0)
    } else if high - low < reach * NARROWEST {
        (low - reach / 10.0, high + reach / 10.0)
    } else {
        (low, high)
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `value`.
pub(crate) fn round_up(value: f64) -> f64 {
    let power = 10f64.powi(value.log10().floor() as i32);
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
    let enough = steps.find(|step| *step >= value * (1.0 - SLACK));
    enough.unwrap_or(10.0 * power)
}

/// The prefix of `unit` that suits `value`, and what it stands for.
pub(crate) fn prefix(unit: &str, value: f64) -> (&'static str, f64) {
    let thousands = (value.log10() / 3.0).floor().clamp(-3.0, 4.0) as i32;
    if value > 0.0 && unit == "s" && thousands < 0 {
        (SMALL_PREFIXES[-thousands as usize], 1e3f64.powi(thousands))
    } else if (unit.starts_with('B') || unit.starts_with("bit")) && thousands > 0 {
        (LARGE_PREFIXES[thousands as usize], 1e3f64.powi(thousands))
    } else {
        ("", 1.0)
    }
}

fn title(axis: &Axis, prefix: &str) -> String {
    match axis.unit.as_str() {
        "" => axis.title.clone(),
        unit => format!("{} ({prefix}{unit})", axis.title),
    }
}

/// `value` with `decimals` places, grouped digits and a true minus sign.
pub(crate) fn decimal(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let whole = text.find('.').unwrap_or(text.len());
    for at in (1..whole).rev().filter(|at| (whole - at) % 3 == 0) {
        text.insert(at, ',');
    }
    let is_zero = text.chars().all(|c| matches!(c, '0' | '.'));
    let sign = if value < 0.0 && !is_zero { "−" } else { "" };
    format!("{sign}{text}")
}

/// The decimal places that give `value` three significant digits.
pub(crate) fn places(value: f64) -> usize {
    if value == 0.0 {
        return 0;
    }
    (2.0 - value.abs().log10().floor()).clamp(0.0, 12.0) as usize
}

/// A tick on an axis whose ticks lie `step` apart and go up to `reach`.
fn linear_label(value: f64, step: f64, reach: f64) -> String {
    let scaled = |factor: f64| {
        let decimals = (-(step / factor).log10() - SLACK).ceil().max(0.0);
        decimal(value / factor, decimals as usize)
    };
    let exponent = (reach.log10() + SLACK).floor() as i32;
    match exponent {
        _ if value == 0.0 => "0".to_owned(),
        -4..5 => scaled(1.0),
        5..15 => scaled(1e3f64.powi(exponent / 3)) + LARGE_PREFIXES[exponent as usize / 3],
        _ => scaled(10f64.powi(exponent)) + "×" + &power_label(1, exponent, false),
    }
}

/// `digit` times ten to the `exponent`.
fn power_label(digit: i32, exponent: i32, is_plain: bool) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    if is_plain {
        let value = f64::from(digit) * 10f64.powi(exponent);
        return decimal(value, (-exponent).max(0) as usize);
    }
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    let raised: String = exponent.to_string().chars().map(raise).collect();
    match digit {
        1 => format!("10{raised}"),
        _ => format!("{digit}×10{raised}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> String {
        let scale = Scale::fit(&axis, values, &[], 5.0);
        let labels: Vec<&str> = scale.ticks.iter().map(|tick| tick.1.as_str()).collect();
        format!("{}: {}", scale.title, labels.join(" "))
    }

    #[test]
    fn ticks_are_round_and_units_get_prefixes() {
        let axis = |unit| Axis::new("v").unit(unit);
        for (unit, values, expected) in [
            ("", [0.0, 0.3], "v: 0 0.1 0.2 0.3"),
            ("", [0.0, 0.0], "v: 0 0.2 0.4 0.6 0.8 1.0"),
            ("", [-9e3, 1e4], "v: −10,000 −5,000 0 5,000 10,000"),
            ("", [0.0, 1.4e6], "v: 0 0.5M 1.0M 1.5M"),
            ("s", [0.0, 0.29], "v (ms): 0 100 200 300"),
            ("s", [0.0, 3e3], "v (s): 0 1,000 2,000 3,000"),
            ("bit/s", [0.0, 5.5e6], "v (Mbit/s): 0 2 4 6"),
        ] {
            assert_eq!(labels(axis(unit), &values), expected);
        }
        for (unit, values, expected) in [
            ("", [0.0, 1.0, 900.0], "v: 1 10 100 1,000"),
            ("", [10.0; 3], "v: 5 10 20"),
            ("", [1e3, 1e4, 1e6], "v: 10³ 10⁴ 10⁵ 10⁶"),
            ("s", [0.001, 0.1, 1.0], "v (ms): 1 10 100 1,000"),
            ("", [0.0; 3], "v: 0 0.2 0.4 0.6 0.8 1.0"),
        ] {
            assert_eq!(labels(axis(unit).log(true), &values), expected);
        }
    }

    #[test]
    fn any_two_values_give_a_range_with_a_few_ticks() {
        let sizes = [
            0.0,
            5e-324,
            1e-200,
            1e-7,
            0.1,
            1.0,
            1.0 + 1e-8,
            7e9,
            f64::MAX,
        ];
        let values = || sizes.into_iter().flat_map(|size| [size, -size]);
        for (a, b) in values().flat_map(|a| values().map(move |b| (a, b))) {
            for log in [false, true] {
                let scale = Scale::fit(&Axis::new("").log(log), &[a, b], &[], 5.0);
                assert!((2..=9).contains(&scale.ticks.len()), "{a} {b}: {scale:?}");
                assert!((0.0..=1.0).contains(&scale.share(a)), "{a} {b}: {scale:?}");
            }
        }
    }
}
