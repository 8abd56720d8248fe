//! Options as people write them. Every front end reads and checks them here, so that all accept the same.

use std::path::PathBuf;
use std::str::FromStr;

use crate::engine::{Method, Search};
use crate::error::{Error, Result};
use crate::jobs::ingest::{IngestOptions, OnConflict};

const MOST_THREADS: usize = 1024;

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Method> {
        match text {
            "auto" => Ok(Method::Auto),
            "lsh" => Ok(Method::Lsh),
            "exact" => Ok(Method::Exact),
            _ => Err(Error::usage("use auto, lsh or exact")),
        }
    }
}

impl FromStr for OnConflict {
    type Err = Error;

    fn from_str(text: &str) -> Result<OnConflict> {
        match text {
            "error" => Ok(OnConflict::Error),
            "skip" => Ok(OnConflict::Skip),
            "replace" => Ok(OnConflict::Replace),
            _ => Err(Error::usage("use error, skip or replace")),
        }
    }
}

impl IngestOptions {
    /// Refuses options that contradict each other.
    pub(crate) fn validated(self) -> Result<IngestOptions> {
        if self.lines && (self.delimiter.is_some() || self.no_header || self.header_line.is_some()) {
            return Err(Error::usage(
                "`lines` reads no table; leave out `delimiter`, `no_header` and `header_line`",
            ));
        }
        if self.header_line == Some(0) {
            return Err(Error::usage("`header_line: 0` is out of range; lines count from 1"));
        }
        Ok(self)
    }
}

/// The columns to store. `none` stands for an empty list.
pub(crate) fn columns_to_keep(names: Vec<String>) -> Vec<String> {
    if names == ["none"] { Vec::new() } else { names }
}

pub(crate) fn parse_since(text: &str) -> Result<u32> {
    let batch = if text == "last" { Some(Search::LAST_BATCH) } else { text.parse().ok() };
    batch.ok_or_else(|| Error::usage("give a batch's number, or last for the latest batch alone"))
}

pub(crate) fn parse_threads(text: &str) -> Result<usize> {
    let threads = text.parse().ok().filter(|threads| (1..=MOST_THREADS).contains(threads));
    threads.ok_or_else(|| Error::usage(format!("use a whole number from 1 to {MOST_THREADS}")))
}

pub(crate) fn parse_memory(text: &str) -> Result<usize> {
    // People write M and MB for the binary units that memory comes in.
    match parse_size::Config::new().with_binary().parse_size(text) {
        Ok(bytes) if bytes >= 1 << 20 => Ok(bytes.try_into().unwrap_or(usize::MAX)),
        _ => Err(Error::usage("use a size of 1M or more, such as 256M or 4G")),
    }
}

/// A delimiter's byte, from its name or from itself.
pub(crate) fn parse_delimiter(text: &str) -> Result<u8> {
    match text.to_ascii_lowercase().as_bytes() {
        b"comma" => Ok(b','),
        b"semicolon" => Ok(b';'),
        b"tab" | b"\\t" => Ok(b'\t'),
        b"pipe" => Ok(b'|'),
        b"colon" => Ok(b':'),
        b"space" => Ok(b' '),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err(Error::usage(
            "give comma, semicolon, tab, pipe, colon, space, \
             or one ASCII symbol other than a double quote",
        )),
    }
}

/// A side table and its columns, from `FILE:COL[,COL]`.
pub(crate) fn parse_join(text: &str) -> Result<(PathBuf, Vec<String>)> {
    // Either side may have colons of its own, so a split that names a file is preferred.
    let mut splits = text.match_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..]));
    match splits.find(|(file, _)| std::fs::exists(file).unwrap_or(false)).or(text.rsplit_once(':')) {
        Some((file, columns)) if !file.is_empty() && !columns.is_empty() => {
            Ok((file.into(), columns.split(',').map(String::from).collect()))
        }
        _ => Err(Error::usage("name a file and its columns, such as genres.csv:genre")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delimiters_are_named_or_typed() {
        for (text, byte) in [(",", b','), ("TAB", b'\t'), ("\\t", b'\t'), ("\t", b'\t'), ("semicolon", b';')]
        {
            assert_eq!(parse_delimiter(text).unwrap(), byte);
        }
        for text in ["", "t", "\"", "\n", "::", "§"] {
            assert!(matches!(parse_delimiter(text), Err(Error::Usage(_))), "{text:?}");
        }
    }
}
