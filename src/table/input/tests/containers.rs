use std::io::{Cursor, Write};
use std::os::fd::AsRawFd;
use std::path::Path;

use super::*;

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 0).unwrap()
}

pub(super) fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(super) fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::STORE);
    for &(name, bytes) in members {
        writer.start_file(name, stored).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn compressed_files_give_the_plain_rows_even_in_several_frames() {
    let plain = numbered_rows(10_000);
    let (expected, (first, second)) = (read(&plain).table(), plain.as_bytes().split_at(100_001));
    for compress in [gzip, zstd, xz, bzip2] {
        let file = [compress(first), compress(second)].concat();
        assert!(read(&file).table() == expected);
        assert!(read(zip(&[("rows.csv.z", &file)])).table() == expected);
    }
}

#[test]
fn zeros_after_gzip_are_padding_and_anything_else_is_damage() {
    let padded = [gzip(b"text\na\n"), vec![0; 100_000], gzip(b"b\n"), vec![0; 3]].concat();
    assert_eq!(read(&padded).table(), [["text"], ["a"], ["b"]]);
    read([&padded[..], b"more than a header's length"].concat()).assert_fails_with("damaged");
}

#[test]
fn a_truncated_archive_gives_its_whole_rows_and_then_the_line() {
    let plain = numbered_rows(20_000);
    let expected = read(&plain).rows;
    for compress in [gzip, zstd, xz, bzip2] {
        let file = compress(plain.as_bytes());
        let outcome = read(&file[..file.len() * 3 / 4]);
        let count = outcome.rows.len();
        assert!(count > 10_000 && outcome.rows == expected[..count] && outcome.bad.is_empty());
        outcome.assert_fails_with(&format!("sample, line {}: the file is truncated", count + 2));
        read(&file[..12]).assert_fails_with("truncated");
    }
    let small = gzip(b"id,text\n1,a\n2,b\n");
    let outcome = read(&small[..small.len() - 4]);
    outcome.assert_fails_with("truncated");
    assert_eq!(outcome.rows.len(), 2);
    let archive = zip(&[("rows.csv", plain.as_bytes())]);
    read(&archive[..archive.len() / 2]).assert_fails_with("truncated");
}

#[test]
fn a_changed_byte_in_a_zip_archive_is_found() {
    let mut archive = zip(&[("rows.csv", b"id,text\n1,abc\n")]);
    let at = memchr::memmem::find(&archive, b"abc").unwrap();
    archive[at] = b'x';
    read(archive).assert_fails_with("checksum");
}

#[test]
fn a_deflated_member_is_read() {
    // `printf 'id,text\n1,aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa\n' > a.csv; zip -X a.zip a.csv`
    assert_eq!(read(include_bytes!("deflated.zip")).table()[1], ["1", &"a".repeat(40)]);
}

#[test]
fn the_member_is_the_only_table_or_the_one_named() {
    let (a, b) = (("data/a.csv", &b"text\na\n"[..]), ("b.csv", &b"text\nb\n"[..]));
    let member = |name: &str| Dialect { member: Some(name.to_owned()), ..Dialect::default() };
    assert_eq!(read(zip(&[("README.md", b"Hello"), ("__MACOSX/._a.csv", b"\0"), a])).rows, [["a"]]);
    let both = zip(&[a, b]);
    read(&both).assert_fails_with("`member`: \"data/a.csv\", \"b.csv\"");
    assert_eq!(read_as(&both, &member("b.csv")).rows, [["b"]]);
    assert_eq!(read_as(&both, &member("A.csv")).rows, [["a"]]);
    read_as(&both, &member("c.csv")).assert_fails_with("\"data/a.csv\", \"b.csv\"");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let noise: Vec<u8> = (1..500).flat_map(|n| crate::support::kernels::mix(n).to_le_bytes()).collect();
    for (file, what) in [
        (zip(&[("xl/workbook.xml", b"<x/>")]), "a damaged workbook"),
        (b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1".to_vec(), "a damaged workbook"),
        (b"\xEF\xBB\xBFTY  - BOOK\r\nTI  - Tides, a primer\r\nER  - \r\n".to_vec(), "an RIS file"),
        (b"% Exported\n\n@book{tides,\n  title = {Tides},\n}\n".to_vec(), "a BibTeX file"),
        (format!("{}text\n", "a,".repeat(COLUMN_LIMIT)).into(), "limit of 65,536 columns"),
        (b"%PDF-1.7\n".to_vec(), "a PDF document"),
        (b"SQLite format 3\0".to_vec(), "an SQLite database"),
        (b"\n<!DOCTYPE html>\n".to_vec(), "an HTML page"),
        (gzip(&[&[0; 257][..], b"ustar\0"].concat()), "a tar archive"),
        (noise, "a binary file"),
        (vec![0; 100], "a binary file"),
        (gzip(&gzip(&gzip(&gzip(b"text\n")))), "unpack it first"),
    ] {
        read(file).assert_fails_with(what);
    }
    assert_eq!(read("PAR1,PK\na,b\n").table(), [["PAR1", "PK"], ["a", "b"]]);
}

#[test]
fn a_pipe_can_be_read_twice() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b"text\na\n").unwrap();
    drop(writer);
    let source =
        Source::open(Path::new(&format!("/dev/fd/{}", reader.as_raw_fd())), &Scratch::new(None)).unwrap();
    for _ in 0..2 {
        assert_eq!(read_source(&source, &Dialect::default()).table(), [["text"], ["a"]]);
    }
}

#[test]
fn a_file_is_read_as_it_was_when_opened() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(b"text\na\n").unwrap();
    let source = Source::open(file.path(), &Scratch::new(None)).unwrap();
    file.write_all(b"b\n").unwrap();
    assert_eq!(read_source(&source, &Dialect::default()).rows, [["a"]]);
    file.as_file().set_len(3).unwrap();
    read_source(&source, &Dialect::default()).assert_fails_with("truncated");
    let folder = Source::open(file.path().parent().unwrap(), &Scratch::new(None));
    assert!(folder.err().unwrap().to_string().contains("this is a folder"));
}
