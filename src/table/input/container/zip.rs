//! Finds the table in a zip archive, and streams it.

use std::io::{self, Read};

use flate2::CrcReader;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use crate::error::Result;
use crate::table::input::columns::list;
use crate::table::input::file::{InputFile, ReadOffset, read_failure};
use crate::table::input::signatures::{EXPORT, NOT_A_TABLE, describe};

/// Documents that are zip archives inside, by a member that each has.
const DOCUMENTS: &[(&str, &str, &str)] = &[
    ("word/document.xml", "a Word document", NOT_A_TABLE),
    ("ppt/presentation.xml", "a PowerPoint presentation", NOT_A_TABLE),
    ("Index/Document.iwa", "a Numbers workbook or a Pages document", EXPORT),
];
const TABLE_EXTENSIONS: &[&str] = &["csv", "tsv", "jsonl", "ndjson", "parquet", "xlsx", "xls", "ods"];
/// A member that every .xlsx, .xlsb and .ods file has, in that order.
pub(in crate::table::input) const WORKBOOK_PARTS: [&str; 3] =
    ["xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"];

/// The member's bytes, or `None` if the archive is itself a workbook.
pub(super) fn open(source: &InputFile, wanted: Option<&str>) -> Result<Option<(ChecksumReader, ReadOffset)>> {
    let refuse = |problem: String| source.error(problem);
    let damaged = |error: ZipError| match error {
        ZipError::Io(error) => read_failure(&source.name, None, error),
        _ => refuse(format!("the zip archive is truncated or damaged ({error}); copy or download it again")),
    };
    let mut archive = ZipArchive::new(source.reader_at(0)).map_err(damaged)?;
    let names = archive.file_names().map(|name| name.map(String::from));
    let names = names.collect::<Result<Vec<String>, _>>().map_err(damaged)?;
    if names.iter().any(|name| WORKBOOK_PARTS.contains(&name.as_str())) {
        return Ok(None);
    }
    let index = choose(&names, wanted).map_err(refuse)?;
    let (name, member) = (&names[index], archive.by_index_raw(index).map_err(damaged)?);
    if member.encrypted() {
        return Err(refuse(format!("{name:?} is protected by a password; unpack it first")));
    }
    // The crate's own reader borrows the archive, so the member is read from its offset instead.
    let start = member.data_start().ok_or(ZipError::FileNotFound).map_err(damaged)?;
    let reader = source.reader_at(start);
    let progress = reader.progress();
    let packed = reader.take(member.compressed_size());
    let plain: Box<dyn Read + Send> = match member.compression() {
        CompressionMethod::STORE => Box::new(packed),
        CompressionMethod::DEFLATE => Box::new(flate2::read::DeflateDecoder::new(packed)),
        _ => {
            return Err(refuse(format!(
                "{name:?} is packed by a method other than deflate; unpack it first"
            )));
        }
    };
    Ok(Some((ChecksumReader { stream: CrcReader::new(plain), checksum: member.crc32() }, progress)))
}

/// The index of the member to read, or the problem.
fn choose(names: &[String], wanted: Option<&str>) -> Result<usize, String> {
    let has = |start: &str| names.iter().any(|name| name.starts_with(start));
    if let Some((_, what, remedy)) = DOCUMENTS.iter().find(|document| has(document.0)) {
        return Err(describe(what, remedy));
    }
    let base = |index: usize| names[index].rsplit(['/', '\\']).next().unwrap_or_default();
    // Folders, and the hidden files that macOS adds, are never meant.
    let files: Vec<usize> =
        (0..names.len()).filter(|&index| !base(index).is_empty() && !base(index).starts_with('.')).collect();
    let only = |test: &dyn Fn(usize) -> bool| {
        let mut passing = files.iter().copied().filter(|&index| test(index));
        passing.next().filter(|_| passing.next().is_none())
    };
    let listed = list(&files.iter().map(|&index| &names[index]).collect::<Vec<_>>());
    let is_table =
        |index| base(index).to_lowercase().split('.').skip(1).any(|part| TABLE_EXTENSIONS.contains(&part));
    match wanted {
        _ if files.is_empty() => Err("the zip archive holds no files; check how it was made".to_owned()),
        Some(wanted) => only(&|index| names[index] == wanted)
            .or_else(|| only(&|index| base(index).eq_ignore_ascii_case(wanted)))
            .ok_or_else(|| {
                format!("`member: {wanted:?}` is not one of the archive's files, which are {listed}")
            }),
        None => only(&|_| true).or_else(|| only(&is_table)).ok_or_else(|| {
            format!("the zip archive holds several files; choose one with `member`: {listed}")
        }),
    }
}

/// Fails at the end of the stream unless its CRC-32 is the one in the archive's directory.
pub(super) struct ChecksumReader {
    stream: CrcReader<Box<dyn Read + Send>>,
    checksum: u32,
}

impl Read for ChecksumReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self.stream.read(into)? {
            0 if !into.is_empty() && self.stream.crc().sum() != self.checksum => {
                Err(io::Error::other("its checksum does not match"))
            }
            count => Ok(count),
        }
    }
}
