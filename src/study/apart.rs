//! Carrying out a run in a process of its own, because running out of memory ends a whole process.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{self, Command, ExitStatus, Stdio};

use overlaysim_protocols::Registry;
use serde::{Deserialize, Serialize};

use super::Failure;
use super::attempt::{Attempt, Mishap, News};
use super::console::note;
use super::cores::{ShareFile, Threads};
use super::fingerprint::executable;
use super::folder::Folder;
use super::memory::{Limit, in_words};
use super::plan::Plan;

/// Begins a [`Message`] on the child's standard error, where an agent may print as well.
const MARK: char = '\u{1e}';

#[derive(Debug, Serialize, Deserialize)]
enum Message {
    News(News),
    Outcome(Result<(), Mishap>),
}

/// Makes the `attempt` in a child process, which reads the plan with this `stamp` from the folder.
pub(super) fn make(attempt: Attempt<'_>, stamp: &str, tell: &dyn Fn(News)) -> Result<(), Mishap> {
    let cause = match supervise(attempt, stamp, tell) {
        Ok((_, Some(outcome))) => return outcome,
        Ok((status, None)) => format!(
            "its process was ended ({status}), most likely for lack of memory: \
             it was expected to need {}, and {}",
            in_words(attempt.plan.memory(attempt.run)),
            Limit::here(),
        ),
        Err(error) => format!("its process cannot be started: {error}"),
    };
    Err(Failure::Other(cause).into())
}

fn supervise(
    attempt: Attempt<'_>,
    stamp: &str,
    tell: &dyn Fn(News),
) -> io::Result<(ExitStatus, Option<Result<(), Mishap>>)> {
    let mut command = Command::new(executable()?);
    #[cfg(unix)]
    if let Some(name) = std::env::args_os().next() {
        std::os::unix::process::CommandExt::arg0(&mut command, name);
    }
    command.arg("run-apart");
    let mut spare = None;
    match attempt.threads {
        Threads::Fixed(threads) => _ = command.args(["--threads", &threads.to_string()]),
        Threads::Spare(share) => {
            if let Ok(file) = tempfile::NamedTempFile::new() {
                command.arg("--share").arg(file.path());
                spare = Some((share, ShareFile::at(file.path()), file));
            }
        }
    }
    let run = attempt.run.number.to_string();
    command
        .arg("--")
        .arg(attempt.folder.path())
        .args([stamp, &run]);
    // Should this process be killed, the folder stays locked until the child has noticed.
    let lock = attempt.folder.lock_handle();
    command.stdin(lock.map_or_else(Stdio::null, Stdio::from));
    let mut child = command.stderr(Stdio::piped()).spawn()?;
    let said = BufReader::new(child.stderr.take().expect("it is piped"));
    let mut outcome = None;
    for line in said.split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        let (text, message) = line.split_once(MARK).unwrap_or((&line, ""));
        if !text.is_empty() {
            note(text);
        }
        match serde_json::from_str(message) {
            Ok(Message::News(news)) => tell(news),
            Ok(Message::Outcome(told)) => outcome = Some(told),
            Err(_) => {}
        }
        if let Some((share, file, _)) = &mut spare {
            file.write(share());
        }
    }
    Ok((child.wait()?, outcome))
}

/// The child: carries out the run with this `number` in the study in `dir`, on `threads`, or else on
/// the spare cores that the file `share` offers.
pub(crate) fn serve(
    dir: &Path,
    stamp: &str,
    number: usize,
    threads: Option<usize>,
    share: Option<&Path>,
    registry: &Registry,
) {
    let file = RefCell::new(share.map(ShareFile::at));
    let share = || file.borrow_mut().as_mut().map_or(1, ShareFile::read);
    let threads = threads.map_or(Threads::Spare(&share), Threads::Fixed);
    let send = |message: Message| {
        let json = serde_json::to_string(&message).expect("every key is a text");
        let line = format!("{MARK}{json}\n");
        if io::stderr().write_all(line.as_bytes()).is_err() {
            // The parent has gone.
            process::exit(1);
        }
    };
    let outcome = match Plan::of_folder(dir, stamp, &[number], registry) {
        Ok(plan) => Attempt {
            plan: &plan,
            run: &plan.runs[number],
            folder: &Folder::inherit(dir),
            threads,
        }
        .make(&|news| send(Message::News(news))),
        Err(error) => Err(Failure::from(error).into()),
    };
    send(Message::Outcome(outcome));
}
