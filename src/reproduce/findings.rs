//! What a paper's experiments show, and the files that say so.

use std::fs;
use std::path::Path;

use overlaysim_plots::{Figure, Page, Picture};
use overlaysim_traces::{Cell, write_table};

use super::claim::{Claim, RULE};
use super::{Paper, Scale};
use crate::study::Failure;

const CLAIMS: &str = "claims.csv";
const REPORT: &str = "report.html";
const PLOTS: &str = "plots";
const CLAIM_COLUMNS: [&str; 11] = [
    "paper",
    "source",
    "quantity",
    "unit",
    "published",
    "n",
    "mean",
    "ci95_low",
    "ci95_high",
    "verdict",
    "scale",
];

/// Measurements that are worth showing beside the claims.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub(crate) title: String,
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
}

#[derive(Debug)]
struct Plate {
    name: &'static str,
    caption: String,
    picture: Picture,
}

/// The claims with their verdicts, and further tables and figures.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    claims: Vec<Claim>,
    tables: Vec<Table>,
    plates: Vec<Plate>,
}

impl Table {
    fn new(title: &str, header: &[&str], rows: Vec<Vec<String>>) -> Self {
        Self {
            title: title.to_owned(),
            header: header.iter().copied().map(String::from).collect(),
            rows,
        }
    }
}

impl Findings {
    pub(super) fn claim(&mut self, claim: Claim) {
        self.claims.push(claim);
    }

    pub(super) fn table(&mut self, title: &str, header: &[&str], rows: Vec<Vec<String>>) {
        self.tables.push(Table::new(title, header, rows));
    }

    /// Adds a figure to the report, and as `plots/NAME.png` and `.svg`.
    pub(super) fn figure(&mut self, name: &'static str, caption: &str, figure: &Figure) {
        self.plates.push(Plate {
            name,
            caption: caption.to_owned(),
            picture: figure.picture(),
        });
    }

    /// The table of the claims, and then the others.
    pub(crate) fn all_tables(&self) -> Vec<Table> {
        let rows = self.claims.iter().map(Claim::row).collect();
        let claims = Table::new("Claims", &Claim::HEADER, rows);
        [&[claims][..], &self.tables].concat()
    }

    pub(super) fn write(&self, paper: &Paper, scale: Scale, dir: &Path) -> Result<(), Failure> {
        self.write_claims(paper, scale, &dir.join(CLAIMS))?;
        let plots = dir.join(PLOTS);
        fs::create_dir_all(&plots).map_err(Failure::writing(&plots))?;
        for plate in &self.plates {
            plate.picture.save_both(&plots.join(plate.name))?;
        }
        Ok(self.page(paper, scale).save(&dir.join(REPORT))?)
    }

    fn write_claims(&self, paper: &Paper, scale: Scale, path: &Path) -> Result<(), Failure> {
        let texts = |claim: &Claim| {
            let published = claim.published_text(|number| number.to_string());
            (published, claim.verdict().to_string())
        };
        let texts: Vec<(String, String)> = self.claims.iter().map(texts).collect();
        let mut rows: Vec<Vec<Cell<'_>>> = Vec::new();
        for (claim, (published, verdict)) in self.claims.iter().zip(&texts) {
            let (low, high) = claim.ours.and_then(|ours| ours.ci).unzip();
            let words = [
                paper.name,
                &claim.source,
                &claim.quantity,
                claim.unit,
                published,
            ];
            let mut row = words.map(Cell::from).to_vec();
            row.push(claim.ours.map_or(0, |ours| ours.n as u64).into());
            row.extend([claim.ours.map(|ours| ours.mean), low, high].map(Cell::from));
            row.extend([verdict.as_str(), scale.name()].map(Cell::from));
            rows.push(row);
        }
        Ok(write_table(path, &CLAIM_COLUMNS, &rows)?)
    }

    fn page(&self, paper: &Paper, scale: Scale) -> Page {
        let mut page = Page::new(paper.title);
        if let Some(caveat) = scale.caveat() {
            page.text(caveat);
        }
        page.text(RULE);
        for table in self.all_tables() {
            page.heading(&table.title).table(&table.header, &table.rows);
        }
        page.heading("Figures");
        for plate in &self.plates {
            page.figure(&plate.picture, &plate.caption);
        }
        page.heading("Experiments");
        page.text("Each has a folder of its name, with its traces, tables and resolved scenario.");
        for experiment in &paper.experiments {
            page.subheading(experiment.name)
                .listing(&experiment.scenario);
            let changes = experiment.changes(scale).join("\n");
            if !changes.is_empty() {
                page.text("With these changes:").listing(&changes);
            }
        }
        page
    }
}

/// Refuses a folder whose claims, report or figures are not those of `paper`.
pub(super) fn refuse_foreign_files(paper: &Paper, dir: &Path) -> Result<(), Failure> {
    let claims = fs::read_to_string(dir.join(CLAIMS)).unwrap_or_default();
    let opening = format!("{}\n{},", CLAIM_COLUMNS.join(","), paper.name);
    let present = [CLAIMS, REPORT, PLOTS];
    match present.iter().find(|name| dir.join(name).exists()) {
        Some(name) if !claims.starts_with(&opening) => {
            let cause = format!("holds a `{name}` that is not this paper's; choose another --out");
            Err(Failure::input(dir, cause))
        }
        _ => Ok(()),
    }
}
