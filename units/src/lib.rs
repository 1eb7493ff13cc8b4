//! Quantities with units, distributions of them, and reproducible random streams.
//!
//! ```
//! use overlaysim_units::{Bandwidth, Size, Time};
//!
//! let delay: Time = "20ms".parse()?;
//! let rate: Bandwidth = "1.5 Mbit/s".parse()?;
//! assert_eq!(delay, Time::from_millis(20));
//! assert_eq!(rate.bits_per_second(), 1_500_000);
//! assert_eq!("64KiB".parse::<Size>()?.bytes(), 65_536);
//! assert!("20".parse::<Time>().is_err(), "a bare number has no unit");
//! # Ok::<(), overlaysim_units::QuantityError>(())
//! ```

mod bandwidth;
mod distribution;
mod invalid;
mod quantity;
pub mod random;
mod size;
mod text;
mod time;

pub use bandwidth::Bandwidth;
pub use distribution::{Distribution, Law};
pub use invalid::Invalid;
pub use quantity::{Quantity, QuantityError};
pub use size::Size;
pub use time::Time;
