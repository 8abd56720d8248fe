//! The report: what was cut in all, and the most repeated passages.

use maud::html;

use super::options::{TrimOptions, TrimReport};
use super::ranking::Leader;
use crate::compare::text::passages::Unit;
use crate::jobs::report::frame;
use crate::support::wording::{Thousands, counted};

pub(super) fn render(
    name: &str,
    options: &TrimOptions,
    has_reference: bool,
    report: &TrimReport,
    leaders: &[Leader],
) -> String {
    let totals = frame::totals(&[
        ("rows", report.rows()),
        ("changed", report.changed),
        ("dropped", report.dropped),
        ("cuts", report.cuts),
        ("characters cut", report.characters_cut),
    ]);
    let most_rows = leaders.first().map_or(1, |leader| leader.passage.rows);
    let body = html! {
        p.note { (rule(options, has_reference)) " The cuts are " (report.share_cut()) " of the text." }
        (totals)
        section {
            h2 { "Most repeated passages" }
            @if leaders.is_empty() {
                p { "Nothing was cut. A shorter passage finds more." }
            } @else {
                table {
                    tr { th.number { "Rows with it" } th.number { "Times cut" } th { "Passage" } }
                    @for Leader { passage, id, text } in leaders {
                        tr {
                            td.number { (Thousands(passage.rows.into())) }
                            td.number { (Thousands(passage.cuts.into())) }
                            td {
                                div dir="auto" { (text) }
                                .note { "first cut from id " bdi { (id) } }
                                @let share = f64::from(passage.rows) / f64::from(most_rows);
                                span.meter style={ "--share: " (format!("{share:.3}")) } {}
                            }
                        }
                    }
                }
                @if let Unit::Words(_) = options.unit {
                    p.note { "Passages that overlap and have the same counts are shown as one." }
                }
            }
        }
    };
    frame::page("Repeated passages in", name, body)
}

fn rule(options: &TrimOptions, has_reference: bool) -> String {
    let words = counted(options.least_words() as u64, "word");
    let passage = match options.unit {
        Unit::Words(_) => format!("any run of {words}"),
        unit => format!("a {unit} of {words} or more"),
    };
    let condition = match (options.min_docs, has_reference) {
        (None, false) => "an equal one comes before it".into(),
        (None, true) => "the reference has it".into(),
        (Some(rows), false) => format!("{rows} rows or more have it"),
        (Some(rows), true) => format!("the reference has it, and {rows} rows or more do"),
    };
    format!("A passage is {passage}. It is cut if {condition}.")
}
