//! Recognises files that are not tables, such as a PDF, so that the error can say what they are.

pub(super) const EXPORT: &str = "save or export it as CSV";
const UNPACK: &str = "unpack it first (gzip, zstd, xz, bzip2 and zip are read as they are)";
pub(super) const NOT_A_TABLE: &str = "give a CSV, JSON Lines or Parquet file";

/// The offset, the bytes there, what they mark, and the remedy.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"SQLite format 3\0", "an SQLite database", EXPORT),
    (8, b"DUCK\x40\0", "a DuckDB database", EXPORT),
    (0, b"ARROW1\0", "an Arrow or Feather file", EXPORT),
    (0, b"\xFF\xFF\xFF\xFF", "an Arrow stream", EXPORT),
    (0, b"Obj\x01", "an Avro file", EXPORT),
    (0, b"PARE\x15", "an encrypted Parquet file", EXPORT),
    (0, b"\x89HDF", "an HDF5 file", EXPORT),
    (0, b"\x93NUMPY", "a NumPy array", EXPORT),
    (0, b"\x80\x02", "a Python pickle", EXPORT),
    (0, b"\x80\x03", "a Python pickle", EXPORT),
    (0, b"\x80\x04\x95", "a Python pickle", EXPORT),
    (0, b"\x80\x05\x95", "a Python pickle", EXPORT),
    (0, b"<?xml ", "an XML document", EXPORT),
    (0, b"7z\xBC\xAF", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1A", "a RAR archive", UNPACK),
    (0, b"\x04\x22\x4D\x18", "an LZ4 archive", UNPACK),
    (257, b"ustar\0", "a tar archive", UNPACK),
    (257, b"ustar  \0", "a tar archive", UNPACK),
    (0, b"%PDF-", "a PDF document", NOT_A_TABLE),
    (0, b"{\\rtf", "an RTF document", NOT_A_TABLE),
    (0, b"\x89PNG", "a PNG image", NOT_A_TABLE),
    (0, b"\xFF\xD8\xFF", "a JPEG image", NOT_A_TABLE),
    (0, b"GIF87a", "a GIF image", NOT_A_TABLE),
    (0, b"GIF89a", "a GIF image", NOT_A_TABLE),
    (0, b"\x7FELF", "a program", NOT_A_TABLE),
    (0, b"\xFF\xFE\0\0", "UTF-32 text", "save it as UTF-8"),
    (0, b"\0\0\xFE\xFF", "UTF-32 text", "save it as UTF-8"),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
];

/// Why a file that starts with these bytes cannot be read, if it is of a known kind.
pub(super) fn foreign_format(head: &[u8]) -> Option<String> {
    const PAGE: &[u8] = b"<!doctype html";
    if head.trim_ascii_start().get(..PAGE.len()).is_some_and(|start| start.eq_ignore_ascii_case(PAGE)) {
        return Some(describe("an HTML page, as a failed download leaves", NOT_A_TABLE));
    }
    let (_, _, what, remedy) = SIGNATURES
        .iter()
        .find(|(offset, mark, ..)| head.get(*offset..).is_some_and(|rest| rest.starts_with(mark)))?;
    Some(describe(what, remedy))
}

/// The same for a text in UTF-8: a reference manager's export has lines, and no rows.
pub(super) fn foreign_text(text: &[u8]) -> Option<String> {
    let lines =
        text[..text.len().min(4096)].split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii_start);
    let lines = Vec::from_iter(lines.filter(|line| !line.is_empty()).take(12));
    let is_tagged = |line: &[u8]| matches!(line, [b'A'..=b'Z', _, b' ', b' ', b'-', ..]);
    let is_entry = |line: &[u8]| {
        let Some(rest) = line.strip_prefix(b"@") else { return false };
        let (kind, rest) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
        !kind.is_empty() && rest.trim_ascii_start().starts_with(b"{")
    };
    // Some publishers put a few lines of their own first.
    let start = lines
        .iter()
        .position(|line| is_entry(line) || line.starts_with(b"TY  - ") || line.starts_with(b"PMID- "))?;
    let is_preamble = |line: &&[u8]| line.starts_with(b"%") || line.contains(&b' ');
    let what = match &lines[start..] {
        _ if !lines[..start].iter().all(is_preamble) => return None,
        [first, ..] if is_entry(first) => "a BibTeX file of references",
        [first, second, ..] if first.starts_with(b"TY") && is_tagged(second) => "an RIS file of references",
        [first, _, ..] if first.starts_with(b"PMID") => "a PubMed (MEDLINE) file of references",
        _ => return None,
    };
    Some(format!("this is {what}, not a table; export the references as CSV, as Zotero and JabRef can"))
}

pub(super) fn describe(what: &str, remedy: &str) -> String {
    format!("this is {what}, which simidx does not read; {remedy}")
}
