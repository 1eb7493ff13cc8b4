//! `overlaysim reproduce`.

use std::path::{Path, PathBuf};

use overlaysim_protocols::Registry;

use super::output::{columns, print};
use super::run::{ExecutionArgs, RESULTS};
use crate::reproduce::{self, Findings, Paper, Scale, Undertaking};
use crate::scenario::advice;
use crate::study::console::note;
use crate::study::{self, Failure};

#[derive(Debug, clap::Args)]
#[group(id = "reproduce")]
pub(super) struct Args {
    /// The paper, as `list` names it [default: all of them, each in a folder of its name]
    paper: Option<String>,
    /// The folder for the results [default: results/reproduce/PAPER]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run a small version, which tests the machinery but not the paper
    #[arg(long)]
    quick: bool,
    #[command(flatten)]
    execution: ExecutionArgs,
}

pub(super) fn run(args: &Args, registry: &Registry) -> Result<(), Failure> {
    study::identify_program();
    let (scale, folder) = match args.quick {
        true => (Scale::Quick, "reproduce-quick"),
        false => (Scale::Full, "reproduce"),
    };
    let options = args.execution.options(!args.quick);
    let (papers, mut undertakings) = (chosen(args.paper.as_deref())?, Vec::new());
    for paper in &papers {
        let dir = match (&args.out, &args.paper) {
            (Some(out), Some(_)) => out.clone(),
            (Some(out), None) => out.join(paper.name),
            (None, _) => Path::new(RESULTS).join(folder).join(paper.name),
        };
        undertakings.push(Undertaking::new(paper, scale, dir, &options, registry)?);
    }
    for undertaking in undertakings {
        let Undertaking { paper, dir, .. } = &undertaking;
        let findings = undertaking.carry_out(&options, registry)?;
        if !options.quiet {
            print(&summary(paper, scale, &findings))?;
            note(&format!(
                "The claims and the report are in {}",
                dir.display()
            ));
        }
    }
    Ok(())
}

fn chosen(name: Option<&str>) -> Result<Vec<Paper>, Failure> {
    let mut papers = reproduce::papers();
    if let Some(name) = name {
        let names: Vec<&str> = papers.iter().map(|paper| paper.name).collect();
        if !names.contains(&name) {
            let cause = format!("is not a paper; {}", advice(name, &names));
            return Err(Failure::input(name, cause));
        }
        papers.retain(|paper| paper.name == name);
    }
    Ok(papers)
}

fn summary(paper: &Paper, scale: Scale, findings: &Findings) -> String {
    let mut text = format!("\n{}\n", paper.title);
    if let Some(caveat) = scale.caveat() {
        text += &format!("{caveat}\n");
    }
    for table in findings.all_tables() {
        let rows = [&[table.header][..], &table.rows].concat();
        text += &format!("\n{}\n{}", table.title, columns(&rows));
    }
    text
}
