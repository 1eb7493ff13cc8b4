//! Reads text and tables as people save them.
//!
//! Every file that the simulator reads passes through [`read_text`], which unpacks and decodes it.
//! A [`Table`] then finds the header, the delimiter and the decimal mark. Errors name the file, the
//! line and the cause. Warnings are returned, never printed.
//!
//! ```
//! use overlaysim_input::{Column, Table, Text};
//! use overlaysim_units::Time;
//!
//! let text = Text::decode("links.csv", b"Lab network\r\nTo;From;Delay (ms)\r\nb;a;1,5\r\n".to_vec())?;
//! let columns = [
//!     Column::required("a", &["from"]),
//!     Column::required("b", &["to"]),
//!     Column::optional("delay_ms", &[]),
//! ];
//! let mut table = Table::new(&text, &columns)?;
//! let row = table.next_row()?.expect("there is one row");
//! assert_eq!((row.line(), row.text("a")?), (3, "a"));
//! assert_eq!(row.quantity::<Time>("delay_ms", "ms")?, Time::from_micros(1_500));
//! # Ok::<(), overlaysim_input::InputError>(())
//! ```

mod cells;
mod error;
mod header;
mod ignored;
pub mod limits;
#[doc(hidden)]
pub mod mutation;
mod names;
mod number;
mod packing;
mod row;
mod table;
mod text;

pub use error::{InputError, lookalikes, nearest, quoted};
pub use header::Column;
pub use number::Notation;
pub use row::Row;
pub use table::Table;
pub use text::{Text, read_text};
#[doc(hidden)]
pub use {
    cells::{is_comment, is_error_value, is_missing},
    ignored::{Ignored, counted, listed},
    names::{Numbering, heading_key, name_key},
};
