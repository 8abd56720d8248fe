//! The commands in the docs, run as they stand.

use crate::support::{Sandbox, project};

/// The page's blocks of shell that start with a `simidx` command.
fn scripts(page: &str) -> Vec<String> {
    let page = std::fs::read_to_string(project(page)).unwrap();
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks.filter(|block| block.starts_with("simidx ")).map(String::from).collect()
}

#[test]
fn the_readme_works_on_the_sample() {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(project("tools"), sandbox.path("tools")).unwrap();
    sandbox.shell(&scripts("README.md").concat());
    assert!(sandbox.read("clean.csv").lines().count() < sandbox.read("tools/sample.csv").lines().count());
    assert!(sandbox.read("report.html").contains("<mark>"));
}

/// For each recipe in turn: a part of its commands, how its output starts, its number of lines, and a part of its summary.
const PRINTED: &[(&str, &str, usize, &str)] = &[
    ("--removed removed.csv", "cluster,id,Title", 29, "985 kept, 14 dropped"),
    (
        "--across User_id",
        "id_a,id_b,similarity,User_id_a,User_id_b,Title_a,Title_b",
        4,
        "985 kept, 14 dropped",
    ),
    ("zh_reviews.csv", "label,review,duplicate_of,similarity", 11988, "11,918 kept, 69 marked"),
    ("--across source", "id_a,id_b,similarity", 2213, "among 4,910 documents"),
    (
        "abt.csv",
        "id_left,id_right,similarity,name_left,name_right,price_left,price_right",
        1077,
        "of 1,076 rows on the left",
    ),
    ("acm.idx", "id_left,id_right,similarity", 3161, "2,326 with a match"),
    ("--report entities.html", "id,entity,confidence", 10, "of 3,000 rows"),
    ("--review doubtful2.xlsx", "id,entity,confidence", 10, "of 3,000 rows"),
    ("sites.csv", "entity,rows,id,Site name,Address,Zip,Phone", 10, "of 3,337 rows"),
    (
        "reconciled.csv",
        "id_left,id_right,confidence,why,amount_left,amount_right",
        10,
        "of 45,326 rows on the left",
    ),
    ("papers.csv", "entity,rows,id,title,year,author,pages,volume,number,journal", 10, "of 1,988 rows"),
    ("titles.idx", "row,id,similarity,shared", 10, "358 without a match, 467 with one"),
    ("--min-shared 13", "id_a,id_b,similarity,shared", 8, "7 pairs"),
    ("corpus.parquet", "==> cuts.csv <==", 9, "101 cuts took 1,898"),
    ("--preset reviews", "id_a,id_b,similarity,text_a,text_b,shared", 21, "among 900 documents"),
    ("--preset keywords", "id_a,id_b,similarity,Title_a,Title_b,distance", 40, "39 pairs at or above 0.95"),
    ("reposts.idx", "id_a,id_b,similarity", 1671, "1,670 pairs at or above 0.9"),
    ("quick.idx", "id_a,id_b,similarity", 205, "find 71% of the pairs"),
    ("closest.csv", "id_a,id_b,similarity,Title_a,Title_b", 4, "758 matches"),
    ("films.idx", "id_a,id_b,similarity,name_a,name_b,shared", 27, "5 matches"),
    ("five.idx", "band,bucket,size,distinct_texts,mean_similarity", 33, "32 buckets"),
    ("seen.idx", "Id,Title,Price,", 722, "725 without a match, 100 with one"),
];

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn each_recipe_prints_what_it_should() {
    let (sandbox, recipes) = (Sandbox::with_data(), scripts("docs/recipes.md"));
    assert_eq!(recipes.len(), PRINTED.len(), "each recipe has its line in PRINTED");
    for (recipe, &(part, start, lines, summary)) in recipes.iter().zip(PRINTED) {
        assert!(recipe.contains(part), "{part} is not in {recipe}");
        let printed = sandbox.shell(recipe).says(summary).out;
        assert!(printed.starts_with(start), "{recipe}");
        assert_eq!(printed.lines().count(), lines, "{recipe}");
    }
}

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn the_scores_against_labelled_papers_are_those_in_the_docs() {
    let done = Sandbox::with_data().shell(scripts("docs/quality.md").last().unwrap());
    let best = done.err.lines().last().unwrap().split(" (").next().unwrap();
    assert!(std::fs::read_to_string(project("docs/quality.md")).unwrap().contains(best), "{best}");
}
