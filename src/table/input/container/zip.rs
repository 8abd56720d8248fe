//! Finds the table in a zip archive, and streams it.

use std::io::{self, Read};

use flate2::CrcReader;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::signatures::{EXPORT, NOT_A_TABLE, Workbook, describe};
use super::stream::{Stream, buffered};
use crate::error::{Error, Result};
use crate::table::input::columns::list;
use crate::table::input::failure::read_failure;
use crate::table::input::stored::{Progress, Stored};

/// Documents that are zip archives inside, by a member that each has.
const DOCUMENTS: &[(&str, &str, &str)] = &[
    ("word/document.xml", "a Word document", NOT_A_TABLE),
    ("ppt/presentation.xml", "a PowerPoint presentation", NOT_A_TABLE),
    ("Index/Document.iwa", "a Numbers workbook or a Pages document", EXPORT),
];
const TABLE_EXTENSIONS: &[&str] = &["csv", "tsv", "jsonl", "ndjson", "parquet", "xlsx", "xls", "ods"];
const WORKBOOKS: [(&str, Workbook); 3] = [
    ("xl/workbook.xml", Workbook::Xlsx),
    ("xl/workbook.bin", Workbook::Xlsb),
    ("META-INF/manifest.xml", Workbook::Ods),
];

pub(super) enum Opened {
    Member(Stream, Progress),
    /// The archive itself is one.
    Workbook(Workbook),
}

pub(super) fn open(source: &Stored, wanted: Option<&str>) -> Result<Opened> {
    let refuse = |problem: String| Error::input(&source.name, None, problem);
    let damaged = |error: ZipError| match error {
        ZipError::Io(error) => read_failure(&source.name, None, error),
        _ => refuse(format!("the zip archive is truncated or damaged ({error}); copy or download it again")),
    };
    let mut archive = ZipArchive::new(source.reader_at(0)).map_err(damaged)?;
    let names = archive.file_names().map(|name| name.map(String::from));
    let names = names.collect::<Result<Vec<String>, _>>().map_err(damaged)?;
    if let Some(&(_, kind)) = WORKBOOKS.iter().find(|(part, _)| names.iter().any(|name| name == part)) {
        return Ok(Opened::Workbook(kind));
    }
    let index = choose(&names, wanted).map_err(refuse)?;
    let member = archive.by_index_raw(index).map_err(damaged)?;
    if member.encrypted() {
        return Err(refuse(format!("{:?} is protected by a password; unpack it first", names[index])));
    }
    // The crate's own reader borrows the archive, so the member is read from its offset instead.
    let start = member.data_start().ok_or(ZipError::FileNotFound).map_err(damaged)?;
    let reader = source.reader_at(start);
    let progress = reader.progress();
    let packed = reader.take(member.compressed_size());
    let plain: Stream = match member.compression() {
        CompressionMethod::STORE => Box::new(packed),
        CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(buffered(packed))),
        _ => {
            let name = &names[index];
            return Err(refuse(format!(
                "{name:?} is packed by a method other than deflate; unpack it first"
            )));
        }
    };
    Ok(Opened::Member(
        Box::new(Checked { stream: CrcReader::new(plain), checksum: member.crc32() }),
        progress,
    ))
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
struct Checked {
    stream: CrcReader<Stream>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self.stream.read(into)? {
            0 if !into.is_empty() && self.stream.crc().sum() != self.checksum => {
                Err(io::Error::other("its checksum does not match"))
            }
            count => Ok(count),
        }
    }
}
