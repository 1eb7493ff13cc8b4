//! Turning the rows of a run's files back into records.

use std::path::Path;

use overlaysim_input::{Column, InputError, Row, quoted, read_text};
use overlaysim_units::Time;

use crate::records::{
    FlowRecord, LinkRecord, MessageRecord, NodeRecord, Outcome, PeerRecord, QueryRecord, Via,
};
use crate::seconds::{NetworkSecond, Second};
use crate::table::{NANOS_PER_SECOND, TEXT_MARK};

/// Passes each row of the file at `path`, which must have every one of `columns`, to `visit`.
pub(crate) fn read_rows(
    path: &Path,
    columns: &[&str],
    mut visit: impl FnMut(&Row<'_>) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let contents = read_text(path)?;
    if !contents.warnings().is_empty() {
        let cause = "was written as UTF-8, but its encoding has changed; save it as UTF-8";
        return Err(contents.error(None, cause));
    }
    let required = columns.iter().map(|name| Column::required(name, &[]));
    let mut table = overlaysim_input::Table::new(&contents, &required.collect::<Vec<_>>())?;
    while let Some(row) = table.next_row()? {
        visit(&row)?;
    }
    Ok(())
}

/// A text as it was before it was kept from becoming a formula.
pub(crate) fn text<'a>(row: &Row<'a>, column: &str) -> &'a str {
    let written = row.optional_text(column).unwrap_or_default();
    written.strip_prefix(TEXT_MARK).unwrap_or(written)
}

/// A time in seconds. The float is exact to a nanosecond below `EXACT_SECONDS`, and much faster.
fn optional_time(row: &Row<'_>, column: &str) -> Result<Option<Time>, InputError> {
    const EXACT_SECONDS: f64 = 1e6;
    match row.optional_number(column) {
        Ok(None) => Ok(None),
        Ok(Some(seconds)) if (0.0..EXACT_SECONDS).contains(&seconds) => {
            let nanos = (seconds * NANOS_PER_SECOND as f64).round();
            Ok(Some(Time::from_nanos(nanos as u64)))
        }
        _ => row.optional_quantity(column, "s"),
    }
}

pub(crate) fn time(row: &Row<'_>, column: &str) -> Result<Time, InputError> {
    optional_time(row, column)?.map_or_else(|| row.quantity(column, "s"), Ok)
}

/// The one of `choices` whose `name` is in the cell.
fn choice<T: Copy>(
    row: &Row<'_>,
    column: &str,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Result<T, InputError> {
    let written = row.text(column)?;
    let mut choices = choices.iter().copied();
    let names = choices.clone().map(name);
    let found = choices.find(|&choice| name(choice).eq_ignore_ascii_case(written));
    found.ok_or_else(|| {
        let (written, names) = (quoted(written), names.collect::<Vec<_>>().join(", "));
        row.error(format!("`{column}`: {written} is not one of {names}"))
    })
}

pub(crate) fn query<'a>(row: &Row<'a>) -> Result<QueryRecord<'a>, InputError> {
    let via = |_| choice(row, "via", &Via::ALL, Via::name);
    Ok(QueryRecord {
        query: row.integer("query")?,
        time: time(row, "time_s")?,
        peer: row.integer("peer")?,
        object: row.optional_integer("object")?,
        key: text(row, "key"),
        outcome: choice(row, "outcome", &Outcome::ALL, Outcome::name)?,
        holder: row.optional_integer("holder")?,
        via: row.optional_text("via").map(via).transpose()?,
        hops: row.optional_integer("hops")?,
        response: optional_time(row, "response_s")?,
        direct: optional_time(row, "direct_s")?,
        complete: optional_time(row, "complete_s")?,
        bytes: row.optional_integer("bytes")?,
    })
}

pub(crate) fn second(row: &Row<'_>) -> Result<Second, InputError> {
    Ok(Second {
        start: time(row, "time_s")?,
        span: row.quantity("span_s", "s")?,
        queries: row.integer("queries")?,
        decided: row.integer("decided")?,
        answered: row.integer("answered")?,
        hits: row.integer("hits")?,
        response_mean: row.optional_number("response_mean_s")?,
        network: NetworkSecond {
            peers_online: row.integer("peers_online")?,
            content_bytes: row.integer("content_bytes")?,
            peer_queries: row.integer("peer_queries")?,
            messages: row.integer("messages")?,
            control_bytes: row.integer("control_bytes")?,
            upkeep_bytes: row.integer("upkeep_bytes")?,
            distribution_bytes: row.integer("distribution_bytes")?,
            packet_hops: row.integer("packet_hops")?,
            packets_dropped: row.integer("packets_dropped")?,
        },
    })
}

pub(crate) fn peer<'a>(row: &Row<'a>) -> Result<PeerRecord<'a>, InputError> {
    let flag_name = |flag| if flag { "true" } else { "false" };
    Ok(PeerRecord {
        peer: row.integer("peer")?,
        host: text(row, "host"),
        overlay_id: text(row, "overlay_id"),
        role: text(row, "role"),
        group: text(row, "group"),
        online: choice(row, "online", &[true, false], flag_name)?,
        queries_received: row.integer("queries_received")?,
        bytes_sent: row.integer("bytes_sent")?,
        bytes_received: row.integer("bytes_received")?,
        stored_bytes: row.integer("stored_bytes")?,
        entries: row.optional_integer("entries")?,
        queries_after_warmup: row.integer("queries_after_warmup")?,
    })
}

pub(crate) fn message<'a>(row: &Row<'a>) -> Result<MessageRecord<'a>, InputError> {
    Ok(MessageRecord {
        kind: text(row, "type"),
        sent: row.integer("sent")?,
        delivered: row.integer("delivered")?,
        bytes: row.integer("bytes")?,
    })
}

pub(crate) fn link<'a>(row: &Row<'a>) -> Result<LinkRecord<'a>, InputError> {
    Ok(LinkRecord {
        from: text(row, "from"),
        to: text(row, "to"),
        packets: row.integer("packets")?,
        bytes: row.integer("bytes")?,
        queue_drops: row.integer("queue_drops")?,
        loss_drops: row.integer("loss_drops")?,
        utilisation: row.optional_number("utilisation")?.unwrap_or(f64::NAN),
    })
}

pub(crate) fn flow<'a>(row: &Row<'a>) -> Result<FlowRecord<'a>, InputError> {
    Ok(FlowRecord {
        id: text(row, "id"),
        sent_packets: row.integer("sent_packets")?,
        received_packets: row.optional_integer("received_packets")?,
        received_bytes: row.integer("received_bytes")?,
        mean_delay: optional_time(row, "mean_delay_s")?,
        completion: optional_time(row, "completion_s")?,
    })
}

pub(crate) fn node<'a>(row: &Row<'a>) -> Result<NodeRecord<'a>, InputError> {
    Ok(NodeRecord {
        node: text(row, "node"),
        kind: text(row, "kind"),
        position: row.optional_number("x")?.zip(row.optional_number("y")?),
    })
}
