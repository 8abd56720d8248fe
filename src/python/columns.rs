//! The columns of a Python table. They are not copied: they stay in Arrow's memory or in Python's strings, or for a long
//! stream in a temporary file, and are read a batch at a time.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};

use super::errors::unreadable;
use super::spool::Spooled;
use super::values::Text;
use crate::index::hosted::{self, RecordBatches};

#[derive(Clone)]
enum FrameColumn {
    /// Each with the number of its first row. None is empty.
    Chunks(Arc<[(usize, ArrayRef)]>),
    Texts(Arc<[Option<Text>]>),
}

impl FrameColumn {
    fn of_chunks(chunks: impl Iterator<Item = ArrayRef>) -> FrameColumn {
        let mut rows = 0;
        let numbered = chunks.filter(|chunk| !chunk.is_empty()).map(|chunk| {
            rows += chunk.len();
            (rows - chunk.len(), chunk)
        });
        FrameColumn::Chunks(numbered.collect())
    }

    /// The values from `start` on, or as many of them as lie together.
    fn slice(&self, start: usize, most: usize) -> ArrayRef {
        match self {
            FrameColumn::Chunks(chunks) => {
                let (first, chunk) = &chunks[chunks.partition_point(|(first, _)| *first <= start) - 1];
                chunk.slice(start - first, most.min(first + chunk.len() - start))
            }
            FrameColumn::Texts(texts) => {
                let texts = &texts[start..][..most.min(texts.len() - start)];
                let mut array = LargeStringBuilder::with_capacity(texts.len(), bytes_of(texts));
                texts.iter().for_each(|text| array.append_option(text.as_ref()));
                Arc::new(array.finish())
            }
        }
    }

    fn bytes(&self) -> usize {
        match self {
            FrameColumn::Chunks(chunks) => {
                chunks.iter().map(|(_, chunk)| chunk.get_buffer_memory_size()).sum()
            }
            FrameColumn::Texts(texts) => bytes_of(texts),
        }
    }
}

fn bytes_of(texts: &[Option<Text>]) -> usize {
    texts.iter().flatten().map(|text| text.as_ref().len()).sum()
}

#[derive(Clone)]
enum Content {
    InMemory(Vec<FrameColumn>),
    Spooled(Spooled),
}

#[derive(Clone)]
pub(super) struct Columns {
    pub schema: SchemaRef,
    rows: usize,
    content: Content,
}

impl Columns {
    pub fn of_batches(schema: SchemaRef, batches: &[RecordBatch]) -> Columns {
        let column = |position| FrameColumn::of_chunks(batches.iter().map(|it| it.column(position).clone()));
        let content = Content::InMemory((0..schema.fields().len()).map(column).collect());
        Columns { schema, rows: batches.iter().map(RecordBatch::num_rows).sum(), content }
    }

    pub fn of_chunks(field: Field, chunks: Vec<ArrayRef>) -> Columns {
        let rows = chunks.iter().map(Array::len).sum();
        let content = Content::InMemory(vec![FrameColumn::of_chunks(chunks.into_iter())]);
        Columns { schema: Schema::new(vec![field]).into(), rows, content }
    }

    pub fn of_array(name: &str, array: impl Array + 'static) -> Columns {
        Columns::of_chunks(Field::new(name, array.data_type().clone(), true), vec![Arc::new(array)])
    }

    /// `extension` is the name of an Arrow extension type over strings.
    pub fn of_texts(name: &str, texts: Vec<Option<Text>>, extension: Option<&str>) -> Columns {
        let metadata = extension.map(|it| ("ARROW:extension:name".to_owned(), it.to_owned()));
        let metadata = std::collections::BTreeMap::from_iter(metadata);
        let field = Field::new(name, DataType::LargeUtf8, true).with_metadata(metadata);
        let (rows, content) = (texts.len(), Content::InMemory(vec![FrameColumn::Texts(texts.into())]));
        Columns { schema: Schema::new(vec![field]).into(), rows, content }
    }

    pub fn of_spooled(schema: SchemaRef, rows: usize, spooled: Spooled) -> Columns {
        Columns { schema, rows, content: Content::Spooled(spooled) }
    }

