//! The output that is to be judged.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use knotq_core::{Error, Result};

/// The output that [`validate`](crate::validate) is to judge.
#[derive(Clone, Debug)]
pub struct Evidence(pub(super) Kind);

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Simulator,
    Times(Data, Option<String>),
    Records(Data),
    Estimates(Data),
}

/// A table in a file or in memory. A path converts into one.
#[derive(Clone, Debug)]
pub struct Data {
    path: Option<PathBuf>,
    /// They stand in for a file, if there is none.
    bytes: Arc<[u8]>,
}

impl Evidence {
    /// That of knotq's own simulator, run with the options.
    pub fn simulator() -> Self {
        Self(Kind::Simulator)
    }

    /// Times to deadlock: a bare list, or the named column of a table.
    pub fn times(data: impl Into<Data>, column: Option<&str>) -> Self {
        Self(Kind::Times(data.into(), column.map(str::to_owned)))
    }

    /// Records of a network's visits, with Ciw's column names, in any order.
    pub fn records(data: impl Into<Data>) -> Self {
        Self(Kind::Records(data.into()))
    }

    /// Rows of `measure`, `estimate` and `standard_error`.
    pub fn estimates(data: impl Into<Data>) -> Self {
        Self(Kind::Estimates(data.into()))
    }
}

impl<P: Into<PathBuf>> From<P> for Data {
    fn from(path: P) -> Self {
        Self { path: Some(path.into()), bytes: Arc::default() }
    }
}

impl Data {
    /// A table as the bytes that its file would hold.
    pub fn bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self { path: None, bytes: bytes.into().into() }
    }

    /// Its file, if it is in one.
    pub fn path(&self) -> Option<&std::path::Path> {
        self.path.as_deref()
    }

    /// Reads it from its start.
    pub(super) fn read<T>(&self, reader: impl FnOnce(&mut dyn Read) -> Result<T>) -> Result<T> {
        let Some(path) = self.path() else { return reader(&mut &self.bytes[..]) };
        reader(&mut knotq_core::error::open(path)?).map_err(|error| self.blame(error))
    }

    /// Whether it can be read only once, as a pipe can.
    pub(super) fn is_stream(&self) -> bool {
        self.path().is_some_and(|path| path.exists() && !path.is_file() && !path.is_dir())
    }

    pub(super) fn blame(&self, error: Error) -> Error {
        self.path.iter().fold(error, |error, path| error.in_file(path.display()))
    }
}
