//! A slot in which a graph keeps what was worked out from it, without importing the result's type.

use std::any::Any;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

type Anything = dyn Any + Send + Sync + RefUnwindSafe + UnwindSafe;

/// One value, of a type that only its maker knows.
#[derive(Default)]
pub(crate) struct Memo(OnceLock<Box<Anything>>);

impl Memo {
    pub fn get_or_init<T>(&self, make: impl FnOnce() -> T) -> &T
    where
        T: Any + Send + Sync + RefUnwindSafe + UnwindSafe,
    {
        let value: &dyn Any = self.0.get_or_init(|| Box::new(make())).as_ref();
        value.downcast_ref().expect("a memo has one maker")
    }
}

impl fmt::Debug for Memo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memo").finish_non_exhaustive()
    }
}
