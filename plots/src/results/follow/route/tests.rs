use super::*;

/// Rows as their millisecond, event, link, milliseconds in its queue, and detail.
fn arrows(rows: &[(u64, &str, &str, Option<u64>, &str)]) -> Vec<String> {
    let mut route = Route::default();
    for (row, &(time, event, link, wait, detail)) in rows.iter().enumerate() {
        let step = StepRecord {
            time: Time::from_millis(time),
            event,
            link: (link, link),
            queue_delay: wait.map(Time::from_millis),
            detail,
            ..StepRecord::default()
        };
        route.take(row, &step);
    }
    let describe = |(_, arrow): (usize, Arrow)| {
        let end = (arrow.arrival).map_or_else(|cause| cause, |time| time.to_string());
        let queued = arrow.queued.map_or("?".to_owned(), |time| time.to_string());
        format!("{} {} {end} {queued}", arrow.kind, arrow.sent)
    };
    route.arrows().into_iter().map(describe).collect()
}

#[test]
fn packets_on_one_route_keep_their_own_waits_and_fates() {
    let found = arrows(&[
        (1, "send", "", None, "again"),
        (1, "enqueue", "up", Some(1), "ask"),
        (2, "send", "", None, "only logged"),
        (3, "send", "", None, "again"),
        (3, "enqueue", "up", Some(2), "ask"),
        (4, "send", "", None, "other"),
        (4, "enqueue", "up", Some(4), "tell"),
        (5, "drop", "down", None, "ask: queue"),
        (6, "enqueue", "down", None, "ask"),
        (9, "enqueue", "down", None, "tell"),
        (16, "dequeue", "down", Some(10), "ask"),
        (17, "receive", "", None, "again"),
        (18, "receive", "", None, "only logged here"),
        (29, "dequeue", "down", Some(20), "tell"),
        (30, "receive", "", None, "other"),
    ]);
    let expected = [
        "ask 1ms queue 1ms",
        "ask 3ms 17ms 12ms",
        "tell 4ms 30ms 24ms",
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_long_message_waits_as_long_as_its_last_segment_and_lends_none_to_a_datagram() {
    let found = arrows(&[
        (1, "send", "", None, "long"),
        (1, "enqueue", "up", Some(1), "list"),
        (1, "enqueue", "up", Some(2), "list"),
        (1, "send", "", None, "short"),
        (1, "enqueue", "up", Some(3), "ack"),
        (9, "receive", "", None, "short"),
        (12, "enqueue", "up", Some(4), "list"),
        (12, "enqueue", "up", Some(5), "list"),
        (22, "receive", "", None, "long"),
    ]);
    assert_eq!(found, ["ack 1ms 9ms 3ms", "list 1ms 22ms 5ms"]);
}

#[test]
fn a_wait_that_could_be_another_messages_is_left_open() {
    let found = arrows(&[
        (1, "send", "", None, "first"),
        (2, "send", "", None, "second"),
        (10, "enqueue", "up", Some(1), "list"),
        (10, "enqueue", "up", Some(2), "list"),
        (10, "enqueue", "up", Some(3), "list"),
        (20, "receive", "", None, "first"),
        (21, "receive", "", None, "second"),
    ]);
    assert_eq!(found, ["list 1ms 20ms ?", "list 2ms 21ms 3ms"]);
}

#[test]
fn a_copy_that_is_lost_or_still_queued_does_not_stand_for_the_original() {
    let found = arrows(&[
        (1, "send", "", None, "slow"),
        (1, "enqueue", "up", Some(500), "ask"),
        (201, "drop", "", None, "ask: loss"),
        (401, "enqueue", "up", Some(700), "ask"),
        (510, "receive", "", None, "slow"),
    ]);
    assert_eq!(found, ["ask 201ms loss 0s", "ask 1ms 510ms 500ms"]);
}

#[test]
fn a_message_that_is_under_way_at_the_end_is_listed() {
    let found = arrows(&[
        (1, "send", "", None, "only logged"),
        (2, "send", "", None, "late"),
        (2, "enqueue", "up", Some(1), "ask"),
    ]);
    assert_eq!(found, ["ask 2ms not received ?"]);
}
