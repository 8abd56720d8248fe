//! Opening an index for a command that creates it if need be.

use std::path::{Path, PathBuf};

use super::console::Console;
use crate::Index;
use crate::index::holds_index;
use crate::settings::SettingsChanges;
use crate::{Error, IngestOptions, Result};

pub(super) struct Opened {
    pub index: Index,
    path: PathBuf,
    is_new: bool,
    had_folder: bool,
}

impl Opened {
    pub fn to_write(
        path: &Path,
        settings: SettingsChanges,
        reading: &IngestOptions,
        console: &Console,
    ) -> Result<Opened> {
        let (is_new, had_folder) = (!holds_index(path), path.exists());
        let index = match is_new {
            true => console.equip(Index::create(
                path,
                &settings.for_vectors_if(reading.vector.is_some())?.apply(None)?,
            )?),
            false => Index::check_settings(path, &settings).and_then(|()| console.open_to_write(path))?,
        };
        Ok(Opened { index, path: path.into(), is_new, had_folder })
    }

    /// Says what was created. A first try with the wrong flags must not leave an index that holds the next try to
    /// them, so after such a failure there is none.
    pub fn conclude(self, outcome: &Result<()>, added: u64, console: &Console) -> Result<Option<Index>> {
        let Opened { index, path, is_new, had_folder } = self;
        let is_false_start = |error: &Error| added == 0 || matches!(error, Error::Conflict { .. });
        if is_new && outcome.as_ref().is_err_and(is_false_start) {
            index.destroy(!had_folder).ok();
            return Ok(None);
        }
        if is_new {
            let (settings, bands) = (index.settings(), index.describe_bands()?);
            console.say(format_args!(
                "created {}: {}, threshold {}{}",
                path.display(),
                settings.comparison(),
                settings.threshold,
                bands.map(|bands| format!("; {bands}")).unwrap_or_default()
            ));
        }
        Ok(Some(index))
    }
}
