//! Each operator of the PRISM language, against the formulas that the queries are held to.

use knotq_analysis::Ends;
use knotq_markov::Time;

use crate::dense::Vector;
use crate::systems::{Asking, Content, Subject, TARGET, programs};
use crate::{TIME, assert_column, assert_near, methods};

/// Each property with its value in each state.
fn properties(subject: &Subject) -> Vec<(String, Vector)> {
    let Subject { dense, names, rates, .. } = subject;
    let [end, other] = TARGET.map(|state| &names[state]);
    let (target, ones, at_end) =
        (format!("({end} | {other})"), dense.ones(), dense.indicator(&TARGET[..1]));
    let (free, ever) = (dense.to(&[]), dense.chances_of(&TARGET[..1]));
    // Before the interval a path must keep out of the other state. In discrete time it may be there
    // at the interval's start, which then fails it too.
    let after_lead = |values: &Vector| dense.to(&TARGET[1..]).stopped_at(values, 2.0);
    let in_one = dense.stopped_at(&at_end, 1.0);
    let mut properties = vec![
        (format!("P=? [ !{other} U {end} ]"), ever.clone()),
        (format!("P=? [ !{end} W {other} ]"), &ones - &ever),
        (format!("P=? [ F<={TIME} {target} ]"), dense.reached_by(TIME)),
        (format!("P=? [ G<={TIME} !{target} ]"), &ones - dense.reached_by(TIME)),
        (format!("P=? [ F[{TIME},{TIME}] {end} ]"), free.stopped_at(&at_end, TIME)),
        (format!("P=? [ !{other} U>=2 {end} ]"), after_lead(&ever)),
        (format!("P=? [ !{other} U[2,3] {end} ]"), after_lead(&in_one)),
        (format!("S=? [ {end} ]"), &ones * dense.long_run()[TARGET[0]]),
        (format!("T=? [ F {target} ]"), dense.until_target(&ones, 0.0)),
        (format!("R=? [ F {target} ]"), dense.until_target(rates, 0.0)),
        (format!("R=? [ C<={TIME} ]"), dense.up_to(rates, TIME, 0.0)),
        (format!("R=? [ I={TIME} ]"), free.stopped_at(rates, TIME)),
        ("R=? [ S ]".into(), &ones * dense.long_run().dot(rates)),
        (format!("1 - 2 * P=? [ !{other} U {end} ]"), &ones - &ever * 2.0),
        (format!("P=? [ X {end} ]"), dense.after_move(&at_end)),
    ];
    // The graph alone decides these.
    for (text, chances) in properties.clone().into_iter().filter(|(text, _)| text.starts_with('P'))
    {
        let truths = |test: fn(f64) -> bool| chances.map(|chance| f64::from(test(chance)));
        properties.push((text.replace("=?", ">0"), truths(|chance| chance > 1e-12)));
        properties.push((text.replace("=?", ">=1"), truths(|chance| chance > 1.0 - 1e-12)));
    }
    properties
}

#[test]
fn every_operator_holds_forwards_from_a_state_and_backwards_from_all() {
    for subject in programs() {
        let Content::Program(source, _) = &subject.content else { unreachable!() };
        for (text, truths) in properties(&subject) {
            let mut source = source.clone();
            source.add_properties(format!("\"it\": {text}").into(), None).unwrap();
            for (asking, start) in methods().into_iter().flat_map(|it| [(it, 0), (it, 2)]) {
                let what = format!("{text} of the {} with {asking:?}", subject.kind);
                // From its own initial state, a model is explored only as far as the property needs.
                let name = (start > 0).then(|| subject.names[start].clone());
                let content =
                    Content::Program(source.clone(), Ends { start: name, ..Ends::default() });
                let value = &content.solve(&["it"], asking).measures[0].1;
                assert_near(value.to_f64(), truths[start], &what);
                if subject.chain.time() == Time::Discrete && value.truth().is_none() {
                    assert_eq!(value.exact().is_some(), asking.exact, "{what}");
                }
                let table = content.solve(&["it"], Asking { by_state: true, ..asking });
                assert_column(&table, "it", &truths, &what);
            }
        }
    }
}
