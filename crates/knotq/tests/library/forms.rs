//! Tables whose cells are expressions in parameters.

use knotq::{Grid, Model, Options, Search};
use tempfile::TempDir;

use crate::support::{assert_close, measure};

const MEAN: &str = "mean_time_to_absorption";

fn read(text: &str) -> knotq::Result<Model> {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("m.csv"), text).unwrap();
    Model::from_path(folder.path().join("m.csv"))
}

#[test]
fn a_complement_keeps_its_digits_in_every_layout() {
    for text in [
        "from,to,probability\nup,up,1-p\nup,down,p\n",
        ",up,down\nup,1-p,p\ndown,0,1\n",
        "up,down\n1-p,\"min(p, 1)\"\n0,1\n",
        "1-p,p\n0,1\n",
        "up,1-p,p\ndown,0,1\n",
        "state,1,2\n1,1-p,p\n2,0,1\n",
        ",1-p,p\n,0,1\n",
    ] {
        assert_close!(measure(&read(text).unwrap().with("p", "1e-40").unwrap(), MEAN), 1e40, 1e-14);
    }
}

#[test]
fn a_table_with_parameters_is_never_solved_without_them() {
    let named = read(",up,down\nup,0,p\ndown,q,0\n").unwrap();
    let unset = knotq::solve(&named, &Options::new()).unwrap_err();
    assert!(unset.help().unwrap().contains("--set p="));
    assert_eq!(measure(&named.with_all([("p", 1), ("q", 1)]).unwrap(), "probability.up"), 0.5);
    let unheaded = read("a,a,1-p\na,b,p\nb,c,1\n").unwrap();
    assert_close!(measure(&unheaded.with("p", 0.25).unwrap(), MEAN), 5.0, 1e-14);
}

#[test]
fn a_parameter_changes_nothing_in_how_the_other_cells_are_read() {
    for text in [
        "from,to,rate\na,# b,mu\n# b,c,1\n",
        "from,to,rate\na,# b,1\n# b,c,mu\n",
        "from,to,rate\n\"2\",\"2.0\",mu\n\"2.0\",c,1\n",
        ",a,# b,c\na,-mu,mu,0\n# b,0,-1,1\nc,0,0,0\n",
    ] {
        assert_close!(measure(&read(text).unwrap().with("mu", 4).unwrap(), MEAN), 1.25, 1e-14);
    }
    let doubtful = read("from;to;rate\na;b;1.500\nb;c;mu\n").unwrap_err();
    assert!(doubtful.to_string().contains("`1.500` is ambiguous"));
}

#[test]
fn a_row_of_formulas_is_never_passed_over_as_a_title() {
    for text in [
        "10,20,p\n20,30,p\n30,40,1/2\n40,50,1\n20,20,1-p\n10,10,1-p\n30,30,1/2\n",
        "i,j,x\n1,1,1-p\n1,2,p\n2,2,1-p\n2,3,p\n3,4,1\n4,5,0.5\n4,4,0.5\n",
        "a-1,a-1,1-p\na-1,a-2,p\na-2,a-2,1-p\na-2,b,p\nb,c,1\nc,d,0.5\nc,c,0.5\n",
    ] {
        assert_close!(measure(&read(text).unwrap().with("p", 0.25).unwrap(), MEAN), 11.0, 1e-14);
    }
    let mixed = read("1,1,1-p\n1,2,p\n2,3+,1\n3+,3+,1\n").unwrap_err();
    assert!(mixed.message().contains("`1-p` may be an entry, or part of a title"), "{mixed}");
    let symmetric = read("1-p,p\np,1-p\n").unwrap().with("p", 0.25).unwrap();
    assert_eq!(measure(&symmetric, "probability.2"), 0.5);
}

#[test]
fn a_column_of_words_holds_remarks_until_they_have_values() {
    let model = read(",a,note,b,end\na,-1,first,1,0\nb,0,second,0,0\n").unwrap();
    assert!(model.warnings()[0].contains("`note` holds text"));
    let rowless = read(",up,down\nup,-mu,mu\n").unwrap().with("mu", 4).unwrap();
    assert_close!(measure(&rowless, MEAN), 0.25, 1e-14);
}

