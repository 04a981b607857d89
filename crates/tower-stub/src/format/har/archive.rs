//! The zip archive that Playwright saves: one HAR file, with its bodies beside it.

use super::HarOptions;
use super::entry::Members;
use crate::content::bounded::collect_within;
use crate::error::{Error, ErrorKind};
use crate::format::Batch;
use crate::format::document::Document;
use crate::format::file::over_limit;
use crate::secret::text::escape;
use crate::system::folder::has_extension;
use std::fmt::Display;
use std::io::{self, Cursor};
use zip::ZipArchive;

pub(crate) fn read(
    batch: &mut Batch,
    name: &str,
    zip: Vec<u8>,
    options: &HarOptions,
) -> Result<(), Error> {
    let (mut hars, mut members) = (Vec::new(), Members::new());
    for (member, bytes) in unpack(name, zip, batch.limit)? {
        match has_extension(member.as_ref(), "har") && !member.starts_with("__MACOSX/") {
            true => hars.push((member, bytes)),
            false => drop(members.insert(member, bytes.into())),
        }
    }
    let [(member, har)] = hars.try_into().map_err(|hars: Vec<_>| {
        let message = format!("{name} must hold one .har file, and holds {}", hars.len());
        Error::new(ErrorKind::Load, message)
    })?;
    let document = Document::new(&format!("{name}/{}", escape(&member)), har)?;
    let folder = &member[..member.rfind('/').map_or(0, |slash| slash + 1)];
    super::read(batch, &document, super::BodyFiles::Archive(&members, folder), options, None)
}

/// `limit` is for all members together, whatever sizes the archive claims for them.
fn unpack(name: &str, zip: Vec<u8>, limit: usize) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let damaged = |why: &dyn Display| {
        let why = escape(&why.to_string());
        Error::new(ErrorKind::Load, format_args!("cannot unpack {name}: {why}"))
    };
    let mut archive = ZipArchive::new(Cursor::new(zip)).map_err(|why| damaged(&why))?;
    let (count, mut room) = (archive.len(), limit);
    let unpack = |at| {
        let member = archive
            .by_index(at)
            .and_then(|file| Ok(file.name()?.into_owned()))
            .map_err(|why| damaged(&why))?;
        let inflate = |out: &mut dyn io::Write| io::copy(&mut archive.by_index(at)?, out);
        let (bytes, result) = collect_within(room, inflate)
            .ok_or_else(|| over_limit(format_args!("{name}, unpacked,"), limit))?;
        result.map_err(|why| damaged(&why))?;
        room -= bytes.len();
        Ok((member, bytes))
    };
    (0..count).map(unpack).collect()
}
