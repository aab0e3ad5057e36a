//! Basemap tiles, fetched once and kept on the disk.
//!
//! The window and the exports share this store, which walkers' own downloader could not offer: it hands out textures,
//! not the images that an export must embed.

use std::path::PathBuf;
use std::time::Duration;

use crate::error::{Result, bail, error};
use crate::io::files::{read_at_most, write_atomically};

pub const OPENSTREETMAP: &str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
pub const OPENSTREETMAP_CREDIT: &str = "© OpenStreetMap contributors";
pub const USER_AGENT: &str =
    concat!("zonechoice/", env!("CARGO_PKG_VERSION"), " (desktop application for location choice models)");
pub const DEEPEST_ZOOM: u8 = 19;
/// OpenStreetMap's tile usage policy asks for a week at least.
const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 3600);
const LARGEST_TILE_BYTES: u64 = 8 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TileAddress {
    pub zoom: u8,
    pub x: u32,
    pub y: u32,
}

pub struct TileStore {
    template: String,
    pub credit: String,
    folder: Option<PathBuf>,
    client: reqwest::blocking::Client,
}

impl TileStore {
    /// `template` is an address with `{z}`, `{x}` and `{y}`. Tiles are kept under `cache`, if there is one.
    pub fn new(template: &str, credit: &str, cache: Option<PathBuf>) -> Result<Self> {
        let template = template.trim().replace("{s}", "a");
        let address = reqwest::Url::parse(&template).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let (Some(address), true) = (address, ["{z}", "{x}", "{y}"].iter().all(|part| template.contains(part))) else {
            bail!("a tile address starts with https:// and holds {{z}}, {{x}} and {{y}}, as in {OPENSTREETMAP}.");
        };
        let host = address.host_str().unwrap_or_default();
        // It fails only where one is installed already.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum ciphers, but is far quicker to build, and tiles are public"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let client = reqwest::blocking::Client::builder().user_agent(USER_AGENT).timeout(Duration::from_secs(10));
        let client = if ["localhost", "127.0.0.1", "[::1]"].contains(&host) { client.no_proxy() } else { client };
        // An address may hold a key, which should not end up in a folder's name.
        let folder = cache.map(|cache| cache.join(crate::digest::Digest::EMPTY.with(&template).to_string()));
        let credit = match credit.trim() {
            "" if host.ends_with("openstreetmap.org") => OPENSTREETMAP_CREDIT.to_owned(),
            "" => format!("Basemap: {host}"),
            credit => credit.to_owned(),
        };
        Ok(Self {
            template,
            credit,
            folder,
            client: client.build().map_err(|problem| error!("the basemap cannot be set up: {problem}"))?,
        })
    }

    /// A PNG or JPEG. Offline, an old copy serves.
    pub fn tile(&self, address: TileAddress) -> Result<Vec<u8>> {
        let path =
            self.folder.as_ref().map(|folder| folder.join(format!("{}-{}-{}", address.zoom, address.x, address.y)));
        let kept = path.as_ref().and_then(|path| std::fs::read(path).ok()).filter(|bytes| media_type(bytes).is_some());
        let age = path
            .as_ref()
            .and_then(|path| path.metadata().ok()?.modified().ok())
            .map(|modified| modified.elapsed().unwrap_or_default());
        if let Some(bytes) = kept.clone().filter(|_| age.is_some_and(|age| age < KEPT_FOR)) {
            return Ok(bytes);
        }
        let bytes = match self.download(address) {
            Ok(bytes) => bytes,
            Err(problem) => return kept.ok_or(problem),
        };
        // A cache that cannot be written to only costs another download.
        if let Some((folder, path)) = self.folder.as_ref().zip(path) {
            let _ = std::fs::create_dir_all(folder).map(|()| write_atomically(&path, &bytes));
        }
        Ok(bytes)
    }