    /// The columns of tables that are in memory, and of one length.
    pub fn beside(tables: &[Columns]) -> Columns {
        let rows = tables.first().map_or(0, Columns::len);
        let columns = tables.iter().flat_map(|table| match &table.content {
            Content::InMemory(columns) if table.rows == rows => columns.clone(),
            _ => unreachable!("the tables are in memory, and of one length"),
        });
        let fields = Vec::from_iter(tables.iter().flat_map(|table| table.schema.fields().iter().cloned()));
        Columns { schema: Schema::new(fields).into(), rows, content: Content::InMemory(columns.collect()) }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    /// Some of its columns, under these names.
    pub fn select(&self, columns: &[(usize, String)]) -> Columns {
        let field = |(position, name): &(usize, String)| self.schema.field(*position).clone().with_name(name);
        let positions = columns.iter().map(|(position, _)| *position);
        let content = match &self.content {
            Content::InMemory(all) => Content::InMemory(positions.map(|it| all[it].clone()).collect()),
            Content::Spooled(spooled) => Content::Spooled(spooled.select(positions)),
        };
        Columns {
            schema: Schema::new(Vec::from_iter(columns.iter().map(field))).into(),
            rows: self.rows,
            content,
        }
    }

    pub fn in_memory(&self) -> crate::Result<Columns> {
        match &self.content {
            Content::InMemory(_) => Ok(self.clone()),
            Content::Spooled(_) => {
                let batches = self.batches_from(0, usize::MAX).collect::<crate::Result<Vec<_>>>()?;
                Ok(Columns::of_batches(self.schema.clone(), &batches))
            }
        }
    }

    /// Only a table in memory can be read from a row other than the first.
    pub fn batches_from(&self, mut start: usize, most_rows: usize) -> RecordBatches {
        let (schema, rows) = (self.schema.clone(), self.rows);
        let columns = match &self.content {
            Content::InMemory(columns) => columns.clone(),
            Content::Spooled(spooled) => return spooled.batches(schema, most_rows),
        };
        Box::new(std::iter::from_fn(move || {
            let mut length = rows.checked_sub(start).filter(|&left| left > 0)?.min(most_rows);
            let slices = Vec::from_iter(columns.iter().map(|column| column.slice(start, length)));
            length = slices.iter().map(Array::len).fold(length, usize::min);
            start += length;
            let arrays = slices.iter().map(|slice| slice.slice(0, length)).collect();
            let options = RecordBatchOptions::new().with_row_count(Some(length));
            Some(RecordBatch::try_new_with_options(schema.clone(), arrays, &options).map_err(unreadable))
        }))
    }
}

impl hosted::ArrowTable for Columns {
    /// With the categories of its dictionaries, so that an index can give those back.
    fn schema(&self) -> SchemaRef {
        let listed = |(position, field): (usize, &FieldRef)| {
            if hosted::dictionary_leaves(field).is_empty() || !hosted::is_supported(field.data_type()) {
                return Field::clone(field);
            }
            // A batch that cannot be read fails when its rows are.
            let batches = self.select(&[(position, String::new())]).batches_from(0, usize::MAX).flatten();
            hosted::with_categories(field, batches.map(|batch| batch.column(0).clone()))
        };
        let fields = Vec::from_iter(self.schema.fields().iter().enumerate().map(listed));
        Schema::new(fields).with_metadata(self.schema.metadata().clone()).into()
    }

    fn rows(&self) -> u64 {
        self.rows as u64
    }

    fn bytes(&self) -> u64 {
        match &self.content {
            Content::InMemory(columns) => columns.iter().map(FrameColumn::bytes).sum::<usize>() as u64,
            Content::Spooled(spooled) => spooled.bytes,
        }
    }

    fn batches(&self, most_rows: usize) -> RecordBatches {
        self.batches_from(0, most_rows)
    }

    fn value(&self, row: usize, column: usize) -> Option<ArrayRef> {
        match &self.content {
            Content::InMemory(columns) if row < self.rows => Some(columns.get(column)?.slice(row, 1)),
            _ => None,
        }
    }
}