#[test]
fn studies_give_the_values_and_a_remark_is_no_parameter() {
    let model = read("from,to,rate,cost,remark\na,b,2*speed,price/2,first\nb,c,speed^2,1,second\n")
        .unwrap();
    let table =
        knotq::sweep(&model, &Grid::new().vary("speed", "1,2"), &Options::new().measure(MEAN))
            .unwrap();
    assert_eq!(table.rows()[1].measure(MEAN).unwrap().to_f64(), 0.5);
    let search = Search::new().over("speed", 0.1, 9).require(format!("{MEAN} <= 0.5"));
    let optimum = knotq::optimize(&model, &search, &Options::new()).unwrap();
    assert_close!(optimum.best().unwrap().parameter("speed").unwrap(), 2.0, 1e-6);
    let priced = model.with_all([("speed", 1), ("price", 6)]).unwrap();
    assert_close!(measure(&priced, "reward_to_absorption.cost"), 4.0, 1e-14);
}

#[test]
fn a_missing_value_a_bad_one_and_a_date_are_errors_with_their_line() {
    let model = read("from,to,rate\na,b,1\nb,c,\"log(x, 2)/y\"\n").unwrap();
    let unset = knotq::solve(&model.with("x", 3).unwrap(), &Options::new()).unwrap_err();
    assert!(unset.line() == Some(3) && unset.help().unwrap().contains("--set y="), "{unset}");
    assert_eq!(model.with_all([("x", 3), ("y", 0)]).unwrap_err().line(), Some(3));
    let irrational = model.with_all([("x", 3), ("y", 1)]).unwrap();
    assert_close!(measure(&irrational, MEAN), 1.0 + 1.0 / 3f64.log2(), 1e-14);
    assert!(knotq::solve(&irrational, &Options::new().exact(true)).is_err());
    assert_eq!(read("from,to,rate\na,b,2024-01-05\n").unwrap_err().line(), Some(2));
}

#[test]
fn a_point_that_may_part_thousands_is_refused_within_an_expression() {
    let mean_with = |cell: &str| {
        let table = read(&format!("from;to;rate\na;b;{cell}\nb;c;0,5\n"))?.with("x", 1)?;
        Ok::<_, knotq::Error>(measure(&table, MEAN))
    };
    assert!(mean_with("1.000*x").unwrap_err().message().contains("`1.000` is ambiguous"));
    assert_eq!([mean_with("1.0000*x").unwrap(), mean_with("0.125*x").unwrap()], [3.0, 10.0]);
}

#[test]
fn the_value_of_a_parameter_explains_no_gap() {
    let model = read("from,to,probability\na,a,0.5\na,b,p\n").unwrap();
    assert_close!(measure(&model.with("p", 0.5).unwrap(), MEAN), 2.0, 1e-14);
    for value in ["0.495", "0.4999999999", "149/300"] {
        assert!(model.with("p", value).unwrap_err().help().unwrap().contains("--normalize"));
    }
}

#[test]
fn no_state_and_no_heading_is_taken_for_a_parameter() {
    for text in [
        "place,a,b,c\na,1,0,0\nb,0.1,0.7,0.1\nentrance,0,0.5,0.5\nc,0.2,0.2,0.6\n",
        "state,A,B\nx,0.5,0.5\ny,0.5,0.5\n",
        "state,A,B\nx,0.5,0.5\ny,0.5,0.5\nz,0.5,0.5\n",
        ",place,a,b,c\n0,a,1,0,0\n1,b,0,1,0\n2,d,0,0,1\n3,e,0,0,1\n",
        "state,1,2\n1,0.1,0.9\n2,0.2,0.8\nTotal,1.3,3.7\n",
        "a,b,\na,a,0.5\nb,c,1\nc,a,1\n",
        "von,nach,Anzahl\na,b,80\nb,a,20\n",
        "from,to,rate\na,b,1\nfrom,to,rate\nb,c,1\n",
    ] {
        assert!(!read(text).unwrap_err().help().unwrap_or("").contains("--set"), "{text}");
    }
}
