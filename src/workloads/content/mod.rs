//! The workloads in which users download objects: `peer-behaviour`, which draws what they ask for,
//! and `trace`, which replays a log.

mod catalogue;
mod holdings;
pub(super) mod log;
mod script;
mod settings;
mod stock;

use std::sync::Arc;

use overlaysim_protocols::harness::{self, Command, Record};
use overlaysim_protocols::range::RangeResult;
use overlaysim_protocols::{ObjectId, PeerId, QueryId, Request, WorkloadKind};
use overlaysim_traces::{Caution, QueryRecord, RunWriter};
use overlaysim_units::random::Stream;
use overlaysim_units::{Invalid, Time};

use self::catalogue::Catalogue;
use self::holdings::Holdings;
use self::log::RequestLog;
use self::script::Script;
pub use self::settings::{ContentSettings, FlashCrowd, UserClass};
use self::stock::Stock;
use super::{
    Claim, Deed, Footing, Kind, LoadError, Loaded, Moved, Outline, Plan, Tables, Truth, Want,
    Workload, lookups,
};
use crate::validation::validate_share;

pub(super) const PEER_BEHAVIOUR: Kind = Kind {
    name: WorkloadKind::PeerBehaviour,
    keys: &[
        "content.objects",
        "content.size",
        "content.zipf",
        "workload.interval",
        "workload.free_rider_share",
    ],
    warms_up: false,
    has_requests: true,
    memory,
    validate: validate_behaviour,
    validate_for: |_, _| Ok(()),
    load: |_| Ok(Loaded::new(|plan, _| Content::drawn(plan))),
};

pub(super) const TRACE: Kind = Kind {
    name: WorkloadKind::Trace,
    keys: &["workload.file", "workload.log", "workload.free_rider_share"],
    warms_up: false,
    has_requests: true,
    memory,
    validate: validate_trace,
    validate_for: |_, _| Ok(()),
    load: load_trace,
};

fn memory(Tables { content, .. }: Tables<'_>, footing: Footing) -> f64 {
    let objects = footing.logged_objects.unwrap_or(content.objects.into());
    footing.copy_bytes * objects as f64 * f64::from(content.copies.max(1)).sqrt()
}

fn validate_behaviour(Tables { content, workload }: Tables<'_>) -> Result<(), Invalid> {
    content
        .validate()
        .map_err(|invalid| invalid.inside("content"))?;
    let is_chosen = workload.kind == WorkloadKind::PeerBehaviour;
    let unused = format!(
        "applies to the peer-behaviour workload, not to {}",
        workload.kind
    );
    for (key, class) in [
        ("workload.sharers", &workload.sharers),
        ("workload.free_riders", &workload.free_riders),
    ] {
        class.validate().map_err(|invalid| invalid.inside(key))?;
        Invalid::unless(is_chosen || *class == UserClass::default(), key, &unused)?;
    }
    let Some(crowd) = &workload.flash_crowd else {
        return Ok(());
    };
    Invalid::unless(is_chosen, "workload.flash_crowd", unused)?;
    validate_share("workload.flash_crowd.fraction", crowd.fraction)?;
    let object = crowd.object.unwrap_or(0);
    Invalid::unless_within(
        "workload.flash_crowd.object",
        object,
        0,
        content.objects - 1,
    )
}

fn validate_trace(Tables { workload, .. }: Tables<'_>) -> Result<(), Invalid> {
    Invalid::unless(
        workload.file.is_some() || workload.kind != WorkloadKind::Trace,
        "workload.kind",
        "the trace workload needs a `file`",
    )?;
    let checked = workload.log.validate();
    checked.map_err(|invalid| invalid.inside("workload.log"))
}

fn load_trace(Tables { workload, .. }: Tables<'_>) -> Result<Loaded, LoadError> {
    let file = workload.file.as_ref().expect("the settings were validated");
    let log = Arc::new(workload.log.read(file)?);
    let replayed = Arc::clone(&log);
    let mut loaded = Loaded::new(move |plan, _| Content::replayed(plan, &replayed));
    loaded.warnings.clone_from(&log.warnings);
    loaded.logged_objects = Some(log.objects.len() as u64);
    loaded.logged_requests = Some(log.requests.len() as u64);
    Ok(loaded)
}

struct Content {
    outline: Outline,
    catalogue: Catalogue,
    script: Option<Script>,
    holdings: Holdings,
    moved: Moved,
    /// Unless a script decides what is asked for.
    stock: Option<Stock>,
}