    fn download(&self, TileAddress { zoom, x, y }: TileAddress) -> Result<Vec<u8>> {
        let url = self
            .template
            .replace("{z}", &zoom.to_string())
            .replace("{x}", &x.to_string())
            .replace("{y}", &y.to_string());
        let response = self.client.get(url).send().and_then(reqwest::blocking::Response::error_for_status);
        let response = response.map_err(|problem| {
            error!("the basemap cannot be fetched ({}). Check the connection, or turn it off.", problem.without_url())
        })?;
        let bytes =
            read_at_most(response, 0, LARGEST_TILE_BYTES).map_err(|problem| problem.within("a basemap tile"))?;
        media_type(&bytes)
            .map(|_| bytes)
            .ok_or_else(|| error!("the basemap's address does not give PNG or JPEG tiles."))
    }
}

pub(super) fn media_type(bytes: &[u8]) -> Option<&'static str> {
    [(&b"\x89PNG"[..], "image/png"), (b"\xff\xd8\xff", "image/jpeg")]
        .into_iter()
        .find(|(start, _)| bytes.starts_with(start))
        .map(|(_, kind)| kind)
}

#[cfg(test)]
pub mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;
    use std::sync::{Arc, Mutex};

    use resvg::tiny_skia::{Color, Pixmap};

    use super::*;
    use crate::map::{Atlas, Description, Page, Picture};

    /// Serves a green tile on loopback to at most `requests` requests. Returns its address, and the requests seen.
    pub fn tile_server(requests: usize) -> (String, Arc<Mutex<Vec<String>>>) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (template, seen) = (
            format!("http://{}/{{z}}/{{x}}/{{y}}.png", listener.local_addr().unwrap()),
            Arc::new(Mutex::new(Vec::new())),
        );
        let mut tile = Pixmap::new(256, 256).unwrap();
        tile.fill(Color::from_rgba8(0, 200, 0, 255));
        let (png, log) = (tile.encode_png().unwrap(), seen.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().take(requests).flatten() {
                let lines: Vec<String> =
                    BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
                log.lock().unwrap().push(lines.join("\n"));
                let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", png.len());
                let _ = stream.write_all(&[head.as_bytes(), &png].concat());
            }
        });
        (template, seen)
    }

    #[test]
    fn a_tile_is_fetched_once_under_our_name_and_then_works_offline() {
        let ((template, seen), cache) = (tile_server(1), tempfile::tempdir().unwrap());
        let store = || TileStore::new(&template, "", Some(cache.path().into())).unwrap();
        let address = TileAddress { zoom: 3, x: 1, y: 2 };
        assert_eq!(store().tile(address).unwrap(), store().tile(address).unwrap());
        let seen = seen.lock().unwrap().clone();
        assert!(seen.len() == 1 && seen[0].starts_with("GET /3/1/2.png") && seen[0].contains(USER_AGENT), "{seen:?}");
        assert!(store().tile(TileAddress { x: 5, ..address }).unwrap_err().to_string().contains("cannot be fetched"));
        assert!(TileStore::new("file:///{z}/{x}/{y}", "", None).is_err());
    }

    #[test]
    fn a_missing_tile_leaves_a_gap_and_no_server_an_error() {
        let export = |tiles: usize| {
            let (study, progress) = (crate::sample::open(&Default::default()).unwrap(), Default::default());
            let theme = crate::map::compose(&study, &Default::default(), &progress).unwrap();
            let basemap = TileStore::new(&tile_server(tiles).0, "", None).unwrap();
            let (map, atlas) =
                (Description::new(&theme, &Default::default(), &study), Atlas::of(&study, &progress).unwrap());
            let folder = tempfile::tempdir().unwrap();
            Picture { maps: std::slice::from_ref(&map), atlas: &atlas, page: &Page::default(), basemap: Some(&basemap) }
                .export(&folder.path().join("map.svg"), &progress)
        };
        assert!(export(2).unwrap().unwrap().to_string().contains("has gaps"));
        assert!(export(0).unwrap_err().to_string().contains("cannot be fetched"));
    }
}
