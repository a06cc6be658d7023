//! Writing a model's chain for other tools.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use knotq_analysis::Listing;
use knotq_formats::chain::{
    ChainView, Dialect, Earnings, Format, files_read, left_over, tell_apart,
};
use knotq_formats::replace::{Replacement, check_outputs, set_aside};
use knotq_markov::{Chain, Time, Wide};

use crate::load::Content;
use crate::{Error, ErrorKind, Model, ModelInternals, Options, Result};

/// The most states in a diagram, and in a table that is a matrix unasked.
const MAX_DIAGRAM: usize = 500;
const MAX_TABLE: usize = 3000;

/// A matrix of a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixKind {
    /// Q. In discrete time that is P − I.
    Generator,
    /// P. In continuous time that is the chain of jumps.
    Transition,
    /// (I−T)⁻¹ over the states outside the target, for up to 3000 of them.
    Fundamental,
}

/// What [`export`] writes, and where.
#[derive(Clone, Debug)]
#[must_use]
pub struct Export {
    path: PathBuf,
    matrix: Option<MatrixKind>,
    dialect: Dialect,
    as_moves: bool,
}

impl Export {
    /// To a file whose extension picks the format: `.tra`, `.drn`, `.umb`, `.mtx`, `.csv`, `.tsv`, `.txt` or `.dot`.
    pub fn to(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), matrix: None, dialect: Dialect::default(), as_moves: false }
    }

    /// Writes this matrix. By default it is the generator or the transition matrix, as the time is.
    pub fn matrix(self, matrix: MatrixKind) -> Self {
        Self { matrix: Some(matrix), ..self }
    }

    /// Writes a `.tra` file in this dialect.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    /// Whether a table is a list of moves. One of over 3000 states always is.
    pub fn as_moves(self, as_moves: bool) -> Self {
        Self { as_moves, ..self }
    }

    /// The files that it may replace or rename.
    pub fn files(&self) -> Vec<PathBuf> {
        files_read(&self.path)
    }
}

impl Model {
    /// Its chain, with the name of each state. A network's ends at the first deadlock, unless
    /// deadlocks are resolved.
    ///
    /// ```
    /// let (chain, names) = knotq::Model::example("two-node")?.chain(&knotq::Options::new())?;
    /// assert_eq!((chain.generator()?.rows(), &*names[0]), (28, "A=0 B=0"));
    /// # Ok::<(), knotq::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it is infinite or does not fit in memory.
    pub fn chain(&self, options: &Options) -> Result<(Chain<Wide>, Vec<String>)> {
        let listing = self.listing(options)?;
        Ok((listing.chain.clone(), (0..listing.chain.state_count()).map(&listing.name).collect()))
    }

    /// Its whole chain, with names, labels and rewards.
    fn listing(&self, Options { resources, .. }: &Options) -> Result<Listing<'_>> {
        let (ends, settings) = (self.ends(), &resources.settings);
        resources.run(|| match self.content()? {
            Content::Described(model) => {
                let mut listing =
                    knotq_analysis::of(model.description()).listing(ends, settings)?;
                // A type of deadlock such as A+B is the label deadlock_A_B in every format.
                for (name, _) in &mut listing.labels {
                    *name = name.replace(|sign: char| !sign.is_alphanumeric(), "_");
                }
                tell_apart(listing.labels.iter_mut().map(|(name, _)| name), "labels");
                Ok(listing)
            }
            Content::Program(source) => {
                Listing::of_program(source, ends, settings).map_err(|error| self.explain(error))
            }
            Content::Chain(listed) => Ok(Listing::of_listed(listed)),
        })
    }
}

