//! Tables as other programs write them and people paste them.

use knotq::markov::Time;
use knotq::{ChainOptions, Format, Model, Options, Report};
use tempfile::TempDir;

use crate::support::{assert_close, measure, solved, value};

/// One chain in many layouts, each with the name of its second state and a word of its warning.
pub const WEATHER: [(&str, &str, &str); 37] = [
    (
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0.1,0.9,0\n\"2\",0.2,0.7,0.1\n\"3\",0,0.5,0.5\n",
        "2",
        "only numbers the columns",
    ),
    (
        "\"w\" \"f\" \"d\"\n\"1\" 0.1 0.9 0\n\"2\" 0.2 0.7 0.1\n\"3\" 0 0.5 0.5\n",
        "f",
        "only numbers the rows",
    ),
    (
        "     [,1] [,2] [,3]\n[1,] 0.1 0.9 0.0\n[2,] 0.2 0.7 0.1\n[3,] 0.0 0.5 0.5\n",
        "2",
        "only numbers",
    ),
    ("  w f\nw 0.1 0.9\nf 0.2 0.7\nd 0.0 0.5\n  d\nw 0.0\nf 0.1\nd 0.5\n", "f", ""),
    (",X10,X20,X30\n10,0.1,0.9,0\n20,0.2,0.7,0.1\n30,0,0.5,0.5\n", "20", ""),
    ("[[0.1 0.9\n  0. ]\n [0.2 0.7 0.1]\n [0.  0.5 0.5]]\n", "2", ""),
    ("array([[0.1, 0.9, 0], [0.2, 0.7, 0.1], [0, 0.5, 0.5]], dtype=float32)", "2", ""),
    ("P = [0.1 0.9 0; 0.2 0.7 0.1 % fair\n 0 0.5 0.5];", "2", ""),
    ("3\n0.1 0.9 0\n0.2 0.7 0.1\n0 0.5 0.5\n", "2", ""),
    ("10,20,30\n0.1,0.9,0\n0.2,0.7,0.1\n0,0.5,0.5\n", "20", ""),
    (",w,f,d\n0,0.1,0.9,0\n1,0.2,0.7,0.1\n2,0,0.5,0.5\n", "f", "only numbers the rows"),
    ("to w f d\nfrom\nw 0.1 0.9 0\nf 0.2 0.7 0.1\nd 0 0.5 0.5\n", "f", ""),
    (
        "| | w | f | d |\n|:--|---|---|---|\n| w | 0.1 | 0.9 | 0 |\n| f | 0.2 | 0.7 | 0.1 |\n| d | 0 | 0.5 | 0.5 |\n",
        "f",
        "",
    ),
    ("Title,,,,\n,,w,f,d\n,w,0.1,0.9,\n,f,0.2,0.7,0.1\n,d,-,0.5,0.5\n", "f", "line 3, column 5"),
    (
        ",,To,,\n,,w,f,d\nFrom,w,0.1,0.9,0\n,f,0.2,0.7,0.1\n,d,0,0.5,0.5\nBy me,,,,\n",
        "f",
        "note below",
    ),
    (
        ",w,note,f,d\nw,0.1,rare,0.9,0\nf,0.2,,0.7,0.1\nd,0,\"hot, too\",0.5,0.5\n",
        "f",
        "`note` holds text",
    ),
    ("1,0.1,0.9,0\n2,0.2,0.7,0.1\n3+,0,0.5,0.5\n", "2", ""),
    ("\t# w\tf\td\n# w\t0.1\t0.9\t0\nf\t0.2\t0.7\t0.1\nd\t0\t0.5\t0.5\n", "f", ""),
    ("0.1,0.9,\n0.2,0.7,0.1\n,0.5,0.5\n", "2", "taken as 0"),
    (";w;f;d\nw;10;90;0\nf;20;70;10\nd;0;50;50\n", "f", "percentages"),
    (
        ",w,f,d,All\nw,0.1,0.9,0,1\nf,0.2,0.7,0.1,1\nd,0,0.5,0.5,1\nAll,0.3,2.1,0.6,3\n",
        "f",
        "`All` holds the totals",
    ),
    (",w,f,d\nw,0.1,0.9,-2.8e-17\nf,0.2,0.7,0.1\nd,0,0.5,0.5\n", "f", "taken as 0"),
    (",source,target,rate\nsource,0.1,0.9,0\ntarget,0.2,0.7,0.1\nrate,0,0.5,0.5\n", "target", ""),
    (",0.5,# f,Total\n0.5,0.1,0.9,0\n# f,0.2,0.7,0.1\nTotal,0,0.5,0.5\n", "# f", ""),
    ("w w 0.1\nw f 0.9\nf w 0.2\nf f 0.7\nf d 0.1\nd f 0.5\nd d 0.5\n", "f", "from, to, value"),
    (
        "0,1,2\n1.0,1.0,0.1\n1.0,2.0,0.9\n2.0,1.0,0.2\n2.0,2.0,0.7\n2.0,3.0,0.1\n3.0,2.0,0.5\n3.0,3.0,0.5\n",
        "2",
        "from, to, value",
    ),
    (
        "from,to,p\n1,1.0,0.1\n1,2.0,0.9\n2,1.0,0.2\n2,2.0,0.7\n2,3.0,0.1\n3,2.0,0.5\n3,3.0,0.5\n",
        "2",
        "same number",
    ),
    (
        "from,to,p,n\nw,w,0.1,one\nw,# f,0.9,9\n# f,w,0.2,2\n# f,# f,0.7,7\n# f,d,0.1,1\nd,# f,0.5,5\nd,d,0.5,5\n",
        "# f",
        "passing over `n`",
    ),
    (",place,d,f,w\n0,w,0,0.9,0.1\n1,f,0.1,0.7,0.2\n2,d,0.5,0.5,0\n", "f", ""),
    (",state,30,20,10\n7,10,0,0.9,0.1\n3,20,0.1,0.7,0.2\n5,30,0.5,0.5,0\n", "20", ""),
    ("  place w f d\n0 d 0 0.5 0.5\n1 f 0.2 0.7 0.1\n2 w 0.1 0.9 0\n", "f", ""),
    (
        "   State 1 State 2 State 3\nState 1 0.1 0.9 0\nState 2 0.2 0.7 0.1\nState 3 0 0.5 0.5\n",
        "State 2",
        "",
    ),
    (
        "wet 1 fair day\nwet 0.1 0.9\n1 fair day 0.2 0.7\nvery dry 0 0.5\nvery dry\nwet 0\n1 fair day 0.1\nvery dry 0.5\n",
        "1 fair day",
        "",
    ),
    (
        ",Next d,Next f,Next w\nCurrent w,0,0.9,0.1\nCurrent f,0.1,0.7,0.2\nCurrent d,0.5,0.5,0\n",
        "f",
        "",
    ),
    (",w (t+1),f (t+1),d (t+1)\nw (t),0.1,0.9,0\nf (t),0.2,0.7,0.1\nd (t),0,0.5,0.5\n", "f", ""),
    (
        "targetNode,sourceNode,share\nw,w,0.1\nf,w,0.9\nw,f,0.2\nf,f,0.7\nd,f,0.1\nf,d,0.5\nd,d,0.5\n",
        "f",
        "",
    ),
    (
        "p,state,next_state\n0.1,w,w\n0.9,w,f\n0.2,f,w\n0.7,f,f\n0.1,f,d\n0.5,d,f\n0.5,d,d\n",
        "f",
        "",
    ),
];

