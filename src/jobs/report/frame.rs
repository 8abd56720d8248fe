//! What every page has: its head, its style and its row of totals.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::support::wording::Thousands;

/// Should escaping ever fail, the page still loads nothing from the network.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// A whole page, whose title is `heading` and then `subject`, the name of the user's file or index.
pub(crate) fn page(heading: &str, subject: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { (heading) " " (subject) }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { (heading) " " bdi { (subject) } }
                (body)
            }
        }
    };
    page.into_string()
}

pub(crate) fn totals(totals: &[(&str, u64)]) -> Markup {
    html! { dl { @for (name, count) in totals { div { dt { (name) } dd { (Thousands(*count)) } } } } }
}
