//! The schema that Spark leaves in a Parquet file's footer. Spark reads only the columns that are listed there.

use arrow_schema::{DataType, Field, Metadata, Schema, TimeUnit};
use serde_json::{Value, json};

const KEY: &str = "org.apache.spark.sql.parquet.row.metadata";

/// An index from before INT96 columns were marked has only this to tell them by: Spark writes no other nanoseconds.
pub(super) fn was_int96(schema: &Schema, leaf: &Field) -> bool {
    schema.metadata().contains_key(KEY)
        && *leaf.data_type() == DataType::Timestamp(TimeUnit::Nanosecond, None)
}

/// The schema's metadata, in which Spark's list also has the columns that were added to the rows. If it cannot be
/// completed it is left out, and Spark goes by Parquet's own types.
pub(super) fn with_every_column(schema: &Schema) -> Metadata {
    let mut metadata = schema.metadata().clone();
    if let Some(completed) = metadata.remove(KEY).and_then(|listed| complete(&listed, schema)) {
        metadata.insert(KEY, completed);
    }
    metadata
}

fn complete(listed: &str, schema: &Schema) -> Option<String> {
    let mut listed: Value = listed.parse().ok()?;
    let columns = listed.get_mut("fields")?.as_array_mut()?;
    let (known, added) = schema.fields().split_at_checked(columns.len())?;
    for (column, field) in columns.iter_mut().zip(known) {
        if column["name"] != **field.name() {
            return None;
        }
        // Another of the files may have nulls where the first had none.
        column["nullable"] = field.is_nullable().into();
    }
    for field in added {
        let kind = match field.data_type() {
            DataType::Utf8 => "string",
            DataType::Int64 => "long",
            DataType::Float64 => "double",
            DataType::Date32 => "date",
            _ => return None,
        };
        columns.push(json!({"name": field.name(), "type": kind, "nullable": true, "metadata": {}}));
    }
    Some(listed.to_string())
}
