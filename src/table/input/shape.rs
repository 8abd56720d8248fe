//! Classifies values as numbers, codes or text. That tells a header from a row of data, and a row from a fragment of one.

/// From the narrowest kind of value to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    Empty,
    Number,
    /// One ASCII word with a digit in it, such as an id or a date.
    Code,
    Text,
}

impl Shape {
    pub fn of(value: &[u8]) -> Shape {
        let value = value.trim_ascii();
        // A stray quote does not change what the value is.
        let value = value.strip_suffix(b"\"").unwrap_or(value);
        if value.is_empty() {
            Shape::Empty
        } else if !value.iter().all(|byte| byte.is_ascii_graphic() && !b";|\"".contains(byte))
            || !value.iter().any(u8::is_ascii_digit)
        {
            Shape::Text
        } else if value.iter().all(|byte| byte.is_ascii_digit() || b"+-.,".contains(byte)) {
            Shape::Number
        } else {
            Shape::Code
        }
    }

    /// The narrowest shape that about nine in ten of the values have, leaving out empty ones.
    pub fn of_column<'a>(values: impl Iterator<Item = &'a [u8]>) -> Shape {
        let mut shapes: Vec<Shape> = values.map(Shape::of).filter(|&shape| shape != Shape::Empty).collect();
        shapes.sort_unstable();
        let outliers = if shapes.len() < 4 { 0 } else { shapes.len().div_ceil(10) };
        shapes.iter().nth_back(outliers).copied().unwrap_or(Shape::Text)
    }

    /// Whether a column of this shape says anything about a value in it.
    pub fn is_number_or_code(self) -> bool {
        matches!(self, Shape::Number | Shape::Code)
    }
}

/// Whether each field could belong to its column.
pub(super) fn fits<'a>(columns: &[Shape], fields: impl IntoIterator<Item = &'a [u8]>) -> bool {
    columns.iter().zip(fields).all(|(&column, field)| Shape::of(field) <= column)
}