impl Content {
    fn new(plan: &Plan<'_>, log: Option<&RequestLog>, script: Option<Script>) -> Self {
        let catalogue = Catalogue::new(plan, log);
        Self {
            outline: Outline {
                objects: Arc::clone(&catalogue.objects),
                places_copies: plan.content.copies > 0,
                ..Outline::of_requests(plan)
            },
            catalogue,
            stock: script.is_none().then(|| Stock::new(plan)),
            script,
            holdings: Holdings::new(plan.peers),
            moved: Moved::default(),
        }
    }

    fn drawn(plan: &Plan<'_>) -> Self {
        let (workload, crowd) = (plan.workload, plan.workload.flash_crowd.as_ref());
        let mut content = Self::new(plan, None, crowd.map(|crowd| Script::of_crowd(crowd, plan)));
        let outline = &mut content.outline;
        outline.sharers = Some(workload.sharers.habit(workload.interval));
        outline.free_riders = Some(workload.free_riders.habit(workload.interval));
        outline.unsteady = crowd.map(|crowd| crowd.at..crowd.at + crowd.window);
        if let Some(crowd) = crowd.filter(|crowd| crowd.at < plan.start) {
            outline.measured.start = crowd.at.max(plan.warmup);
            outline.start_key = "workload.flash_crowd.at";
        }
        content
    }

    fn grow(&mut self, time: Time, copies: f64) {
        if let Some(stock) = &mut self.stock
            && time >= self.outline.measured.start
        {
            stock.grow(copies);
        }
    }

    fn replayed(plan: &Plan<'_>, log: &Arc<RequestLog>) -> Self {
        let mut content = Self::new(plan, Some(log), Some(Script::of_log(Arc::clone(log), plan)));
        let outline = &mut content.outline;
        (outline.sharers, outline.free_riders) = (None, None);
        outline.unsteady = Some(Time::ZERO..Time::MAX);
        content
    }
}

impl Workload for Content {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn publish(&self, origin: PeerId) -> Vec<(PeerId, Command)> {
        let objects = Arc::clone(&self.catalogue.objects);
        vec![(origin, Command::Publish(objects))]
    }

    fn next_time(&self) -> Option<Time> {
        self.script.as_ref()?.next_time()
    }

    fn act(&mut self, _: Time) -> Option<Deed> {
        let (peer, object) = self.script.as_mut()?.take();
        Some(Deed::Ask(peer, Want::Object(object)))
    }

    fn request(&self, query: QueryId, want: Want, random: &mut Stream) -> Request {
        let object = match want {
            Want::Key(_) => return lookups::request(query, want, random),
            Want::Object(number) => self.catalogue.numbered(number),
            Want::Usual => self.catalogue.draw(random),
        };
        harness::request(query, object.key, Some(object), None)
    }

    fn number_of(&self, object: ObjectId) -> u32 {
        self.catalogue.number_of(object)
    }

    fn hear(&mut self, time: Time, peer: PeerId, record: &Record) {
        match *record {
            Record::Stored(object) => {
                self.holdings.store(peer, object);
                self.grow(time, 1.0);
            }
            Record::Discarded(object) => {
                self.holdings.discard(time, peer, object);
                self.grow(time, -1.0);
            }
            Record::Wanted(bytes) => self.moved.wanted += bytes,
            Record::Completed { bytes, .. } => self.moved.delivered += bytes,
            Record::Distributed(bytes) => self.moved.distributed += bytes,
            _ => {}
        }
    }

    fn is_right(&self, truth: &mut Truth, claim: &Claim<'_>) -> bool {
        let Some(object) = claim.request.object else {
            return lookups::is_right(truth, claim);
        };
        claim.is_origin || (self.holdings).has_held_since(claim.holder, object.id, claim.asked)
    }

    fn on_row(
        &mut self,
        _: &mut RunWriter,
        row: &QueryRecord<'_>,
        _: &Request,
        _: Option<&RangeResult>,
    ) {
        if let Some(stock) = &mut self.stock
            && row.time >= self.outline.measured.start
        {
            stock.add(row);
        }
    }

    fn on_step(&mut self, _: &mut RunWriter, _: Time, settled: Time) {
        self.holdings.forget_before(settled);
    }

    fn take_moved(&mut self) -> Moved {
        std::mem::take(&mut self.moved)
    }

    fn finish(&mut self, _: &mut RunWriter, _: Time) -> Vec<Caution> {
        self.stock.iter().filter_map(Stock::caution).collect()
    }
}