/// Writes a model's chain, with its state names, labels and rewards, and returns the files that it made.
/// Old files are replaced only when all new ones are complete. Files of rewards that the new chain
/// would otherwise be read with are renamed to end in `.old`, and come last in the list.
///
/// ```
/// use knotq::{Export, Model, Options};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let path = folder.path().join("two-node.drn");
/// knotq::export(&Model::example("two-node")?, &Export::to(&path), &Options::new())?;
/// assert_eq!(Model::from_path(&path)?.kind(), "chain");
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If the format cannot hold what is asked, the chain is too large, or a file cannot be written or
/// is one that the model was read from.
pub fn export(model: &Model, export: &Export, options: &Options) -> Result<Vec<PathBuf>> {
    let refuse = |fault: &str, help: &str| Err(Error::input(fault).with_help(help));
    let Some(format) = Format::of_path(&export.path) else {
        let help = "use .tra, .drn, .umb, .mtx, .csv, .tsv, .txt or .dot";
        return refuse("the extension names no format", help)
            .map_err(|error: Error| error.in_file(export.path.display()));
    };
    check_outputs(&export.files(), model.files())?;
    let is_table = matches!(format, Format::Table(_));
    let is_fundamental = export.matrix == Some(MatrixKind::Fundamental);
    if is_fundamental && (export.as_moves || !(is_table || format == Format::Market)) {
        return refuse(
            "the fundamental matrix is not a chain",
            "write it as a matrix, to .mtx or a table",
        );
    } else if export.dialect != Dialect::default() && format != Format::Tra {
        return refuse("only .tra files have a dialect", "leave out --dialect");
    } else if export.as_moves && !is_table {
        return refuse("only a table can be a matrix or a list of moves", "leave out --moves");
    }
    let Listing { chain, name, tuple, mut rewards, variables, labels, course } =
        model.listing(options)?;
    let states = chain.state_count();
    // A label holds several states that are equally likely, and a table has no labels.
    let is_even = course.start.chances().array_windows().all(|[one, next]| one.1 == next.1);
    if !is_fundamental && course.start.single().is_none() && (is_table || !is_even) {
        let help = "export it from one state, and give --start when the file is read";
        return refuse("the format cannot hold this start, which has several states", help);
    } else if format == Format::Dot && states > MAX_DIAGRAM {
        let fault =
            format!("a diagram is limited to {MAX_DIAGRAM} states, and the chain has {states}");
        return Err(Error::new(ErrorKind::TooLarge, fault));
    } else if is_table && model.kind() == "chain" {
        check_names_for_table((0..states).map(&name))?;
    }
    let time = match export.matrix {
        None => chain.time(),
        Some(MatrixKind::Generator) => Time::Continuous,
        Some(MatrixKind::Transition | MatrixKind::Fundamental) => Time::Discrete,
    };
    let as_moves = !is_fundamental && (export.as_moves || states > MAX_TABLE);
    let is_matrix = format == Format::Market || is_table && !as_moves;
    let is_of_jumps = time == Time::Discrete && chain.time() == Time::Continuous;
    for (_, earnings) in &mut rewards {
        if is_of_jumps || time == Time::Continuous && is_matrix {
            move_loops_to_states(earnings, &chain);
        }
        if is_of_jumps {
            earn_by_the_visit(earnings, &chain);
        }
    }
    // A table needs names, and takes a file's own numbers for them.
    let is_named = is_table
        || format == Format::Dot
        || !matches!(model.content()?, Content::Chain(listed) if listed.file.names.given.is_empty());
    let tuple = |state: usize| match (&tuple, &chain.state(state)[..]) {
        (Some(tuple), _) => tuple(state),
        (None, []) => Some(name(state)).filter(|name| name.starts_with('(') && name.ends_with(')')),
        (None, fields) => {
            Some(format!("({})", Vec::from_iter(fields.iter().map(u32::to_string)).join(",")))
        }
    };
    let view = ChainView {
        states,
        time,
        row: &|state| row(&chain, state, time, &rewards),
        name: &|state| is_named.then(|| name(state)),
        tuple: &tuple,
        variables: &variables,
        labels: &labels,
        rewards: &rewards,
        as_moves,
    };
    if !is_fundamental {
        return save(&view, format, export);
    }
    let (ends, settings) = ([course.target, course.avoid].concat(), &options.resources.settings);
    let (kept, matrix) = options.resources.run(|| Ok(chain.fundamental_matrix(ends, settings)?))?;
    if kept.is_empty() {
        return Err(Error::input("there is no fundamental matrix, as every state is a target"));
    }
    let is_visited = |&(_, time): &(usize, Wide)| time != Wide::default();
    let row = &|at: usize| matrix.row(at).iter().copied().enumerate().filter(is_visited).collect();
    let name = &|at: usize| Some(name(kept[at]));
    let view = ChainView { states: kept.len(), row, name, labels: &[], rewards: &[], ..view };
    save(&view, format, export)
}

