//! What is wrong with a model, and where.

use crate::refusal;

#[test]
fn each_fault_points_at_its_text() {
    for (body, place, words) in [
        ("[] true -> (x'=x+1);", "[] true -> (x'=x+1)", "outside its range 0..3, in the state x=3"),
        ("[] true -> 0.3 : true + 0.4 : true;", "[] true -> 0.3 : true + 0.4 : true", "sum to 0.7"),
        ("[] true -> (x'=x/2);", "x/2", "x is a whole number, and this is a real number"),
        ("[] x+1 -> true;", "x+1", "must be a truth value"),
        ("[] y=1 -> true;", "y", "unknown name"),
        ("[] true -> (x'=1) & (x'=2);", "x", "already a new value"),
        ("[] x=2^3^2 -> true;", "^", "needs brackets"),
        ("[] x=pow(2) -> true;", "pow(2)", "pow takes two arguments"),
        ("[] true -> [0.1,0.2] : true;", "[", "interval model"),
        ("[] true -> true", "endmodule", "expected `:`"),
        ("/* [] true -> true;", "/*", "never closed"),
        ("y : [2..1];", "y", "is empty"),
        ("y : [0..x];", "x", "must be a constant"),
        ("y : [0..1] init 2;", "y", "outside its range"),
        ("x : bool;", "x", "is taken"),
        ("endmodule module n [] true -> (x'=0);", "x", "another module"),
        ("endmodule formula f = f+1; module n [] f=0 -> true;", "f", "defined by itself"),
        ("endmodule const k; module n [] k=0 -> true;", "k", "has no value"),
        ("endmodule module n = n[x=y]", "n", "copy of itself"),
    ] {
        let model = format!("dtmc module m x : [0..3]; {body} endmodule");
        let error = refusal(&model);
        assert!(error.message.contains(words), "{body}: {error}");
        assert_eq!(&model[error.span.unwrap()], place, "{body}");
    }
}
