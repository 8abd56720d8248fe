//! The options that say how to read a file.

/// What the user has said about a file. The rest is inferred.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialect {
    pub delimiter: Option<u8>,
    /// A label of the WHATWG Encoding Standard, or a Windows code page such as `cp932`.
    pub encoding: Option<String>,
    pub no_header: bool,
    /// Plain text, a document a line.
    pub lines: bool,
    /// Which file of a zip archive to read.
    pub member: Option<String>,
    /// Which sheet of a workbook to read: its name, or its position from 1.
    pub sheet: Option<String>,
    /// The line on which the table starts, counted from 1.
    pub header_line: Option<u64>,
    /// Columns that the user or the index wants: evidence for finding the header and the delimiter.
    pub expected: Vec<String>,
}
