//! What the command line and Python ask of the library.
//!
//! A front end fills in a [`Request`], from flags or from keywords. [`Job::new`] checks the request, and makes
//! the library's values from it. So both front ends take the same options and refuse the same slips.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod command;
mod job;
mod request;
mod rules;
mod spelling;
mod values;

pub use self::command::Command;
pub use self::job::Job;
pub use self::request::{Look, Request};
pub use self::spelling::in_keywords;
pub use self::values::picture_writer;
