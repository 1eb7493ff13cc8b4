//! GT-ITM's graphs: what their two forms share, and the `.alt` text form.

use overlaysim_input::{InputError, Text};
use overlaysim_units::Time;
use rustc_hash::FxHashMap;

use super::draft::{Draft, DraftLink, Place};
use super::fields::{self, check_count};
use crate::NodeKind;

/// What GT-ITM's converter for ns-2 gives a unit of length.
const DELAY_PER_LENGTH: Time = Time::from_millis(10);

/// Adds vertices, whose names (`T:0.1`, `S:0.1/2.3`) give their tier and domain.
#[derive(Default)]
pub(super) struct Vertices {
    transit_domains: FxHashMap<String, u32>,
    stub_domains: FxHashMap<String, u32>,
}

impl Vertices {
    pub fn add(
        &mut self,
        draft: &mut Draft,
        index: &str,
        label: &str,
        point: Option<[f64; 2]>,
    ) -> Result<(), String> {
        let number = |domains: &mut FxHashMap<String, u32>, member: &str| {
            let domain = member.rsplit_once('.').map_or(member, |(domain, _)| domain);
            let next = domains.len() as u32;
            *domains.entry(domain.to_owned()).or_insert(next)
        };
        let node = draft.declare(index)?;
        node.kind = match label.split_once(':') {
            Some(("T", member)) => NodeKind::Transit {
                domain: number(&mut self.transit_domains, member),
            },
            Some(("S", member)) => NodeKind::Stub {
                domain: number(&mut self.stub_domains, member),
            },
            _ => NodeKind::Router,
        };
        node.label = (label != index && !label.is_empty()).then(|| label.into());
        node.place = point.map(Place::Plane);
        Ok(())
    }
}

pub(super) fn new_draft() -> Draft {
    let mut draft = Draft::new();
    draft.delay_per_length = DELAY_PER_LENGTH;
    draft
}

/// Flat graphs have no policy, and write a weight of 0.
pub(super) fn link(ends: [u32; 2], length: f64, weight: Option<f64>) -> DraftLink {
    DraftLink {
        ends,
        length: Some(length),
        weight: weight.filter(|&weight| weight != 0.0),
        ..DraftLink::default()
    }
}

pub(super) fn read_alt(text: &Text) -> Result<Draft, InputError> {
    let mut draft = new_draft();
    let mut vertices = Vertices::default();
    let (mut block, mut header) = ("", None);
    for line in text.data_lines() {
        let captions = ["GRAPH", "VERTICES", "EDGES"];
        if let Some(caption) = captions.iter().find(|&&c| line.1.starts_with(c)) {
            block = caption;
            continue;
        }
        fields::parse(text, line, |fields| match block {
            "GRAPH" if header.is_none() => {
                header = Some((
                    line.0,
                    fields.count("node count")?,
                    fields.count("arc count")?,
                ));
                Ok(())
            }
            "VERTICES" => {
                let (index, label) = (fields.word("index")?, fields.word("name")?);
                let point = fields.point()?;
                fields.ignore_rest(&mut draft.ignored);
                vertices.add(&mut draft, index, label, Some(point))
            }
            "EDGES" => {
                let from = draft.find(fields.word("first node")?)?;
                let to = draft.find(fields.word("second node")?)?;
                let length = fields.number("length")?;
                let weight = fields.optional().map(|word| fields::number(word, "weight"));
                fields.ignore_rest(&mut draft.ignored);
                draft.add_link(link([from, to], length, weight.transpose()?))
            }
            _ => {
                draft.ignored.line("lines", line.0, line.1);
                Ok(())
            }
        })?;
    }
    let (line, nodes, arcs) = header.ok_or_else(|| text.error(None, "has no GRAPH block"))?;
    check_count("nodes", nodes, draft.nodes.len()).map_err(|cause| text.error(line, cause))?;
    // GT-ITM counts self-loops that it does not write, so fewer links need not be a fault.
    if let Err(note) = check_count("links", arcs / 2, draft.links.len()) {
        draft.notes.push(note);
    }
    Ok(draft)
}
