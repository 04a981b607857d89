//! The temporary files from which a child process learns to trust the server.

use crate::secret::text;
use crate::system::process::variable;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// They go when this is dropped.
pub(in crate::front::server) struct TrustFiles {
    folder: PathBuf,
    pub(super) certificate: String,
    /// wget reads no variable for its roots.
    pub(super) wgetrc: String,
}

impl TrustFiles {
    pub(super) fn write(pem: &str) -> io::Result<Self> {
        let temp = env::temp_dir();
        Self::write_in(&temp, pem).map_err(|cause| {
            let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
            let doing = format!("cannot write the certificate in {}", text::path(&temp));
            io::Error::new(cause.kind(), format!("{doing} ({variable}): {cause}"))
        })
    }

    fn write_in(temp: &Path, pem: &str) -> io::Result<Self> {
        let unique = RandomState::new().hash_one(std::process::id());
        // The child may change its folder.
        let folder = std::path::absolute(temp.join(format!("tower-stub-{unique:016x}")))?;
        let named = |name: &str| {
            let path = folder.join(name).into_os_string().into_string();
            path.map_err(|_| io::Error::other("its name is not UTF-8"))
        };
        let (certificate, wgetrc) = (named("ca.pem")?, named("wgetrc")?);
        fs::create_dir(&folder)?;
        let files = Self { folder, certificate, wgetrc };
        fs::write(&files.certificate, pem)?;
        files.write_wgetrc()?;
        Ok(files)
    }

    /// It takes the place of the user's own, and so repeats all of that but what it says of proxies.
    fn write_wgetrc(&self) -> io::Result<()> {
        let own = variable("WGETRC").map(PathBuf::from);
        let own = own.or_else(|| Some(Path::new(&variable("HOME")?).join(".wgetrc")));
        let own = own.filter(|path| path.is_file()).and_then(|path| fs::read(path).ok());
        let mut options = fs::File::options();
        #[cfg(unix)]
        if own.is_some() {
            // It may hold a password.
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let mut file = options.write(true).create_new(true).open(&self.wgetrc)?;
        for line in own.unwrap_or_default().split_inclusive(|byte| *byte == b'\n') {
            let name = line.split(|byte| *byte == b'=').next().unwrap_or_default();
            if !String::from_utf8_lossy(name).to_ascii_lowercase().contains("proxy") {
                file.write_all(line)?;
            }
        }
        writeln!(file, "\nca_certificate = {}", self.certificate)
    }
}

impl Drop for TrustFiles {
    fn drop(&mut self) {
        // There is nobody left to tell.
        let _ = fs::remove_dir_all(&self.folder);
    }
}
