//! What had to be assumed in reading a file.

/// Something that was assumed or corrected. `Display` puts it in words.
#[derive(Clone, Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the words of each variant say what it means")]
pub enum Warning {
    #[error("the file is not UTF-8, so it was read as {0}; if names look wrong, save it as UTF-8")]
    Encoding(&'static str),
}
