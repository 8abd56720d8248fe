//! The HTML report, as text and in a browser.

use crate::support::{Sandbox, corpus};

const MARKUP: &str =
    "</p></script><script>document.title='run'</script><img src=x onerror=\"document.title='run'\">";

fn reported(texts: &[String]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.texts("a.csv", texts);
    sandbox.shell("simidx ingest i a.csv --text text --threshold 0.6; simidx report i -o report.html");
    sandbox
}

#[test]
fn the_page_is_bounded_and_counts_every_pair() {
    let mut texts = corpus(14, 3000);
    let long = corpus(15, 2000).join(" ");
    texts.extend((0..25).map(|it| format!("{long} {it}")));
    let sandbox = reported(&texts);
    let (page, pairs) = (sandbox.read("report.html"), sandbox.ok("pairs i").rows().len());
    assert!(page.contains(&format!("<dt>pairs</dt><dd>{},{:03}</dd>", pairs / 1000, pairs % 1000)));
    assert!(page.len() < 300_000 && page.matches("<article").count() == 200, "{}", page.len());
    assert!(reported(&["alone".into()]).read("report.html").contains("No pair reaches"));
}

#[test]
#[ignore = "needs chromium"]
fn in_a_browser_markup_stays_text_and_the_controls_filter() {
    let texts = [
        MARKUP,
        &format!("{MARKUP} again"),
        "a plain old review of a kettle",
        "a plain old review of a kettle!",
    ];
    let sandbox = reported(&texts.map(String::from));
    let probe = "<script>
        const shown = () => document.querySelectorAll('.pair:not([hidden])').length;
        const after = (id, value) => {
            const input = document.getElementById(id);
            input.value = value;
            input.dispatchEvent(new Event('input', { bubbles: true }));
            return shown();
        };
        const seen = [document.title, document.images.length, shown(), after('filter', 'ONERROR'),
            after('threshold', 0.96), after('filter', ''), document.documentElement.scrollWidth <= innerWidth];
        document.body.textContent = 'seen: ' + seen.join();
    </script>";
    let page = in_a_browser(&sandbox, probe);
    assert!(page.contains("seen: Near-duplicates in i,0,2,1,0,1,true"), "{:?}", page.split("<body>").last());
}

/// The document that Chromium makes of `report.html`, once it has run `probe`.
pub fn in_a_browser(sandbox: &Sandbox, probe: &str) -> String {
    sandbox.write("probed.html", sandbox.read("report.html").replace("</body>", &format!("{probe}</body>")));
    let browser = "chromium --headless --disable-gpu --no-first-run --disable-background-networking \
        --disable-component-update --user-data-dir=profile --window-size=390,800 \
        $([ $(id -u) != 0 ] || echo --no-sandbox) --dump-dom probed.html";
    sandbox.shell(browser).out
}

/// Two duplicates of the first row, one row that nearly is one, and one that is unlike them all.
fn with_near_misses() -> Sandbox {
    let sandbox = Sandbox::new();
    let start = format!("{MARKUP} a b c d e f g h i j");
    let texts = [&start, &start, &format!("{start} k"), &format!("{start} k l m n o"), "something else"];
    sandbox.texts("a.csv", &texts);
    sandbox.texts("b.csv", &texts[..1]);
    sandbox
}

#[test]
fn the_page_of_a_job_has_its_counts_and_both_sides_of_its_cut() {
    let sandbox = with_near_misses();
    let flags = "--text text --metric jaccard --punctuation split --shingle words:1 --threshold 0.9";
    let scores =
        Vec::from_iter(sandbox.ok(&format!("link a.csv b.csv {flags}").replace("0.9", "0.1")).rows());
    let [above, below] = [2, 3].map(|row| format!("<h3>{} ", scores[row][2]));
    for (job, totals, group) in [
        ("dedup a.csv", "<dt>kept</dt><dd>3</dd></div><div><dt>duplicates</dt><dd>2</dd>", 3),
        ("link a.csv b.csv", "<dt>with a match</dt><dd>3</dd></div><div><dt>without</dt><dd>2</dd>", 3),
    ] {
        let rows = sandbox.ok(&format!("{job} {flags} --report report.html")).out;
        assert_eq!(rows, sandbox.ok(&format!("{job} {flags}")).out);
        let page = sandbox.read("report.html");
        let (joined, apart) = page.split_once("Just below the cut").unwrap();
        assert!(
            joined.contains(totals) && joined.contains(&format!("<td class=\"number\">{group}</td>")),
            "{job}"
        );
        assert!(joined.contains(&above) && !joined.contains(&below), "{job}");
        assert!(apart.contains(&below) && !apart.contains(&above), "{job}");
    }
}

#[test]
#[ignore = "needs chromium"]
fn in_a_browser_the_page_of_a_job_shows_markup_as_text() {
    let sandbox = with_near_misses();
    let probe = "<script>
        const count = selector => document.querySelectorAll(selector).length;
        const seen = [document.images.length, count('.examples .pair'), count('rect.below'), count('line.threshold'),
            document.body.innerText.includes('<img src=x'), document.documentElement.scrollWidth <= innerWidth];
        document.body.textContent = document.title + ': ' + seen.join();
    </script>";
    sandbox.ok("dedup a.csv --text text --shingle words:1 --threshold 0.9 --report report.html");
    let page = in_a_browser(&sandbox, probe);
    assert!(page.contains("Duplicates in a.csv: 0,3,1,1,true,true"), "{:?}", page.split("<body>").last());
}
