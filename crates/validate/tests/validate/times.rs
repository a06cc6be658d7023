//! Which column of a table holds the times.

use knotq::markov::Time;
use knotq::{ChainOptions, Data, Evidence, Format, Model, Options, Report, Validation};

/// Judges a table whose rows are `row` with a run's number for N and a fitting time for T.
fn judged(header: &str, row: &str) -> knotq::Result<Validation> {
    let mut text = format!("{header}\n");
    for run in 1..=40 {
        let time = -((f64::from(run) - 0.5) / 40.0).ln();
        text += &(row.replace('N', &run.to_string()).replace('T', &format!("{time:.5}")) + "\n");
    }
    let decay = Model::from_matrix(2, [(0, 1, 1.0)], &ChainOptions::new().time(Time::Continuous))?;
    knotq::validate(&decay, Evidence::times(Data::bytes(text), None), &Options::new())
}

#[test]
fn the_column_is_chosen_and_named() {
    let tables = [
        ("deadlock_at,cpu_time", "T,0.01", "deadlock_at", "`cpu_time`"),
        ("seed,deadlocked,time", "N,1,T", "time", "`deadlocked`"),
        ("mean_wait_time,deadlock", "0.01,T", "deadlock", "`mean_wait_time`"),
        ("run,wall_time,t", "N,0.01,T", "t", "`wall_time`"),
        (",execution_time", "N,T", "execution_time", "the computer's time"),
        ("cpu_time,deadlock_at\n[ms],[h]", "0.01,T", "deadlock_at", "`cpu_time`"),
        ("0", "T", "0", ""),
        (",0", "N,T", "0", ""),
        ("\"x\"", "\"N\" T", "x", ""),
        ("", "N T", "2", ""),
    ];
    for (header, row, column, passed_over) in tables {
        let validation = judged(header, row).unwrap_or_else(|error| panic!("{header}: {error}"));
        let (text, warnings) = (validation.render(Format::Text), validation.warnings().concat());
        assert!(validation.is_consistent() && text.contains("40 times"), "{header}: {text}");
        assert_eq!(validation.render(Format::Json).contains("\"warnings\""), !warnings.is_empty());
        assert!(text.contains(&format!("the column `{column}`")), "{header}: {text}");
        assert!(
            warnings.contains(passed_over) && warnings.is_empty() == passed_over.is_empty(),
            "{warnings}"
        );
    }
}

#[test]
fn a_column_in_doubt_is_not_guessed() {
    for header in ["start_time,end_time", "a,b", "wall_time,cpu_time"] {
        assert!(judged(header, "N,T").unwrap_err().to_string().contains("--column"), "{header}");
    }
}
