//! The features of real files, against a separate implementation of the definitions in Python (`unicodedata` and
//! `regex`). Its answer is the number of windows, and the CRC-32 of each row's sorted windows, one a line.

use super::*;

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn real_files_have_the_oracles_features() {
    let mut work = Workspace::default();
    for (file, column, shingle, english_stopwords, windows, crc) in [
        ("amazon_books.csv", "review/text", "chars:5", false, 722_561, 0x6849_224b),
        ("amazon_books.csv", "review/text", "words:1", true, 66_501, 0x3104_20b9),
        ("stack_questions.csv", "Body", "chars:10", false, 591_206, 0xe5bb_3a68),
        ("stack_questions.csv", "Body", "words:3", true, 63_316, 0x89ee_f409),
        ("zh_reviews.csv", "review", "chars:5", false, 253_995, 0x2774_fb06),
        ("zh_reviews.csv", "review", "words:2", false, 248_960, 0x8ab6_033e),
        ("netflix_titles.csv", "description", "chars:5", false, 1_317_154, 0x0203_b8b9),
        ("netflix_titles.csv", "title", "words:1", false, 18_384, 0x6426_33d4),
    ] {
        let mut settings = settings(shingle);
        if english_stopwords {
            settings.add_stopwords("english").unwrap();
        }
        let analyzer = Analyzer::new(&settings, Analysis::First).unwrap();
        let mut reader = csv::Reader::from_path(data_file(file)).unwrap();
        let column = reader.headers().unwrap().iter().position(|name| name == column).unwrap();
        let (mut count, mut digest) = (0, flate2::Crc::new());
        for row in reader.records() {
            let features = sorted(spellings(&analyzer, &row.unwrap()[column], &mut work));
            count += features.len();
            digest.update((features.join("\n") + "\n").as_bytes());
        }
        assert_eq!((count, digest.sum()), (windows, crc), "{file}, {shingle}");
    }
}
