//! The respects in which two records are compared, and the outcome of each.

use crate::compare::fields::{Kind, Scale};

/// One respect in which two records are compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Aspect {
    /// `None` for the whole row, which sees a value that has strayed into another field.
    pub field: Option<usize>,
    pub view: View,
    pub scale: Scale,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum View {
    /// How alike the two are, by their kind.
    Likeness,
    /// How much of the shorter text is in the longer.
    Containment,
    /// The same, for only the numbers in their texts and codes.
    Numbers,
}

impl View {
    pub fn name(self) -> &'static str {
        match self {
            View::Likeness => "likeness",
            View::Containment => "containment",
            View::Numbers => "numbers",
        }
    }
}

impl Aspect {
    /// Whether it is a field's main aspect. Only those have a rarity.
    pub fn is_likeness_of_field(&self) -> bool {
        self.field.is_some() && self.view == View::Likeness
    }
}

/// The aspects of fields of these kinds, in the order in which a table compares them.
pub(super) fn aspects(kinds: impl Iterator<Item = Kind>) -> Vec<Aspect> {
    let mut aspects = Vec::new();
    for (place, kind) in kinds.enumerate() {
        aspects.push(Aspect { field: Some(place), view: View::Likeness, scale: Scale::of(kind) });
        if kind == Kind::Text {
            aspects.push(Aspect { field: Some(place), view: View::Containment, scale: Scale::Share });
        }
    }
    let of_row = |view| Aspect { field: None, view, scale: Scale::Share };
    aspects.extend([View::Likeness, View::Containment, View::Numbers].map(of_row));
    aspects
}

/// How two records compare in one aspect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Outcome {
    level: u8,
    /// In sixteenths.
    rarity: i8,
}

impl Outcome {
    pub const MISSING: Outcome = Outcome { level: u8::MAX, rarity: 0 };

    pub fn new(level: u8, rarity: f32) -> Outcome {
        Outcome { level, rarity: (rarity * 16.0) as i8 }
    }

    pub fn of_share(share: Option<f32>) -> Outcome {
        share.map_or(Outcome::MISSING, |share| Outcome::new(Scale::of_share(share), 0.0))
    }

    pub fn level(self) -> Option<usize> {
        (self != Outcome::MISSING).then_some(self.level.into())
    }

    /// The logarithm of how many times rarer the shared value is than the field's usual one; 0 if none is shared.
    pub fn rarity(self) -> f32 {
        f32::from(self.rarity) / 16.0
    }
}
