//! The random failures of a [`Chaos`](super::Chaos) scenario, as TOML.

use std::ops::Range;

use overlaysim_units::random::Stream;
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

/// Failures happen within these seconds.
pub const STORM: Range<u64> = 60..300;
const HEAVY_LOSS_SECONDS: u64 = 60;

/// The `[churn]` and `[[fault]]` tables for a run of `peers`.
pub fn tables(random: &mut Stream, peers: u32) -> String {
    let mut text = String::new();
    if random.random_bool(0.7) {
        text += &churn(random);
    }
    for _ in 0..random.random_range(1..=4) {
        text += &fault(random);
    }
    if random.random_bool(0.25) {
        text += &shrink_to_one_peer(random, peers);
    }
    text
}

/// For half of the seeds, a `[[fault]]` of 30 to 70% loss for a minute or more.
pub fn heavy_loss(random: &mut Stream) -> String {
    if random.random() {
        return String::new();
    }
    let at = random.random_range(STORM.start..=STORM.end - HEAVY_LOSS_SECONDS);
    let until = random.random_range(at + HEAVY_LOSS_SECONDS..=STORM.end);
    let percent = random.random_range(30..=70);
    format!(
        "\n[[fault]]\nat = \"{at}s\"\nkind = \"loss\"\nfraction = 0.{percent}\nuntil = \"{until}s\"\n"
    )
}

fn churn(random: &mut Stream) -> String {
    let (uptime, downtime) = (random.random_range(30..400), random.random_range(2..80));
    let graceful = [0.0, 0.5, 1.0].choose(random).expect("there is a choice");
    format!(
        "\n[churn]\nuptime = {{ dist = \"exponential\", mean = \"{uptime}s\" }}\n\
         downtime = {{ dist = \"exponential\", mean = \"{downtime}s\" }}\n\
         graceful = {graceful:?}\nstart = \"{}s\"\nuntil = \"{}s\"\n",
        STORM.start, STORM.end,
    )
}

fn fault(random: &mut Stream) -> String {
    let at = random.random_range(STORM);
    let until = format!("until = \"{}s\"", random.random_range(at + 1..=STORM.end));
    let fraction = format!("fraction = 0.{}", random.random_range(1..=7));
    let by = if random.random() {
        "by = \"peer\""
    } else {
        "by = \"stub-domain\""
    };
    let server = ["bootstrap", "origin", "rendezvous"]
        .choose(random)
        .expect("there is a choice");
    let what = match random.random_range(0..9) {
        0 => format!(
            "kind = \"crash\"\n{fraction}\ngraceful = {}",
            random.random::<bool>()
        ),
        1 | 2 => format!("kind = \"crash\"\n{fraction}\n{by}\n{until}"),
        3 => format!("kind = \"crash\"\nrole = \"{server}\"\n{until}"),
        4..=6 => format!(
            "kind = \"partition\"\n{fraction}\n{by}\none_way = {}\n{until}",
            random.random_bool(0.3)
        ),
        7 => format!("kind = \"link-down\"\nfraction = 0.2\n{until}"),
        _ => format!(
            "kind = \"loss\"\nfraction = 0.{:02}\n{until}",
            random.random_range(1..=30)
        ),
    };
    format!("\n[[fault]]\nat = \"{at}s\"\n{what}\n")
}

/// All peers but one go, in up to three waves, and come back together.
fn shrink_to_one_peer(random: &mut Stream, peers: u32) -> String {
    let mut leavers: Vec<u32> = (0..peers).collect();
    leavers.shuffle(random);
    leavers.pop();
    let (mut at, back) = (STORM.start, random.random_range(STORM.end - 100..STORM.end));
    let wave_size = leavers.len().div_ceil(random.random_range(1..=3));
    let waves = leavers.chunks(wave_size).map(|wave| {
        at += random.random_range(0..30);
        let graceful = random.random::<bool>();
        format!(
            "\n[[fault]]\nat = \"{at}s\"\nkind = \"crash\"\npeers = {wave:?}\n\
             graceful = {graceful}\nuntil = \"{back}s\"\n"
        )
    });
    waves.collect()
}