/// The long-run probability of that chain's second state.
pub const FAIR: f64 = 45.0 / 64.0;

pub fn read_with(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &ChainOptions,
    limits: &Options,
) -> knotq::Result<Model> {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    Model::from_path_with(folder.path().join(name), options, limits)
}

fn read(text: &str) -> knotq::Result<Model> {
    read_with("m.dat", text, &ChainOptions::new(), &Options::new())
}

#[test]
fn every_layout_gives_the_same_chain_and_says_what_was_assumed() {
    for (text, state, warning) in WEATHER {
        let chain = read(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_close!(measure(&chain, &format!("probability.{state}")), FAIR, 1e-14);
        let warnings = chain.warnings().join("\n");
        assert!(
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
            "{text}\n{warnings}"
        );
        let checked = knotq::check(&chain).render(Format::Text);
        assert!(
            checked.contains("3 states")
                && checked.contains("Read as a")
                && checked.contains(warning),
            "{checked}"
        );
    }
}

#[test]
fn a_refusal_names_its_cause_or_both_readings() {
    let files = [
        (",1,2\n1,,3\n2,4,\n", "names of states, or entries"),
        ("1,2,3\n2,3,1\n3,1,2\n", "moves between numbered states, or a 3 × 3 matrix"),
        ("0,1,2\n1,2,3\n2,3,1\n3,4,1\n4,1,2\n", "numbers of the columns, or a move"),
        ("0,100\n100,0\n", "percentages or rates"),
        ("0,0.5,0.5\n1,0,0\n", "may number the rows of a square matrix, or"),
        (",1,2,3\n0,1,0,0\n1,0,1,0\n2,0,0,1\n", "only number the rows, or name states"),
        ("from,to,rate\na,b,1.125\nb,a,\"0,5\"\n", "`1.125` is ambiguous"),
        ("from\tto\trate\na\tb\t1.125\nb\ta\t0,5\n", "`1.125` is ambiguous"),
        ("from;to;rate\na;b;1.500\nb;a;20\n", "`1.500` is ambiguous"),
        (",a,b,Total\na,.5,.5,1\nb,.5,.5,2\n", "line 3: `Total` has 2 where the row sums to 1"),
        (",a,b\na,.5,.5\nc,.5,.5\n", "line 3: the row `c` has no column"),
        (",a,b,c\na,.5,.5,0\nb,.5,.5\n", "line 3: the row has 2 entries"),
        (".5,.5\n.2,.3,.5\n.2,.3,.5\n", "line 1: the row has 2 entries"),
        ("V1,V2,V3\n.2,.3,.5\n.1,.2,.7\n", "cut short"),
        ("0,x,1\n.5,.5,0\n0,0,1\n", "line 1: column 2: `x`"),
        ("a,b,\n.5,.5,a\n.5,.5,b\n", "column 3 holds the names of the rows"),
        ("from,rate\na,1\nb,2\nb,3\n", "no column `to`"),
        ("1,0,1\n2,0,1\n", "or a 2 × 2 matrix with numbered rows"),
        (".5,x\n.5,.5\n", "line 1: column 2: `x` is not a number"),
        ("a,b,oops\nb,a,1\nb,c,1\nc,a,1\n", "line 1: column 3: `oops`"),
        ("from,to,rate\n,,1/h\na,b,2\n", "line 2: the row under the header seems to hold units"),
        ("from,to,rate\nstate,state,per hour\na,b,2\n", "seems to hold units"),
        (",a,b\nunit,%,%\na,80,20\nb,10,90\n", "seems to hold units"),
        ("a,b\n[h^-1],[h^-1]\n-2,2\n1,-1\n", "seems to hold units"),
        ("from,to,rate\na,b,2\nb,s,h\n", "line 3: column 3: `h` is not a number"),
        ("from,to,rate\na,# b,1\n# b,c,1..5\n", "line 3: column 3 (`rate`): `1..5`"),
        ("from,to,rate\na,b,2\nTotal,,2\n", "line 3: this row sums up the others"),
        ("to_node,from_node,x\na,b,2\nb,a,1\n", "the other way"),
        ("Columns 1 through 2\n0 1\n0 0\n0 0\nColumn 3\n0\n", "blocks of columns differ"),
        (".5,.5\nNaN,NaN\n", "line 2: column 1: `NaN`"),
        ("[[1. ... 0.]\n [0. ... 1.]]", "left out in printing"),
        ("[[0.5 0.5]\n [0.5 0.5", "never closed"),
        ("a,b\n0.9000,0.0940\n0.5,0.5\n", "line 2: row a sums to 0.994, not 1, which rounding"),
        ("a,b\n-1.000000005,1\n1,-1\n", "row a sums to -5e-9, not 0, which rounding"),
        ("a,b\n0.9999999999,0\n0,1\n", "row a sums to 0.9999999999, not 1"),
        ("a,b\n90.0%,9.4%\n50%,50%\n", "which rounding cannot explain"),
        ("to\\from,a,b\na,.5,.5\nb,.5,.5\n", "from its column to its row"),
        (",Current a,Current b\nNext a,.5,.5\nNext b,.5,.5\n", "from its column to its row"),
        (",2,3\n1,,\n3,1,\n", "names of states, or entries"),
        (",,1\n3,,\n2,1,3\n", "empty cells for zero, or be a title"),
        (",2,\n2,,\n1,2,2\n", "empty cells for zero, or be a title"),
        ("1,,\n,2,3\n2,2,2\n", "empty cells for zero, or be a title"),
        ("a,b,1,checked\nb,a,2\nb,c,1\nc,a,1\n", "line 1: this row may be a move"),
        ("s,a,1,checked\nb,a,2\na,b,1\n", "line 1: this row may be a move"),
        ("a,b,1\nfrom,to,rate\nb,a,2\n", "line 1: this row may be a move"),
        (",a,b\na,1,-1e-9\nb,0,1\n", "negative entry"),
    ];
    for (text, words) in files {
        // A word may be a parameter, so such a table is refused only when it is used.
        let fault = read(text).map_or_else(Some, |model| knotq::check(&model).fault().cloned());
        let message = fault.expect(text).to_string();
        assert!(message.contains(words), "{text}\n{message}");
    }
}

#[test]
fn rows_above_a_header_are_never_dropped() {
    for text in [
        ",state,a,b\n0,a,.5,.5\n1,b,.2,.8\n,state,a,b\n0,a,.1,.9\n1,b,.3,.7\n",
        "Men\n,state,a,b\n0,a,.5,.5\n1,b,.2,.8\nWomen\n,state,a,b\n0,a,.1,.9\n1,b,.3,.7\n",
        "  state a b\n0 a .5 .5\n1 b .2 .8\n  state a b\n0 a .1 .9\n1 b .3 .7\n",
        "year,state,a,b\n2019,a,.5,.5\n2019,b,.2,.8\nyear,state,a,b\n2020,a,.1,.9\n2020,b,.3,.7\n",
        ",a,b,note\na,.5,.5,x\nb,.2,.8,y\n,a,b,note\na,.1,.9,x\nb,.3,.7,y\n",
        ",state,a,b\n0,a,.5,.5\n,state,a,b\n1,b,.2,.8\n",
        ",state,a,b\n0,a,p,q\n,state,a,b\n1,b,.2,.8\n",
        ",men,c,d\n0,c,.5,.5\n1,d,.2,.8\n,women,a,b\n0,a,.1,.9\n1,b,.3,.7\n",
    ] {
        let error = read(text).expect_err(text);
        assert!(error.message().contains("may hold entries, or be a title"), "{text}\n{error}");
    }
    for title in ["Year,2019,,", "Table 1,,,"] {
        let chain = read(&format!("{title}\n,state,a,b\n0,a,.7,.3\n1,b,.1,.9\n")).unwrap();
        assert_close!(measure(&chain, "probability.b"), 0.75, 1e-14);
    }
}

#[test]
fn a_first_row_of_numbers_is_a_header_only_if_the_rest_needs_one() {
    let counted = ChainOptions::new().normalize(true);
    let chain = read_with("m.csv", ",2,1\n,,3\n,3,3\n", &counted, &Options::new()).unwrap();
    assert_close!(measure(&chain, "probability.3"), 2.0 / 3.0, 1e-14);
    let chain = read("0.3,0.2,k\n0.2,0.8,\n0.2,0.4,0.4\n").unwrap().with("k", 0.5).unwrap();
    assert_close!(measure(&chain, "probability.2"), 16.0 / 27.0, 1e-14);
    let rates = ChainOptions::new().time(Time::Continuous);
    let chain = read_with("m.csv", "0,1,2\nup,down,6\ndown,up,3\n", &rates, &Options::new());
    assert_close!(measure(&chain.unwrap(), "probability.down"), 2.0 / 3.0, 1e-14);
}

#[test]
fn a_caption_under_the_corner_says_which_way_the_moves_lead() {
    let counted = |corner: &str, caption: &str, transpose: bool| {
        let text = format!("{corner},a,b\n{caption},,\na,9,5\nb,1,5\n");
        let options = ChainOptions::new().normalize(true).transpose(transpose);
        read_with("m.csv", text, &options, &Options::new())
    };
    assert!(counted("from", "to", false).unwrap_err().help().unwrap().contains("--transpose"));
    assert_close!(
        measure(&counted("from", "to", true).unwrap(), "probability.a"),
        5.0 / 6.0,
        1e-14
    );
    assert_close!(
        measure(&counted("to", "from", false).unwrap(), "probability.a"),
        7.0 / 22.0,
        1e-14
    );
}

#[test]
fn remarks_beside_whole_numbers_leave_the_first_row_in_the_matrix() {
    let chain = read("state,dead,well,note\ndead,1,0,checked\nwell,0.25,0.75,checked\n").unwrap();
    assert_close!(measure(&chain, "probability.dead"), 1.0, 1e-14);
    assert_eq!(chain.chain(&Options::new()).unwrap().1, ["dead", "well"]);
}

#[test]
fn a_named_state_with_no_row_is_absorbing() {
    let chain = read(",dead,well\nwell,0.25,0.75\n").unwrap();
    assert_close!(measure(&chain, "mean_time_to_absorption"), 4.0, 1e-14);
    assert!(chain.warnings()[0].contains("no row for `dead`"));
}

#[test]
fn printed_and_sparse_tables_keep_their_scale_and_all_their_states() {
    for (text, mean) in [
        ("  1.0e+03 *\n\n -2.0 2.0 0\n 1.0 -2.0 1.0\n 0 0 0\n", 0.002),
        ("Q =\n 1.0e-03 *\n -2.0 2.0\n 0 0\n", 500.0),
        ("Q =\n1.0e+03 *\nColumns 1 through 2\n-2 2\n1 -2\n0 0\nColumn 3\n0\n1\n0\n", 0.002),
        (">> load m\n>> Q = build(3);\n>> Q\nQ =\n1.0e+03 *\n-2 2 0\n1 -2 1\n0 0 0\n", 0.002),
        ("Pumps\nas built\nper hour\n1.0e+03 *\n-2 2 0\n1 -2 1\n0 0 0\n", 0.002),
        (">> a\n>> b\n>> Q\nQ =\nColumns 1 through 2\n-2 2\n1 -2\n0 0\nColumn 3\n0\n1\n0\n", 2.0),
        ("Q =\n1.0e+03 *\n-1.0\t1.0\t0\n0\t-1.0\t1.0\n0\t0\t0\n", 0.002),
        ("1.0e+03 *,,\n-1,1,0\n0,-1,1\n0,0,0\n", 0.002),
        ("1E+03*\n-1 1 0\n0 -1 1\n0 0 0\n", 0.002),
        (",1,\n,,1\n,,1\n", 2.0),
        (",1,,\n,,0.5,0.5\n,,,1\n,,,1\n", 2.5),
        ("From,To,Rate (1/h)\na,b,4\n", 0.25),
        ("from,to,rate_per_day\na,b,1\nb,c,2\n", 1.5),
    ] {
        let chain = read(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_close!(measure(&chain, "mean_time_to_absorption"), mean, 1e-14);
    }
    for caption in ["P =", "2×2 Matrix{Float64}:"] {
        let chain = read(&format!("{caption}\n 0.7 0.3\n 0.1 0.9\n")).unwrap();
        assert_close!(measure(&chain, "probability.2"), 0.75, 1e-14);
    }
}

#[test]
fn empty_columns_on_the_left_draw_a_warning() {
    let chain = read(",0.5,0.5\n,,1\n,,\n").unwrap();
    assert!(chain.warnings().concat().contains("empty columns on the left"));
}

#[test]
fn rounded_rows_are_rescaled_and_any_others_on_request() {
    for text in ["33.3%,33.3%,33.3%\n0,1,0\n0,0,1\n", "33,33,33\n0,100,0\n0,0,100\n"] {
        assert_close!(measure(&read(text).unwrap(), "mean_time_to_absorption"), 1.5, 1e-14);
    }
    let normalized = |text: &str| {
        read_with("m.csv", text, &ChainOptions::new().normalize(true), &Options::new())
    };
    for (text, mean) in [("0.9000,0.0940\n0,1\n", 994.0 / 94.0), ("-4.02,4\n0,0\n", 0.25)] {
        assert!(read(text).unwrap_err().help().unwrap().contains("if a state is missing"));
        assert_close!(measure(&normalized(text).unwrap(), "mean_time_to_absorption"), mean, 1e-14);
    }
    assert!(normalized("-3,1\n3,-1\n").unwrap_err().help().unwrap().contains("--transpose"));
}

#[test]
fn an_index_of_pandas_is_neither_a_state_nor_a_reward() {
    let counted = ChainOptions::new().normalize(true);
    let counts = ",state,0,1\n0,0,9,1\n1,1,5,5\n";
    let chain = read_with("m.csv", counts, &counted, &Options::new()).unwrap();
    assert_close!(measure(&chain, "probability.0"), 5.0 / 6.0, 1e-14);
    let rates = ChainOptions::new().time(Time::Continuous);
    let remarked = ",place,0,1,note\n0,0,,3,fine\n1,1,1,,so so\n";
    let chain = read_with("m.csv", remarked, &rates, &Options::new()).unwrap();
    assert_close!(measure(&chain, "probability.1"), 0.75, 1e-14);
    let moves = read("Unnamed: 0,from,to,rate\n3,a,b,1\n7,b,a,4\n").unwrap();
    assert!(solved(&moves).measures().all(|(name, _)| name.starts_with("probability.")));
}

#[test]
fn a_log_is_no_list_of_moves() {
    let counted = ChainOptions::new().normalize(true);
    let numbered = "1,0,1\n1,1,1\n1,2,2\n1,3,3\n2,0,2\n2,1,1\n2,2,2\n2,3,3\n";
    let named = "p1,well,1\np1,ill,4\np2,well,2\np2,dead,3\n";
    for (header, rows) in [
        ("id,time,state\n", numbered),
        ("PTNUM,Years,State\n", numbered),
        ("Study of 2019\nstep,userId,value\n", numbered),
        ("Patient,Monat,Zustand\n", numbered),
        ("", numbered),
        ("id,time,state\n", "1,1,1\n1,2,2\n1,3,1\n"),
        ("case_id,activity,timestamp\n", named),
        ("wer,was,wann\n", named),
        ("pump,inspection,wear\n", "1,3,3\n1,2,2\n1,1,1\n2,3,3\n2,2,2\n2,1,1\n"),
        ("pump,inspection,wear\n", "1,1,1\n2,1,1\n1,2,2\n2,2,2\n1,3,3\n2,3,3\n"),
        ("time,state\n", "0,1\n1,2\n2,1\n"),
        ("id,time,from,to\n", "1,0.5,1,2\n1,2,2,1\n2,1,1,3\n3,1,1,2\n"),
    ] {
        let text = [header, rows].concat();
        let error = read_with("m.csv", &text, &counted, &Options::new()).expect_err(&text);
        assert!(error.message().contains("log of states"), "{text}\n{error}");
    }
    for header in ["i,j,x\n", "state,next_state,n\n", "source_node,target_node,count\n"] {
        let text = format!("{header}1,1,1\n1,2,1\n2,1,1\n2,3,1\n");
        let chain = read_with("m.csv", &text, &counted, &Options::new()).unwrap();
        assert_close!(measure(&chain, "mean_time_to_absorption"), 6.0, 1e-14);
    }
}

#[test]
fn a_state_that_nothing_enters_needs_no_column() {
    let rows = ["entrance,0,0.5,0.5", "checkout,1,0,0", "dairy,0.1,0.7,0.2", "fruit,0.2,0.2,0.6"];
    let plain = rows.map(|row| format!("{row}\n")).concat();
    let indexed: String = (0..).zip(rows).map(|(index, row)| format!("{index},{row}\n")).collect();
    for text in [
        format!("place,checkout,dairy,fruit\n{plain}"),
        format!(",place,checkout,dairy,fruit\n{indexed}"),
        format!("checkout dairy fruit\n{}", plain.replace(',', " ")),
    ] {
        let chain = read(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_close!(measure(&chain, "mean_time_to_absorption"), 7.875, 1e-14);
        assert!(chain.warnings()[0].contains("no column for `entrance`"));
    }
}

#[test]
fn rates_may_leave_the_diagonal_blank() {
    let rates = ChainOptions::new().time(Time::Continuous);
    for text in [",3\n1,\n", "state,1,2\n1,,3\n2,1,-\n", "1 2 3\n2 1 1\n"] {
        let chain = read_with("m.csv", text, &rates, &Options::new()).unwrap();
        assert_close!(measure(&chain, "probability.2"), 0.75, 1e-14);
    }
}

#[test]
fn a_table_longer_than_the_rows_that_decide_its_layout_is_read_whole() {
    let size = 250;
    let mut text = (0..size).map(|column| format!(",s{column}")).collect::<String>() + ",Total\n";
    for row in 0..size {
        let cells = (0..size).map(|column| if column == (row + 1) % size { ",100" } else { "," });
        text += &format!("{row}{},100\n", cells.collect::<String>());
    }
    let steps = ChainOptions::new().time(Time::Discrete);
    let chain = read_with("m.csv", text, &steps, &Options::new()).unwrap();
    assert_close!(measure(&chain, "probability.s249"), 0.004, 1e-13);
}

#[test]
fn names_that_are_spelt_almost_alike_stay_apart() {
    for (one, other, warns) in
        [("S2", "s2", true), ("1.1", "1.10", true), ("01", "1", false), ("\"2\"", "\"2.0\"", false)]
    {
        let chain = read(&format!("from,to,rate\n{one},{other},3\n{other},{one},1\n")).unwrap();
        assert_close!(
            measure(&chain, &format!("probability.{}", other.trim_matches('"'))),
            0.75,
            1e-14
        );
        assert_eq!(chain.warnings().len(), usize::from(warns), "{one}");
    }
}

#[test]
fn the_long_run_is_given_where_no_absorbing_state_can_be_reached() {
    let solution = solved(&read("0.8,0.2,0\n0.3,0.7,0\n0,0,0\n").unwrap());
    assert_close!(value(&solution, "probability.1"), 0.6, 1e-14);
    assert_eq!(value(&solution, "mean_time_to_absorption"), f64::INFINITY);
    assert!(solved(&read("0.5,0.5\n0,1\n").unwrap()).measure("probability.1").is_none());
}

#[test]
fn a_target_with_no_states_is_never_reached() {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("m.tra"), "2 3\n0 0 0.5\n0 1 0.5\n1 1 1\n").unwrap();
    std::fs::write(folder.path().join("m.lab"), "0=\"init\" 1=\"deadlock\"\n0: 0\n").unwrap();
    let options = ChainOptions::new().target("deadlock");
    let chain =
        Model::from_path_with(folder.path().join("m.tra"), &options, &Options::new()).unwrap();
    assert_eq!(value(&solved(&chain), "mean_time_to_absorption"), f64::INFINITY);
    assert!(chain.warnings()[0].contains("`deadlock` has no states"));
}
