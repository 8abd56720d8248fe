//! The page's sections.

use crate::support::wording::Thousands;
use maud::{Markup, PreEscaped, html};

use super::diff::marked;
use super::findings::{Example, Findings};
use super::{charts, frame};
use crate::jobs::histogram::Histogram;

pub(crate) fn render(findings: &Findings) -> String {
    let settings = findings.snapshot.settings();
    let first = Histogram::place(findings.strategy.threshold) / 10;
    let by_hundredth = std::array::from_fn(|at| findings.histogram.within(10 * at..10 * at + 10));
    let body = html! {
        p.note {
            (settings.comparison()) ", at or above " (findings.strategy.threshold)
            " · " (findings.strategy)
            @if findings.effort.skipped_buckets > 0 {
                " · " (Thousands(findings.effort.skipped_buckets)) " large buckets skipped"
            }
        }
        (totals(findings))
        .panels {
            section {
                h2 { "Pairs by similarity" }
                (charts::histogram(&by_hundredth, first, None))
                p.note { "The scale is logarithmic. The last bar has the pairs with equal features." }
            }
            @if let Some(bands) = &findings.bands {
                section {
                    h2 { "Recall of the bands" }
                    (charts::recall_curve(bands))
                    p.note {
                        (bands.bands().unwrap_or("No bands suit so low a threshold".into()))
                        ". The curve is a lower bound. Every candidate is then scored exactly."
                    }
                }
                (buckets(findings))
            }
        }
        (clusters(findings))
        (pairs(findings, first))
        script { (PreEscaped(include_str!("filter.js"))) }
    };
    frame::page("Near-duplicates in", &findings.name, body)
}

fn totals(findings: &Findings) -> Markup {
    let (snapshot, sizes) = (findings.snapshot, &findings.cluster_sizes);
    let totals = [
        ("documents", snapshot.live_documents()),
        ("distinct texts", snapshot.live_texts()),
        ("pairs", findings.histogram.from(0)),
        ("clusters", sizes.values().sum()),
        ("documents in clusters", sizes.iter().map(|(size, count)| size * count).sum()),
    ];
    frame::totals(&totals)
}

fn buckets(findings: &Findings) -> Markup {
    html! {
        section {
            h2 { "Buckets" }
            table {
                tr { th.number { "Documents" } th.number { "Buckets" } th { "Mean similarity" } }
                @for (&most, class) in &findings.buckets {
                    tr {
                        td.number { @if most > 2 { (Thousands(most / 2 + 1)) "–" } (Thousands(most)) }
                        td.number { (Thousands(class.count)) }
                        td.mean {
                            @if most > 1 {
                                @let mean = format!("{:.2}", class.mean_similarity());
                                (mean) " " span.meter style={ "--share: " (mean) } {}
                            }
                        }
                    }
                }
            }
            p.note { "Of the index's " (findings.snapshot.banding()) ". The means are sampled." }
        }
    }
}

fn clusters(findings: &Findings) -> Markup {
    html! {
        section {
            h2 { "Largest clusters" }
            @if findings.clusters.is_empty() {
                p { "None." }
            } @else {
                table {
                    tr { th.number { "Cluster" } th.number { "Size" } th { "First text, and ids" } }
                    @for cluster in &findings.clusters {
                        tr {
                            td.number { (cluster.number) }
                            td.number { (Thousands(cluster.size)) }
                            td {
                                div dir="auto" { (cluster.text) }
                                .note { (cluster.ids.join(", ")) @if cluster.size > cluster.ids.len() as u64 { ", …" } }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn pairs(findings: &Findings, first: usize) -> Markup {
    let counts: Vec<String> =
        (first..=100).map(|at| Thousands(findings.histogram.from(10 * at)).to_string()).collect();
    html! {
        section {
            h2 { "Top pairs" }
            @if findings.examples.is_empty() {
                p { "No pair reaches the threshold. A lower threshold finds looser ones." }
            } @else {
                p.note { "The most similar in each hundredth of similarity. " code { "simidx pairs" } " lists them all." }
                #controls hidden {
                    label {
                        "Threshold "
                        input #threshold type="range" min=(first as f64 / 100.0) max="1" step="0.01"
                            value=(first as f64 / 100.0) data-counts=(counts.join(" "));
                    }
                    input #filter type="search" placeholder="Filter by text or id" aria-label="Filter by text or id";
                    output #status {}
                }
                @for example in &findings.examples { (pair(example)) }
            }
        }
    }
}

fn pair(example: &Example) -> Markup {
    html! {
        article.pair data-similarity=(example.similarity) {
            h3 { (format!("{:.6}", example.similarity)) }
            @for (id, stretches) in example.ids.iter().zip(&example.sides) {
                .side {
                    .note { "id " bdi { (id) } }
                    p dir="auto" { (marked(stretches)) }
                }
            }
        }
    }
}
