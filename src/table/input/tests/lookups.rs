use std::collections::HashMap;
use std::fmt::Write;

use super::*;
use crate::support::kernels::mix;

#[test]
fn columns_are_found_by_name_then_loosely_then_by_position() {
    let columns = ["Text", "text", "Größe", "1"].map(String::from);
    let find = |wanted| find_column("sample", &columns, wanted, "`text`").map_err(|error| error.to_string());
    assert_eq!(["text", "TEXT", " größe ", "1", "2"].map(find), [1, 0, 2, 3, 1].map(Ok));
    for wanted in ["body", "0", "5"] {
        assert!(
            find(wanted).unwrap_err().contains(r#"for `text`; the columns are "Text", "text", "Größe", "1""#)
        );
    }
}

#[test]
fn the_text_column_is_guessed_only_when_plain() {
    let guess = |file: &str| guess_text_column(&source(file), &Dialect::default()).map_err(|e| e.to_string());
    assert_eq!(guess("url,review,stars\nhttps://example.com/a/very/long/address,a fine film,5\n"), Ok(1));
    let repeated: String =
        ["was good", "so dull", "loved it", "not bad"].map(|r| format!("The Book,{r}\n")).concat();
    assert_eq!(guess(&format!("title,review\n{repeated}")), Ok(1));
    assert_eq!(guess("title,text\nthe one,the other\n"), Ok(1));
    assert_eq!(guess("id,text\n"), Ok(1));
    for file in ["question,answer\nthe one,the other\n", "question,answer\n1,2\n"] {
        assert!(guess(file).unwrap_err().contains(r#"`text`. The columns are "question", "answer""#));
    }
    assert!(guess("id,body\n1,a,b\n").unwrap_err().contains("line 2: the row has 3 fields"));
}

fn side_table(text: &str, columns: &[&str], memory: usize) -> Result<SideTable> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    SideTable::load(file.path(), "id", &expecting(columns).expected, &Scratch::new(None), memory, true)
}

#[test]
fn a_side_table_agrees_with_a_map_in_any_memory() {
    let mut file = "genre;ID;theme\n".to_owned();
    let mut model: HashMap<String, (String, usize)> = HashMap::new();
    for row in 0..6000 {
        // Scattered ids, runs of one id, and an id that fills several blocks of the index.
        let id = if row % 7 == 0 { "007".to_owned() } else { (mix(row / 3) % 500).to_string() };
        writeln!(file, "g{row};{id};thème {row}").unwrap();
        let (text, count) = model.entry(id).or_insert(("Title".to_owned(), 0));
        write!(text, " thème {row} g{row}").unwrap();
        *count += 1;
    }
    model.insert("absent".to_owned(), ("Title".to_owned(), 0));
    for memory in [0, 20_000, 1 << 24] {
        let table = side_table(&file, &["theme", "genre"], memory).unwrap();
        assert_eq!(table.rows(), 6000);
        assert_eq!(table.notes(), ["fields are separated by semicolons"]);
        for (id, expected) in &model {
            let mut text = "Title".to_owned();
            let count = table.append_to(id, &mut text).unwrap();
            assert_eq!(&(text, count), expected);
        }
    }
}

#[test]
fn a_side_table_may_be_empty_but_not_broken() {
    assert_eq!(
        side_table("id,genre\n", &["genre"], 0).unwrap().append_to("1", &mut String::new()).unwrap(),
        0
    );
    let failure = |text| side_table(text, &["genre"], 0).err().unwrap().to_string();
    assert!(failure("id,genre\n1,a\n2,b,c\n").contains("line 3: the row has 3 fields"));
    assert!(failure("film,genre\n1,a\n").contains("no column \"id\""));
}
