//! Infers an Arrow type that holds all the JSON values of a column, and converts each value to it.

use arrow_schema::{DataType, Field};

use crate::table::value::json::{self, Part};
use crate::table::value::put_prefixed;

/// An object with more keys than this is being used as a map, and is written as JSON text.
const MOST_FIELDS: usize = 1000;
/// Larger whole numbers lose digits as floats.
const LARGEST_EXACT: i128 = 1 << 53;
const DECIMAL_DIGITS: u8 = 38;

#[derive(Clone, Default)]
pub(super) enum JsonType {
    /// Only nulls so far.
    #[default]
    Unknown,
    Boolean,
    Integer {
        least: i128,
        most: i128,
    },
    Float,
    List(Box<JsonType>),
    Object(Vec<(String, JsonType)>),
    /// Strings, or values of several kinds, which are then spelt as JSON.
    Text,
}

impl JsonType {
    /// Widens it to hold this value too.
    pub fn include(&mut self, value: &str) {
        use JsonType::*;
        let is_exact = |number: i128| number.unsigned_abs() <= LARGEST_EXACT as u128;
        let integer =
            value.parse::<i128>().ok().filter(|it| it.unsigned_abs() < 10_u128.pow(DECIMAL_DIGITS.into()));
        let is_float = || value.contains(['.', 'e', 'E', 'N', 'I']) && value.parse::<f64>().is_ok();
        *self = match (std::mem::take(self), value.as_bytes().first(), integer) {
            (known, ..) if value == "null" => known,
            (Unknown | Boolean, Some(b't' | b'f'), _) => Boolean,
            (Unknown, _, Some(number)) => Integer { least: number, most: number },
            (Integer { least, most }, _, Some(number)) => {
                Integer { least: least.min(number), most: most.max(number) }
            }
            (Float, _, Some(number)) if is_exact(number) => Float,
            (Unknown | Float, ..) if is_float() => Float,
            (Integer { least, most }, ..) if is_float() && is_exact(least) && is_exact(most) => Float,
            (Unknown, Some(b'['), _) => JsonType::list(Box::default(), value),
            (List(element), Some(b'['), _) => JsonType::list(element, value),
            (Unknown, Some(b'{'), _) => JsonType::object(Vec::new(), value),
            (Object(fields), Some(b'{'), _) => JsonType::object(fields, value),
            _ => Text,
        };
    }

    fn list(mut element: Box<JsonType>, value: &str) -> JsonType {
        parts(value).iter().for_each(|part| element.include(part.value));
        JsonType::List(element)
    }

    fn object(mut fields: Vec<(String, JsonType)>, value: &str) -> JsonType {
        for Part { key, value } in parts(value) {
            let key = json::decode(key);
            let position = fields.iter().position(|(name, _)| *name == key).unwrap_or(fields.len());
            if position == MOST_FIELDS {
                return JsonType::Text;
            } else if position == fields.len() {
                fields.push((key.into(), JsonType::Unknown));
            }
            fields[position].1.include(value);
        }
        JsonType::Object(fields)
    }

    pub fn data_type(&self) -> DataType {
        match self {
            JsonType::Boolean => DataType::Boolean,
            &JsonType::Integer { least, most } if least >= i64::MIN.into() && most <= i64::MAX.into() => {
                DataType::Int64
            }
            &JsonType::Integer { least, most } if least >= 0 && most <= u64::MAX.into() => DataType::UInt64,
            JsonType::Integer { .. } => DataType::Decimal128(DECIMAL_DIGITS, 0),
            JsonType::Float => DataType::Float64,
            JsonType::List(element) => {
                DataType::List(Field::new("element", element.data_type(), true).into())
            }
            // Parquet has no struct without fields.
            JsonType::Object(fields) if !fields.is_empty() => DataType::Struct(
                fields.iter().map(|(name, kind)| Field::new(name, kind.data_type(), true)).collect(),
            ),
            _ => DataType::Utf8,
        }
    }
}

fn parts(value: &str) -> Vec<Part<'_>> {
    json::parts(value).unwrap_or_default()
}

/// The bytes of a JSON value in a type that holds it; `None` for a null.
pub(super) fn convert(value: &str, kind: &DataType) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    match kind {
        _ if value == "null" => return None,
        DataType::Boolean => bytes.push((value == "true").into()),
        DataType::Float64 => bytes.extend(value.parse::<f64>().ok()?.to_le_bytes()),
        DataType::Int64 | DataType::UInt64 | DataType::Decimal128(..) => {
            bytes.extend(&value.parse::<i128>().ok()?.to_le_bytes()[..kind.primitive_width()?]);
        }
        DataType::List(element) => {
            parts(value)
                .iter()
                .for_each(|it| put_prefixed(convert(it.value, element.data_type()).as_deref(), &mut bytes));
        }
        DataType::Struct(fields) => {
            let members = parts(value);
            for field in fields {
                let member = members.iter().rfind(|member| json::decode(member.key) == *field.name());
                put_prefixed(
                    member.and_then(|it| convert(it.value, field.data_type())).as_deref(),
                    &mut bytes,
                );
            }
        }
        _ if value.starts_with('"') => bytes.extend(json::decode(value).bytes()),
        _ => bytes.extend(value.bytes()),
    }
    Some(bytes)
}
