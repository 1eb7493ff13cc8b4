//! The requests of a log, in whatever form its file has them.

use overlaysim_input::{Numbering, is_error_value, quoted};
use overlaysim_units::Size;

pub(super) const LARGEST_OBJECT: Size = Size::from_bytes(1_000_000_000_000);

/// A request as its file has it.
#[derive(Debug)]
pub(super) struct Line {
    pub seconds: f64,
    pub client: Option<u32>,
    pub object: u32,
}

/// A log as its file has it.
#[derive(Debug, Default)]
pub(super) struct Recording {
    pub objects: Numbering,
    pub clients: Numbering,
    /// For each object, the least and the greatest of its sizes above 0.
    pub sizes: Vec<Option<(Size, Size)>>,
    pub requests: Vec<Line>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    /// Warnings that already name the file.
    pub warnings: Vec<String>,
}

impl Recording {
    /// Sorts the requests by time, and returns how many were earlier than the one before.
    pub fn sort(&mut self) -> usize {
        let pairs = self.requests.windows(2);
        let backward = pairs
            .filter(|pair| pair[1].seconds < pair[0].seconds)
            .count();
        self.requests
            .sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        backward
    }

    pub fn add(
        &mut self,
        seconds: f64,
        client: Option<&str>,
        object: &str,
        size: Option<Size>,
    ) -> Result<(), String> {
        if size > Some(LARGEST_OBJECT) {
            return Err(format!(
                "an object is larger than the limit of {LARGEST_OBJECT}"
            ));
        }
        if is_error_value(object) {
            return Err(format!(
                "{} is a spreadsheet's error, not an object",
                quoted(object)
            ));
        }
        let object = self.objects.number(object);
        if object as usize == self.sizes.len() {
            self.sizes.push(None);
        }
        if let Some(size) = size.filter(|size| size.bytes() > 0) {
            let (least, greatest) = self.sizes[object as usize].get_or_insert((size, size));
            (*least, *greatest) = (size.min(*least), size.max(*greatest));
        }
        let client = client
            .filter(|name| !is_error_value(name))
            .map(|client| self.clients.number(client));
        self.requests.push(Line {
            seconds,
            client,
            object,
        });
        Ok(())
    }
}
