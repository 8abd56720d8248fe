//! Creating, opening, copying and removing an index.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::failpoint::failpoint;
use super::folder::{self, DATABASE, FORMAT_VERSION, FixedSettings, Lock, SettingsFile};
use super::format1;
use super::listing::FileListing;
use super::read::Snapshot;
use super::rocks::{Database, FamilyMap, Logs, PrivateCopy, SyncMarker, refuse_writing_after_fork};
use super::state::Manifest;
use super::write::{Writer, copy_into};
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::error::{Error, IoContext, Result};
use crate::settings::Settings;
use crate::support::context::Context;

/// How often a reader tries to open an index whose writer keeps changing the files.
const ATTEMPTS: u64 = 200;

/// What can be known of an index without opening it.
pub(crate) struct Description {
    pub format: u32,
    pub settings: Settings,
    pub banding: Banding,
}

pub(crate) fn describe(path: &Path) -> Result<Description> {
    let settings_file = SettingsFile::read(path)?;
    let FixedSettings { settings, banding, .. } = match settings_file.version {
        FORMAT_VERSION => FixedSettings::from_file(&settings_file, path)?,
        _ => format1::read(&settings_file, path)?.0.fixed_settings(),
    };
    Ok(Description { format: settings_file.version, settings, banding })
}

impl Snapshot {
    /// Opens the latest committed state, without a lock and without writing to the index.
    pub fn open(path: &Path) -> Result<Snapshot> {
        let mut attempt = 0;
        loop {
            let before = FileListing::of(path)?;
            match read_once(path, &before.settings_file, &before.folder, attempt > 0) {
                Ok(Some(snapshot)) => return Ok(snapshot),
                // The writer may have dropped a file or moved the folder. If nothing has changed, it is damage.
                Err(error) if attempt > 0 && before == FileListing::of(path)? => return Err(error),
                failed if attempt == ATTEMPTS => {
                    let busy = io::Error::other("its writer changes it too fast; try again");
                    return failed.and(Err(busy).doing("read the index", path));
                }
                _ => attempt += 1,
            }
            std::thread::sleep(Duration::from_millis((attempt - 1).min(20)));
        }
    }
}

/// `None` if the writer has got in the way.
fn read_once(
    path: &Path,
    settings_file: &SettingsFile,
    folder: &Path,
    is_contended: bool,
) -> Result<Option<Snapshot>> {
    let format = settings_file.version;
    if format == FORMAT_VERSION {
        let (fixed, synced) = (FixedSettings::from_file(settings_file, path)?, SyncMarker::read(folder));
        let Some(database) = open_to_read(path, folder, FamilyMap::CURRENT, is_contended)? else {
            return Ok(None);
        };
        let manifest = Manifest::load(&database, fixed, synced)?;
        return Ok(Some(Snapshot { manifest, format, database: database.into(), unsaved: Arc::default() }));
    }
    let (manifest, history) = format1::read(settings_file, path)?;
    let database = match manifest.runs.iter().next() {
        Some(_) => open_to_read(path, folder, format1::FAMILY_MAP, is_contended)?,
        None => Some(Database::empty(path, format1::FAMILY_MAP)),
    };
    // A migration may have put the new database in the old one's place.
    let is_unmigrated = SettingsFile::read(path)?.version == format;
    let Some(database) = database.filter(|_| is_unmigrated) else { return Ok(None) };
    manifest.confirm_runs(&database)?;
    Ok(Some(Snapshot { manifest, format, database: database.into(), unsaved: history.into() }))
}

fn open_to_read(
    path: &Path,
    folder: &Path,
    family_map: FamilyMap,
    is_contended: bool,
) -> Result<Option<Database>> {
    let logs = read_logs(path, folder)?;
    if logs.are_torn() || is_contended {
        match PrivateCopy::new(&logs) {
            Ok(private_copy) => {
                return private_copy
                    .map(|it| Database::open_to_read(path, it.path(), family_map))
                    .transpose();
            }
            Err(error) if logs.are_torn() => {
                return Err(error).doing("copy the index's unfinished log to", std::env::temp_dir());
            }
            Err(_) => {}
        }
    }
    let database = Database::open_to_read(path, folder, family_map)?;
    Ok(logs.are_current().then_some(database))
}

