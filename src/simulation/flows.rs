//! Reading the flows of `[traffic]`, and placing them on an underlay.

use std::path::{Path, PathBuf};

use overlaysim_input::{Column, InputError, Row, Table, Text, name_key, quoted, read_text};
use overlaysim_sim::{Endpoint, Flow, FlowKind, PeerId, TCP_HEADER_BYTES, UDP_HEADER_BYTES};
use overlaysim_underlay::{NodeId, Routes};
use overlaysim_units::{Bandwidth, Time};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_FLOWS: usize = 2_000_000;
const GREATEST_RATE: Bandwidth = Bandwidth::from_mbps(1_000_000);
const MOST_TCP_BYTES: u64 = 1 << 50;
const COLUMNS: [Column<'static>; 9] = [
    Column::required("id", &["flow"]),
    Column::required("kind", &["protocol"]),
    Column::required("src", &["source", "from"]),
    Column::required("dst", &["destination", "to"]),
    Column::required("start_s", &[]),
    Column::optional("stop_s", &[]),
    Column::required("packet_bytes", &[]),
    Column::optional("rate_bps", &[]),
    Column::optional("bytes", &[]),
];

#[derive(Debug)]
struct Entry {
    line: usize,
    id: String,
    ends: [String; 2],
    start: Time,
    packet_bytes: u16,
    kind: FlowKind,
}

/// A flow in a simulation.
pub(super) struct PlacedFlow {
    pub id: String,
    pub flow: Flow,
    /// The receiver has the next address.
    pub sender: PeerId,
}

/// Flows whose ends are still names.
#[derive(Debug)]
pub(super) struct FlowFile {
    path: PathBuf,
    entries: Vec<Entry>,
    pub warnings: Vec<String>,
}

impl FlowFile {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(&read_text(path)?)
    }

    fn parse(text: &Text) -> Result<Self, InputError> {
        let mut table = Table::new(text, &COLUMNS)?;
        let warnings = [text.warnings(), &table.warnings()].concat();
        let (mut entries, mut ids) = (Vec::new(), FxHashSet::default());
        while let Some(row) = table.next_row()? {
            let entry = read_entry(&row)?;
            if !ids.insert(entry.id.clone()) {
                return Err(row.error(format!("another flow has the id {}", quoted(&entry.id))));
            } else if entries.len() == MOST_FLOWS {
                return Err(row.error(format!("there are more than {MOST_FLOWS} flows")));
            }
            entries.push(entry);
        }
        if entries.is_empty() {
            return Err(text.error(None, "there are no flows"));
        }
        Ok(Self {
            path: text.path().to_owned(),
            entries,
            warnings,
        })
    }

    /// Adds the two ends of each flow to `endpoints`.
    pub fn place(
        &self,
        routes: &Routes,
        endpoints: &mut Vec<Endpoint>,
    ) -> Result<Vec<PlacedFlow>, InputError> {
        let mut placed = Vec::new();
        for (id, flow) in self.resolve(routes)? {
            let sender = PeerId(endpoints.len() as u32);
            endpoints.extend(flow.endpoints(sender));
            placed.push(PlacedFlow { id, flow, sender });
        }
        Ok(placed)
    }

    /// Each flow with its id. An end is a node's name, or `peer:N` for the host of peer N.
    pub fn resolve(&self, routes: &Routes) -> Result<Vec<(String, Flow)>, InputError> {
        let underlay = routes.underlay();
        let names = underlay
            .graph
            .node_indices()
            .map(|node| (name_key(&underlay.name(node)).into_owned(), node));
        let nodes: FxHashMap<_, NodeId> = names.collect();
        let host = |name: &str| {
            let peer: usize = name.strip_prefix("peer:")?.parse().ok()?;
            underlay.peer_hosts.get(peer)
        };
        let resolve = |entry: &Entry| {
            let error = |cause: String| InputError::new(&self.path, Some(entry.line), cause);
            let node = |name: &String| {
                let found = nodes.get(&*name_key(name)).or_else(|| host(name)).copied();
                found.ok_or_else(|| error(format!("the underlay has no node {}", quoted(name))))
            };
            let (from, to) = (node(&entry.ends[0])?, node(&entry.ends[1])?);
            if from == to {
                return Err(error("src and dst are the same node".to_owned()));
            }
            if routes.delay(from, to).is_none() {
                return Err(error("no path leads from src to dst".to_owned()));
            }
            let flow = Flow::new(from, to, entry.start, entry.packet_bytes, entry.kind);
            Ok((entry.id.clone(), flow))
        };
        self.entries.iter().map(resolve).collect()
    }
}

