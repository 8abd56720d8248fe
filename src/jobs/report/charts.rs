//! Charts as inline SVG, coloured by the style sheet.

use crate::support::wording::Thousands;
use maud::{Markup, html};

use crate::engine::Strategy;

const WIDTH: f64 = 360.0;
const HEIGHT: f64 = 190.0;
const LEFT: f64 = 44.0;
const RIGHT: f64 = WIDTH - 14.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = HEIGHT - 22.0;

/// A share of an axis, and its label.
type Tick = (f64, String);

fn x(share: f64) -> f64 {
    (10.0 * (LEFT + share * (RIGHT - LEFT))).round() / 10.0
}

fn y(share: f64) -> f64 {
    (10.0 * (BOTTOM - share * (BOTTOM - TOP))).round() / 10.0
}

fn frame(description: &str, across: &[Tick], up: &[Tick], marks: Markup) -> Markup {
    html! {
        svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(description) {
            @for (share, label) in up {
                line.grid x1=(LEFT) x2=(RIGHT) y1=(y(*share)) y2=(y(*share)) {}
                text x=(LEFT - 6.0) y=(y(*share) + 4.0) text-anchor="end" { (label) }
            }
            @for (share, label) in across {
                text x=(x(*share)) y=(HEIGHT - 6.0) text-anchor="middle" { (label) }
            }
            (marks)
        }
    }
}

/// Copies often outnumber all other pairs many times over, so the scale is logarithmic.
pub(super) fn histogram(by_hundredth: &[u64; 101], first: usize, cut: Option<f64>) -> Markup {
    let counts: Vec<_> = (first..=100).map(|at| (at, by_hundredth[at])).collect();
    let decades = counts.iter().map(|(_, count)| count.max(&1).ilog10() + 1).max().unwrap_or(1);
    // The axis starts below 1, so that a single pair has a bar.
    let height = |count: f64| (count.log10() + 0.3) / (f64::from(decades) + 0.3);
    let name = |decade: u32| {
        format!("{}{}", 10u32.pow(decade % 3), ["", "k", "M", "G", "T", "P", "E"][decade as usize / 3])
    };
    let up: Vec<Tick> = (0..=decades)
        .step_by(decades.div_ceil(6) as usize)
        .map(|decade| (height(10f64.powi(decade as i32)), name(decade)))
        .collect();
    let place = |at: usize, offset: f64| ((at - first) as f64 + offset) / counts.len() as f64;
    let step = if counts.len() > 31 { 10 } else { 5 };
    let across: Vec<Tick> = (first..=100)
        .filter(|at| at % step == 0)
        .map(|at| (place(at, 0.5), (at as f64 / 100.0).to_string()))
        .collect();
    let bars = html! {
        @for &(at, count) in counts.iter().filter(|(_, count)| *count > 0) {
            @let (left, top) = (x(place(at, 0.08)), y(height(count as f64)));
            rect.bar.below[cut.is_some_and(|cut| (at + 1) as f64 <= 100.0 * cut + 1e-9)] data-hundredth=(at) x=(left) y=(top)
                width=(format!("{:.1}", x(place(at, 0.92)) - left)) height=(format!("{:.1}", BOTTOM - top)) {
                title { (Thousands(count)) " at " (at as f64 / 100.0) }
            }
        }
        @if let Some(cut) = cut {
            @let at = x(place(first, 100.0 * cut - first as f64));
            line.threshold x1=(at) x2=(at) y1=(TOP) y2=(BOTTOM) {}
        }
    };
    frame("The number of pairs at each score", &across, &up, bars)
}

pub(super) fn recall_curve(bands: &Strategy) -> Markup {
    let points =
        (0..=100).map(|at| f64::from(at) / 100.0).map(|at| format!("{},{} ", x(at), y(bands.recall_at(at))));
    let across: Vec<Tick> = (0..=5).map(|at| f64::from(at) / 5.0).map(|at| (at, at.to_string())).collect();
    let up: Vec<Tick> = (0..=4).map(|at| (f64::from(at) / 4.0, format!("{}%", 25 * at))).collect();
    let marks = html! {
        line.threshold x1=(x(bands.threshold)) x2=(x(bands.threshold)) y1=(TOP) y2=(BOTTOM) {}
        polyline.curve points=(points.collect::<String>()) {}
        circle.bar cx=(x(bands.threshold)) cy=(y(bands.recall_at(bands.threshold))) r="4" {}
    };
    frame("The chance that a pair of each similarity becomes a candidate", &across, &up, marks)
}
