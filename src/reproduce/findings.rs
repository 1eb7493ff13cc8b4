//! What a paper's experiments show, and the files that say so.

use std::fs;
use std::path::Path;

use overlaysim_plots::{Figure, Page, Picture, latex_table};
use overlaysim_traces::{Cell, Standing, table_bytes};

use super::claim::{Claim, RULE};
use super::results::Results;
use super::{Paper, Scale};
use crate::study::console::warn;
use crate::study::tables::{LATEX, write_beside_edits};
use crate::study::{Failure, ledger_of_paper};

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

    /// Adds a figure to the report, and as `plots/NAME.png` and its other forms.
    pub(super) fn figure(&mut self, name: &'static str, caption: &str, figure: &Figure) {
        self.plates.push(Plate {
            name,
            caption: caption.to_owned(),
            picture: figure.picture(),
        });
    }

    /// Adds a table of what the experiments' runs have cautioned against, if anything.
    pub(super) fn add_cautions(&mut self, results: &Results) {
        let mut rows = Vec::new();
        for (experiment, study) in &results.studies {
            let cautions = study.cautions_in_brief().into_iter();
            rows.extend(cautions.map(|caution| vec![(*experiment).to_owned(), caution]));
        }
        if !rows.is_empty() {
            self.table("Cautions", &["experiment", "caution"], rows);
        }
    }

    /// The table of the claims, and then the others.
    pub(crate) fn all_tables(&self) -> Vec<Table> {
        let rows = self.claims.iter().map(Claim::row).collect();
        let claims = Table::new("Claims", &Claim::HEADER, rows);
        [&[claims][..], &self.tables].concat()
    }

    pub(super) fn write(&self, paper: &Paper, scale: Scale, dir: &Path) -> Result<(), Failure> {
        let claims = self.claims_table(paper, scale);
        if let Some((_, objection)) = ledger_of_paper(dir)?.write(&[(CLAIMS, &claims)])?.first() {
            return Err(Failure::in_the_way(dir.join(CLAIMS), objection));
        }
        let mut rows = vec![Claim::HEADER.map(String::from).to_vec()];
        rows.extend(self.claims.iter().map(Claim::row));
        let notes = Vec::from_iter(scale.caveat().into_iter().chain([RULE]).map(String::from));
        let latex = latex_table(&rows, Claim::HEADER.len(), &notes);
        write_beside_edits(
            dir,
            &mut ledger_of_paper(dir)?,
            &[(LATEX, latex.as_bytes())],
        )?;
        let pictures = Vec::from_iter(self.plates.iter().map(|plate| (plate.name, &plate.picture)));
        let left = overlaysim_plots::replace(dir, &pictures, &self.page(paper, scale), 1)?;
        left.iter().for_each(|warning| warn(warning));
        Ok(())
    }

    fn claims_table(&self, paper: &Paper, scale: Scale) -> Vec<u8> {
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
        table_bytes(&CLAIM_COLUMNS, &rows)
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

/// Refuses the folder of something other than `paper`, and claims that the user has edited.
pub(super) fn refuse_foreign_files(paper: &Paper, dir: &Path) -> Result<(), Failure> {
    let claims = fs::read_to_string(dir.join(CLAIMS)).unwrap_or_default();
    let opening = format!("{}\n{},", CLAIM_COLUMNS.join(","), paper.name);
    let mut ledger = ledger_of_paper(dir)?;
    let standing = ledger.standing(CLAIMS);
    // The user may have moved the claims, as a refusal advised.
    let were_moved =
        standing == Standing::Absent && ledger.names().iter().any(|name| name == CLAIMS);
    let mut names = [CLAIMS, REPORT, PLOTS].into_iter();
    if let Some(name) = names.find(|name| dir.join(name).exists())
        && !claims.starts_with(&opening)
        && !were_moved
    {
        let cause = format!("holds a `{name}` that is not this paper's; choose another --out");
        return Err(Failure::input(dir, cause));
    }
    Failure::unless_replaceable(&dir.join(CLAIMS), standing)
}