fn read_entry(row: &Row<'_>) -> Result<Entry, InputError> {
    let start = row.quantity("start_s", "s")?;
    let (kind, header) = match row.text("kind")?.to_lowercase().as_str() {
        "udp" => (read_udp(row, start)?, UDP_HEADER_BYTES),
        "tcp" => match row.integer("bytes")? {
            bytes @ 1..=MOST_TCP_BYTES => (FlowKind::Tcp { bytes }, TCP_HEADER_BYTES),
            _ => return Err(row.error(format!("bytes must be from 1 to {MOST_TCP_BYTES}"))),
        },
        other => {
            return Err(row.error(format!("kind is {}, but must be udp or tcp", quoted(other))));
        }
    };
    let size = u16::try_from(row.integer::<u64>("packet_bytes")?)
        .ok()
        .filter(|&size| size > header);
    let cause = || {
        format!(
            "packet_bytes includes {header} of headers, and must be from {} to 65535",
            header + 1
        )
    };
    Ok(Entry {
        line: row.line(),
        id: row.text("id")?.to_owned(),
        ends: [row.text("src")?.to_owned(), row.text("dst")?.to_owned()],
        start,
        packet_bytes: size.ok_or_else(|| row.error(cause()))?,
        kind,
    })
}

fn read_udp(row: &Row<'_>, start: Time) -> Result<FlowKind, InputError> {
    let stop: Time = row.quantity("stop_s", "s")?;
    let rate: Bandwidth = row.quantity("rate_bps", "bps")?;
    if stop < start {
        return Err(row.error("stop_s is before start_s"));
    } else if rate.bits_per_second() == 0 || rate > GREATEST_RATE {
        return Err(row.error(format!(
            "rate_bps must be above 0 and at most {GREATEST_RATE}"
        )));
    }
    Ok(FlowKind::Udp { stop, rate })
}

#[cfg(test)]
mod tests {
    use super::*;
    use overlaysim_input::mutation;

    const SAMPLE: &str = "id,kind,src,dst,start_s,stop_s,packet_bytes,rate_bps,bytes\n\
                          a,udp,0,1,0.1,2.5,1000,80000,0\nb,tcp,1,0,1,0,1040,0,5000\n";

    fn parse(bytes: impl Into<Vec<u8>>) -> Result<FlowFile, InputError> {
        FlowFile::parse(&Text::decode("flows.csv", bytes.into())?)
    }

    /// Whatever is accepted must be something that the engine can run.
    fn fuzz(campaign: (u64, u64)) {
        mutation::feed(SAMPLE.as_bytes(), campaign, |bytes| {
            for entry in parse(bytes).iter().flat_map(|file| &file.entries) {
                assert!(match entry.kind {
                    FlowKind::Udp { stop, rate } =>
                        stop >= entry.start && rate.bits_per_second() > 0,
                    FlowKind::Tcp { bytes } => bytes > 0 && entry.packet_bytes > TCP_HEADER_BYTES,
                    _ => false,
                });
            }
        });
    }

    #[test]
    fn a_bad_row_is_blamed_by_line() {
        for (good, bad, line, cause) in [
            ("udp", "icmp", 2, "udp or tcp"),
            ("2.5", "0", 2, "before"),
            ("1040", "40", 3, "headers"),
            ("b,", "a,", 3, "another flow"),
        ] {
            let error = parse(SAMPLE.replace(good, bad)).unwrap_err();
            assert!(
                error.line == Some(line) && error.cause.contains(cause),
                "{error}"
            );
        }
    }

    #[test]
    fn damaged_files_are_read_or_refused() {
        fuzz((1, 200));
    }

    #[test]
    #[ignore = "long"]
    fn fuzz_campaign() {
        fuzz(mutation::campaign());
    }
}