/// The cells of a table are read without the spaces around them, which must not merge two states.
fn check_names_for_table(names: impl Iterator<Item = String>) -> Result<()> {
    let mut cells = HashSet::new();
    for name in names {
        if name.trim().is_empty() || !cells.insert(name.trim().to_owned()) {
            let fault =
                format!("a table cannot tell the state {name:?} from another, or from none");
            return Err(Error::input(fault).with_help("export to .drn, .tra or .mtx"));
        }
    }
    Ok(())
}

/// Neither a generator nor a chain of jumps has a move of a state to itself, so the state earns for it.
fn move_loops_to_states(Earnings { of_states, of_moves }: &mut Earnings, chain: &Chain<Wide>) {
    for (state, _, value) in of_moves.extract_if(.., |(from, to, _)| from == to) {
        let loops = chain.moves(state).filter(|&(to, _)| to == state);
        of_states[state] += value * loops.map(|(_, &weight)| weight).sum::<Wide>();
    }
}

/// A step of the chain of jumps earns what the whole stay in its state does.
fn earn_by_the_visit(earnings: &mut Earnings, chain: &Chain<Wide>) {
    for (state, earned) in earnings.of_states.iter_mut().enumerate() {
        let leaving: Wide =
            chain.moves(state).filter(|&(to, _)| to != state).map(|(_, &rate)| rate).sum();
        if leaving != Wide::default() {
            *earned = *earned / leaving;
        }
    }
}

/// A state's moves by rising target, as rates or as probabilities. In continuous time, a move to
/// itself is kept only if it earns one of the `rewards`.
fn row(
    chain: &Chain<Wide>,
    state: usize,
    time: Time,
    rewards: &[(String, Earnings)],
) -> Vec<(usize, Wide)> {
    let keeps_loops = time == Time::Discrete && chain.time() == Time::Discrete
        || rewards.iter().any(|(_, earnings)| earnings.of_move(state, state) != Wide::default());
    let kept = chain.moves(state).filter(|&(to, _)| to != state || keeps_loops);
    let mut moves = Vec::from_iter(kept.map(|(to, &weight)| (to, weight)));
    moves.sort_by_key(|&(to, _)| to);
    let sum = |moves: &[(usize, Wide)]| moves.iter().map(|&(_, weight)| weight).sum::<Wide>();
    let total = if time == Time::Discrete && !keeps_loops { sum(&moves) } else { Wide::from(1.0) };
    moves.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, sum(same) / total)).collect()
}

fn save(view: &ChainView<'_>, format: Format, export: &Export) -> Result<Vec<PathBuf>> {
    let failed = |path: &Path, error: std::io::Error| {
        Error::new(ErrorKind::Io, format!("cannot be written: {error}")).in_file(path.display())
    };
    let mut drafts = Vec::new();
    knotq_formats::chain::write(view, &export.path, format, export.dialect, |path, write| {
        let written = Replacement::create(path)
            .and_then(|mut file| write(&mut file).and_then(|()| file.flush()).map(|()| file));
        written
            .map_err(|error| failed(path, error))
            .map(|file| drafts.push((path.to_owned(), file)))
    })?;
    let mut files: Vec<PathBuf> = drafts.iter().map(|(path, _)| path.clone()).collect();
    let left_over = left_over(&export.path, format, &files)
        .map_err(|error| Error::from(error).in_file(export.path.display()))?;
    // These go first, so that a failure cannot leave the new chain with the old rewards.
    for path in left_over {
        files.push(set_aside(&path).map_err(|error| failed(&path, error))?);
    }
    for (path, draft) in drafts {
        draft.finish().map_err(|error| failed(&path, error))?;
    }
    Ok(files)
}