fn read_logs(path: &Path, folder: &Path) -> Result<Logs> {
    match Logs::read(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Err(Error::damaged(
            path,
            match folder.is_dir() {
                true => format!("the list of files in its folder {DATABASE} is missing"),
                false => format!("its folder {DATABASE} is missing"),
            },
        )),
        logs => logs.doing("read the index", path),
    }
}

impl Writer {
    /// Makes an empty index in a new or empty folder.
    pub fn create(path: &Path, settings: &Settings, banding: Banding) -> Result<Writer> {
        refuse_writing_after_fork()?;
        let fixed = FixedSettings { settings: settings.clone(), analysis: Analysis::LATEST, banding };
        let fill = |unfinished: &Path| new_database(path, &unfinished.join(DATABASE), &fixed).map(drop);
        Writer::recover(path, folder::build(path, &fixed.to_file(), fill)?, fixed)
    }

    /// Opens an index, and migrates it if it has an earlier format.
    pub fn open(path: &Path, context: &Context) -> Result<Writer> {
        refuse_writing_after_fork()?;
        // A folder that is no index must be refused before a lock file is made in it.
        describe(path)?;
        let mut lock = Lock::take(path, path)?;
        if SettingsFile::read(path)?.version < FORMAT_VERSION {
            migrate(path, &mut lock, context)?;
        }
        Writer::recover(path, lock, FixedSettings::from_file(&SettingsFile::read(path)?, path)?)
    }

    /// Opens the database, and disposes of whatever lies past its last commit.
    fn recover(path: &Path, mut lock: Lock, fixed: FixedSettings) -> Result<Writer> {
        format1::retire_old_database(path)?;
        let folder = path.join(DATABASE);
        if folder.is_dir() {
            lock.extend_to(&folder, path)?;
        }
        // A killed writer may have renamed something and not synced it.
        folder::sync(path)?;
        folder::sync(&path.join(".."))?;
        let logs = read_logs(path, &folder)?;
        if !logs.are_clean() {
            // Opening a reader fails if the bad end of a log is damage, which must not be cut off.
            Snapshot::open(path)?;
        }
        logs.repair().doing("write to the index", path)?;
        failpoint("database-opening")?;
        let database = Database::open_to_write(path, &folder, lock.into())?;
        let manifest = Manifest::load(&database, fixed, SyncMarker::read(&folder))?;
        Writer::new(database, &folder, manifest, logs.replay_cost())
    }

    /// Removes the index. It is for one that was just created, and whose first ingest failed.
    pub fn destroy(self, with_folder: bool) -> Result<()> {
        let (path, _lock) = {
            let database = &self.snapshot().database;
            (database.index.clone(), database.lock.clone())
        };
        drop(self);
        folder::remove_index(&path, with_folder)
    }
}

/// An empty database in `folder`, for the index that is to be at `path`.
fn new_database(path: &Path, folder: &Path, fixed: &FixedSettings) -> Result<Writer> {
    fs::create_dir(folder).doing("create", path)?;
    let writer = Writer::new(Database::create(path, folder)?, folder, Manifest::new(fixed.clone()), 0)?;
    writer.begin().commit().map(|()| writer)
}

fn migrate(path: &Path, lock: &mut Lock, context: &Context) -> Result<()> {
    if path.join(DATABASE).is_dir() {
        lock.extend_to(&path.join(DATABASE), path)?;
    }
    let (source, folder) = (Snapshot::open(path)?, path.join(format1::MIGRATED));
    let fixed = source.manifest.fixed_settings();
    folder::remove(&folder)?;
    let copied = new_database(path, &folder, &fixed).and_then(|it| copy_into(&source, &it, context));
    if let Err(error) = copied.and_then(|()| fixed.to_file().write_unpublished(path)) {
        return folder::remove(&folder).and(Err(error));
    }
    SettingsFile::publish(path)
}

/// Copies a state to a new or empty folder, in today's format.
pub(crate) fn backup(source: &Snapshot, destination: &Path, context: &Context) -> Result<()> {
    refuse_writing_after_fork()?;
    if destination.exists() && !folder::is_vacant(destination) {
        let taken = io::Error::other("it exists already; name a new or empty folder");
        return Err(taken).doing("back up to", destination);
    }
    let fixed = source.manifest.fixed_settings();
    let fill = |unfinished: &Path| {
        copy_into(source, &new_database(destination, &unfinished.join(DATABASE), &fixed)?, context)
    };
    folder::build(destination, &fixed.to_file(), fill).map(drop)
}
