//! A sequence diagram: a line down for each host, and an arrow across for each message.

use overlaysim_traces::{Cell, table_bytes};
use overlaysim_units::Time;
use plotters::style::RGBColor;

use crate::picture::{Align, MARGIN, Picture, PrintSize};
use crate::scale::decimal;
use crate::style::{LABEL, NOTE, Pen, THIN, TICK};

const ROW_HEIGHT: f64 = 13.0;
/// Wide enough for times of up to 1,000 s.
const COLUMN_WIDTH: f64 = 42.0;
const HEAD_LENGTH: f64 = 4.5;
const HEAD_WIDTH: f64 = 1.8;
const CROSS: f64 = 2.5;
const LIFELINE: RGBColor = RGBColor(205, 205, 205);
const HEADINGS: [&str; 3] = ["Sent", "Arrived", "Queued"];

/// One message, or one lost packet. Times count from the first message.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Arrow {
    pub from: u32,
    pub to: u32,
    pub kind: String,
    pub sent: Time,
    /// When it arrived, or why it was lost.
    pub arrival: Result<Time, String>,
    /// The time that it waited in the queues of links, if that is known.
    pub queued: Option<Time>,
}

#[derive(Debug)]
pub(crate) struct Sequence {
    /// From left to right, each with its name.
    pub hosts: Vec<(u32, String)>,
    /// In order of sending. Those that are marked are drawn.
    pub arrows: Vec<(Arrow, bool)>,
    pub note: String,
}

fn milliseconds(time: Time) -> String {
    const DECIMALS: usize = 2;
    decimal(1e3 * time.secs_f64(), DECIMALS)
}

impl Sequence {
    pub fn picture(&self) -> Picture {
        let mut picture = Picture::new(PrintSize::TWO_COLUMNS);
        let drawn = || {
            self.arrows
                .iter()
                .filter(|marked| marked.1)
                .map(|marked| &marked.0)
        };
        let baseline = MARGIN + LABEL.size;
        let top = baseline + LABEL.line_height();
        let bottom = top + ROW_HEIGHT * (drawn().count() as f64 + 0.5);
        for (host, name) in &self.hosts {
            let (x, name) = (self.x(*host), LABEL.shorten(name, self.spacing()));
            picture.text(&name, (x, baseline), Align::Middle, LABEL);
            picture.line(vec![(x, baseline + MARGIN), (x, bottom)], THIN, LIFELINE);
        }
        for (column, heading) in HEADINGS.iter().enumerate() {
            let right = column_right(column);
            picture.text(heading, (right, baseline), Align::End, LABEL);
            picture.text("(ms)", (right, top - 1.0), Align::End, TICK);
        }
        for (row, arrow) in (1..).zip(drawn()) {
            self.draw(
                &mut picture,
                arrow,
                top + ROW_HEIGHT * f64::from(row) - MARGIN,
            );
        }
        picture.height = bottom + MARGIN;
        picture.paragraph(&self.note, Align::Start, NOTE);
        picture.height += MARGIN / 2.0;
        picture.numbers = self.numbers();
        picture
    }

    fn spacing(&self) -> f64 {
        let room = PrintSize::TWO_COLUMNS.width() - column_right(HEADINGS.len() - 1) - 2.0 * MARGIN;
        room / self.hosts.len() as f64
    }

    fn x(&self, host: u32) -> f64 {
        let place = self.hosts.iter().position(|known| known.0 == host);
        let place = place.expect("both ends of an arrow have a line") as f64;
        column_right(HEADINGS.len() - 1) + MARGIN + (place + 0.5) * self.spacing()
    }

    fn draw(&self, picture: &mut Picture, arrow: &Arrow, y: f64) {
        let arrived = arrow
            .arrival
            .as_ref()
            .map_or("lost".to_owned(), |&time| milliseconds(time));
        let queued = arrow.queued.map_or("–".to_owned(), milliseconds);
        for (column, text) in [milliseconds(arrow.sent), arrived, queued]
            .iter()
            .enumerate()
        {
            let at = (column_right(column), y + TICK.cap_height() / 2.0);
            picture.text(text, at, Align::End, TICK);
        }
        let (start, end) = (self.x(arrow.from), self.x(arrow.to));
        let back = (start - end).signum();
        let label = match &arrow.arrival {
            Ok(_) => {
                let base = end + back * HEAD_LENGTH;
                picture.line(vec![(start, y), (base, y)], THIN, Pen(0).colour());
                let head = vec![(end, y), (base, y - HEAD_WIDTH), (base, y + HEAD_WIDTH)];
                picture.area(head, Pen(0).colour());
                arrow.kind.clone()
            }
            Err(cause) => {
                let (pen, x) = (Pen(1), end + back * 3.0 * CROSS);
                pen.line(picture, &[(start, y), (x, y)]);
                for slope in [-CROSS, CROSS] {
                    picture.line(
                        vec![(x - CROSS, y - slope), (x + CROSS, y + slope)],
                        THIN,
                        pen.colour(),
                    );
                }
                format!("{} ({cause})", arrow.kind)
            }
        };
        let label = NOTE.shorten(&label, (start - end).abs() + self.spacing());
        picture.text(
            &label,
            (start.midpoint(end), y - MARGIN),
            Align::Middle,
            NOTE,
        );
    }

    fn numbers(&self) -> Vec<u8> {
        let mut rows = Vec::new();
        for (arrow, is_drawn) in &self.arrows {
            let arrival = arrow.arrival.as_ref();
            rows.push(vec![
                arrow.from.into(),
                arrow.to.into(),
                arrow.kind.as_str().into(),
                arrow.sent.into(),
                arrival.ok().copied().into(),
                arrow.queued.into(),
                arrival.err().map(String::as_str).into(),
                Cell::from(*is_drawn),
            ]);
        }
        let columns = [
            "from",
            "to",
            "type",
            "sent_s",
            "arrived_s",
            "queued_s",
            "lost",
            "drawn",
        ];
        table_bytes(&columns, &rows)
    }
}

fn column_right(column: usize) -> f64 {
    MARGIN + COLUMN_WIDTH * (column + 1) as f64
}
