//! Writing a chain in doubles, compressed by gzip.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use knotq_markov::{Time, Total, Wide};
use serde_json::{Value as Json, json};

use super::{
    BRANCHES, CHANCES, EXIT_RATES, INDEX, INITIAL, NAMES, TARGETS, VALUATIONS, VERSION, valuations,
};
use crate::chain::ChainView;

/// The index, and each other file by its path.
struct Contents {
    index: Json,
    files: Vec<(String, Vec<u8>)>,
}

pub(in crate::chain) fn write(view: &ChainView<'_>, out: &mut dyn Write) -> io::Result<()> {
    let index =
        json!({"format-version": VERSION, "format-revision": 0, "file-data": {"tool": "knotq"}});
    let mut contents = Contents { index, files: Vec::new() };
    contents.add_moves(view)?;
    contents.add_labels(view);
    contents.add_rewards(view)?;
    contents.add_names(view);
    let mut archive = tar::Builder::new(GzEncoder::new(out, Compression::fast()));
    let index = (INDEX.to_owned(), format!("{:#}\n", contents.index).into_bytes());
    for (path, bytes) in [index].into_iter().chain(contents.files) {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        header.set_mode(0o644);
        archive.append_data(&mut header, path, &bytes[..])?;
    }
    archive.into_inner()?.finish().map(drop)
}

fn double_type() -> Json {
    json!({"type": "double", "size": 64})
}

fn double(value: Wide) -> io::Result<[u8; 8]> {
    let fault =
        || format!("{value} is beyond the range of a double, which UMB holds; export to .drn");
    value.to_f64().map(f64::to_le_bytes).ok_or_else(|| io::Error::other(fault()))
}

fn words(numbers: impl IntoIterator<Item = usize>) -> Vec<u8> {
    numbers.into_iter().flat_map(|number| (number as u64).to_le_bytes()).collect()
}

fn bits(members: &[usize], states: usize) -> Vec<u8> {
    let mut bits = vec![0; states.div_ceil(64) * 8];
    for state in members {
        bits[state / 8] |= 1 << (state % 8);
    }
    bits
}

impl Contents {
    fn add(&mut self, path: impl Into<String>, bytes: Vec<u8>) {
        self.files.push((path.into(), bytes));
    }

    fn add_moves(&mut self, view: &ChainView<'_>) -> io::Result<()> {
        let (mut offsets, mut targets, mut chances, mut exit_rates) =
            (vec![0], Vec::new(), Vec::new(), Vec::new());
        for state in 0..view.states {
            let moves = view.moves(state);
            let total = match view.time {
                Time::Continuous => Total::of(moves.iter().map(|&(_, rate)| rate)),
                Time::Discrete => Wide::from(1.0),
            };
            exit_rates.extend(double(total)?);
            for (to, weight) in moves {
                targets.push(to);
                chances.extend(double(weight / total)?);
            }
            offsets.push(targets.len());
        }
        let mut system = json!({
            "time": "discrete",
            "#players": 0,
            "#states": view.states,
            "#initial-states": 0,
            "#choices": view.states,
            "#choice-actions": 0,
            "#branches": targets.len(),
            "#branch-actions": 0,
            "#observations": 0,
            "branch-probability-type": double_type(),
        });
        if view.time == Time::Continuous {
            (system["time"], system["exit-rate-type"]) = ("stochastic".into(), double_type());
            self.add(EXIT_RATES, exit_rates);
        }
        self.index["transition-system"] = system;
        self.add(BRANCHES, words(offsets));
        self.add(TARGETS, words(targets));
        self.add(CHANCES, chances);
        Ok(())
    }

    fn add_labels(&mut self, view: &ChainView<'_>) {
        for (number, (name, members)) in view.labels.iter().enumerate() {
            if name == "init" {
                self.index["transition-system"]["#initial-states"] = members.len().into();
                self.add(INITIAL, bits(members, view.states));
                continue;
            }
            let id = format!("label-{number}");
            self.index["annotations"]["aps"][&id] = json!({"alias": name, "applies-to": ["states"], "type": {"type": "bool", "size": 1}});
            self.add(format!("annotations/aps/{id}/states/values.bin"), bits(members, view.states));
        }
    }

    fn add_rewards(&mut self, view: &ChainView<'_>) -> io::Result<()> {
        for (number, (name, earnings)) in view.rewards.iter().enumerate() {
            let mut arrays = vec![("states", earnings.of_states.clone())];
            if !earnings.of_moves.is_empty() {
                // Storm cannot sum rewards of branches over continuous time, so choices get their means.
                let mean = |from: usize| earnings.mean_of_moves(from, &view.moves(from));
                arrays.push(("choices", (0..view.states).map(mean).collect()));
            }
            let id = format!("reward-{number}");
            let earners: Vec<&str> = arrays.iter().map(|(whose, _)| *whose).collect();
            self.index["annotations"]["rewards"][&id] =
                json!({"alias": name, "applies-to": earners, "type": double_type()});
            for (whose, values) in arrays {
                let values = values.into_iter().map(double).collect::<io::Result<Vec<_>>>()?;
                self.add(format!("annotations/rewards/{id}/{whose}/values.bin"), values.concat());
            }
        }
        Ok(())
    }

    fn add_names(&mut self, view: &ChainView<'_>) {
        if let Some((about, bytes)) = valuations::packed(view) {
            self.index["valuations"]["states"] = about;
            return self.add(VALUATIONS, bytes);
        }
        if let Some(names) = (0..view.states).map(view.name).collect::<Option<Vec<_>>>() {
            self.index["file-data"]["parameters"][NAMES] = names.into();
        }
    }
}
