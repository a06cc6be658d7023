//! The part of a result that grows with its states or its points. It is laid out as it is written, so
//! that writing takes no memory beyond the result's own.

use knotq_formats::page::LazyTable;
use serde::{Serialize, Serializer};
use serde_json::Value as Json;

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
