//! The part of a result that grows with its states or its points. It is laid out as it is written, so
//! that writing takes no memory beyond the result's own.

use knotq_formats::page::{Cell, LazyTable};
use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use crate::Solution;
use crate::report::json_value;
use crate::solve::fitted_cell;

/// What a result's page and JSON leave out, as it is long.
pub trait LongPart {
    /// The last table of a page, or if it `is_flat` the one that CSV holds.
    fn table(&self, is_flat: bool) -> LazyTable<'_>;

    /// The same for programs, with its key.
    fn member(&self) -> (&'static str, LazyJson<'_>);
}

/// JSON whose lists are made as they are written.
pub enum LazyJson<'a> {
    /// A value that is already made.
    Whole(Json),
    /// The length of a list, and what makes each item.
    List(usize, Box<dyn Fn(usize) -> Json + 'a>),
    /// Each key with its value.
    Object(Vec<(String, LazyJson<'a>)>),
}

impl Serialize for LazyJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Whole(json) => json.serialize(serializer),
            Self::List(count, item) => serializer.collect_seq((0..*count).map(item)),
            Self::Object(members) => {
                serializer.collect_map(members.iter().map(|(key, value)| (key, value)))
            }
        }
    }
}

/// Its values by state.
impl LongPart for Solution {
    fn table(&self, _: bool) -> LazyTable<'_> {
        let names = ["state"].into_iter().chain(self.by_state().map(|(name, _)| name));
        let fit_error = self.fit_error();
        let row = move |state: usize| {
            let values = self.by_state().map(|(_, values)| fitted_cell(&values[state], fit_error));
            [Cell::text(&self.state_names()[state])].into_iter().chain(values).collect()
        };
        LazyTable {
            columns: names.map(str::to_owned).collect(),
            count: self.state_names().len(),
            row: Box::new(row),
        }
    }

    fn member(&self) -> (&'static str, LazyJson<'_>) {
        let states = self.state_names();
        let names = LazyJson::List(states.len(), Box::new(|state| states[state].as_str().into()));
        let mut columns = vec![("state".to_owned(), names)];
        for (name, values) in self.by_state() {
            let list = LazyJson::List(values.len(), Box::new(|state| json_value(&values[state])));
            columns.push((name.to_owned(), list));
        }
        ("by_state", LazyJson::Object(columns))
    }
}
