//! GT-ITM's specification files, read as settings for the generators.

use overlaysim_input::{Ignored, InputError, Text, quoted};
use overlaysim_units::Invalid;

use super::fields::{self, Fields};
use crate::generate::edges::{EdgeMethod, EdgeRule};
use crate::generate::flat::Flat;
use crate::generate::transit_stub;
use crate::{Underlay, UnderlayConfig};

/// What GT-ITM uses when the file gives no seed, or 0.
const DEFAULT_SEED: u64 = 417_890_326;

/// By number, as GT-ITM's code has them. Its manual swaps 1 with 2, and 4 with 5.
const METHODS: [EdgeMethod; 6] = [
    EdgeMethod::WaxmanRandom,
    EdgeMethod::Waxman,
    EdgeMethod::Random,
    EdgeMethod::Exponential,
    EdgeMethod::DoarLeslie,
    EdgeMethod::Locality,
];

#[derive(Debug)]
pub(crate) struct Spec {
    /// The user's settings, with the file's in place of the generator's.
    config: Box<UnderlayConfig>,
    /// Set for a `geo` file.
    flat: Option<Flat>,
    pub seed: u64,
}

impl Spec {
    pub fn generate(&self, seed: u64) -> Underlay {
        match &self.flat {
            Some(flat) => flat.generate(&self.config, seed),
            None => transit_stub::generate(&self.config, seed),
        }
    }

    pub fn is_flat(&self) -> bool {
        self.flat.is_some()
    }

    /// How many routers take hosts.
    pub fn edge_routers(&self) -> u64 {
        let stub_routers = transit_stub::stub_routers(&self.config);
        self.flat.map_or(stub_routers, |flat| flat.nodes.into())
    }
}

pub(super) fn read(
    text: &Text,
    config: &UnderlayConfig,
    ignored: &mut Ignored,
) -> Result<Spec, InputError> {
    let mut lines = text.data_lines();
    let mut next = |what: &str| {
        let missing = || text.error(None, format!("ends before the line for {what}"));
        lines.next().ok_or_else(missing)
    };
    let first = next("the method")?;
    let (method, seed) = fields::parse(text, first, |fields| method_and_seed(fields, ignored))?;
    let mut config = Box::new(config.clone());
    let mut flat = None;
    let checked = match method {
        "geo" => flat
            .insert(fields::parse(text, next("the graph")?, |f| {
                level(f, ignored)
            })?)
            .validate(),
        "ts" => {
            fields::parse(text, next("the stubs and extra links")?, |fields| {
                config.stubs_per_transit = fields.count("stubs per transit node")?;
                config.extra_transit_stub_links = fields.count("extra transit-stub links")?;
                config.extra_stub_stub_links = fields.count("extra stub-stub links")?;
                fields.ignore_rest(ignored);
                Ok(())
            })?;
            let mut read = |what| {
                let level = fields::parse(text, next(what)?, |fields| level(fields, ignored));
                level.map(|level| (level.nodes, level.rule))
            };
            (config.transit_domains, config.edges.top) = read("the top graph")?;
            (config.transit_routers, config.edges.transit) = read("a transit domain")?;
            (config.stub_routers, config.edges.stub) = read("a stub domain")?;
            transit_stub::validate(&config)
        }
        other => {
            let cause = format!(
                "only `ts` and `geo` graphs can be generated, not {}; \
                 run GT-ITM and import its .gb or .alt file",
                quoted(other)
            );
            return Err(text.error(first.0, cause));
        }
    };
    checked.map_err(|error| text.error(None, cause(&error)))?;
    for (number, line) in lines {
        ignored.line("lines", number, line);
    }
    Ok(Spec { config, flat, seed })
}

/// `method graphs [seed]`.
fn method_and_seed<'a>(
    fields: &mut Fields<'a>,
    ignored: &mut Ignored,
) -> Result<(&'a str, u64), String> {
    let method = fields.word("method")?;
    fields.count("number of graphs")?;
    let word = fields.optional().filter(|word| !word.starts_with('#'));
    let stated = word.and_then(|seed| seed.parse().ok());
    if let Some(word) = word {
        if stated.is_none() {
            ignored.name("seeds that are no whole number", word);
        }
        fields.ignore_rest(ignored);
    }
    let seed = stated.filter(|&seed| seed != 0).unwrap_or(DEFAULT_SEED);
    Ok((method, seed))
}

fn cause(error: &Invalid) -> String {
    format!("{} {}", error.key, error.cause).trim().to_owned()
}

/// `nodes scale method alpha [beta [gamma]]`.
fn level(fields: &mut Fields<'_>, ignored: &mut Ignored) -> Result<Flat, String> {
    let (nodes, side) = (fields.count("node count")?, fields.count("scale")?);
    let number = fields.count("edge method")? as usize;
    let method = METHODS.get(number.wrapping_sub(1));
    let alpha = fields.number("alpha")?;
    let mut rest = std::iter::from_fn(|| fields.optional().filter(|w| !w.starts_with('#'))).fuse();
    let mut optional = |what| {
        rest.next()
            .map_or(Ok(0.0), |word| fields::number(word, what))
    };
    let rule = EdgeRule {
        method: *method.ok_or("the edge method must be from 1 to 6")?,
        alpha,
        beta: optional("beta")?,
        gamma: optional("gamma")?,
    };
    rest.for_each(|word| ignored.name(fields::EXTRA_VALUES, word));
    rule.validate().map_err(|error| cause(&error))?;
    Ok(Flat { nodes, side, rule })
}
