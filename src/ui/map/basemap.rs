//! Feeds walkers with tiles from the [`TileStore`], fetched off the window's thread.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, Sender, channel};

use egui::{Context, Rect, pos2, vec2};
use walkers::sources::Attribution;
use walkers::{Tile, TileId, TilePiece, Tiles};

use crate::app::BasemapSource;
use crate::error::{Error, Result, error};
use crate::map::tiles::{DEEPEST_ZOOM, TileAddress};

const MOST_KEPT: usize = 600;

/// Tiles are asked for one at a time, so that those that have left the screen are never fetched.
pub struct Basemap {
    pub source: BasemapSource,
    pub credit: String,
    pub fault: Option<Error>,
    /// `None` for a tile that could not be had.
    tiles: HashMap<TileAddress, Option<Tile>>,
    is_waiting: bool,
    requests: Sender<TileAddress>,
    answers: Receiver<Answer>,
}

enum Answer {
    Ready(Result<String>),
    Tile(TileAddress, Result<Tile>),
}

impl Basemap {
    pub fn new(source: BasemapSource, context: Context) -> Self {
        let ((requests, asked), (answer, answers), own) = (channel::<TileAddress>(), channel(), source.clone());
        std::thread::spawn(move || {
            let store = own.store();
            let send = |message: Answer| {
                let _ = answer.send(message);
                context.request_repaint();
            };
            send(Answer::Ready(store.as_ref().map(|store| store.credit.clone()).map_err(Clone::clone)));
            let Ok(store) = store else { return };
            for address in asked {
                let decoded = |bytes: Vec<u8>| {
                    Tile::new(&bytes, &Default::default(), address.zoom, 256, &context)
                        .map_err(|problem| error!("a basemap tile is damaged: {problem}"))
                };
                send(Answer::Tile(address, store.tile(address).and_then(decoded)));
            }
        });
        Self { source, credit: String::new(), fault: None, tiles: HashMap::new(), is_waiting: false, requests, answers }
    }

    pub fn receive(&mut self) {
        for answer in self.answers.try_iter() {
            match answer {
                Answer::Ready(credit) => {
                    (self.fault, self.credit) = (credit.as_ref().err().cloned(), credit.unwrap_or_default())
                }
                Answer::Tile(address, tile) => {
                    if self.tiles.len() >= MOST_KEPT {
                        self.tiles.retain(|kept, _| kept.zoom + 2 < address.zoom);
                    }
                    (self.fault, self.is_waiting) = (tile.as_ref().err().cloned(), false);
                    self.tiles.insert(address, tile.ok());
                }
            }
        }
    }
}

impl Tiles for Basemap {
    /// A coarser tile stands in until the right one comes.
    fn at(&mut self, TileId { x, y, zoom }: TileId) -> Option<TilePiece> {
        let ancestor = |up: u8| TileAddress { zoom: zoom - up, x: x >> up, y: y >> up };
        let least_up = zoom.saturating_sub(DEEPEST_ZOOM);
        if !self.is_waiting && !self.tiles.contains_key(&ancestor(least_up)) {
            self.is_waiting = self.requests.send(ancestor(least_up)).is_ok();
        }
        (least_up..=zoom).find_map(|up| {
            let (tile, side) = (self.tiles.get(&ancestor(up))?.clone()?, 1.0 / (1_u32 << up) as f32);
            Some(TilePiece::new(
                tile,
                Rect::from_min_size(
                    pos2((x % (1 << up)) as f32 * side, (y % (1 << up)) as f32 * side),
                    vec2(side, side),
                ),
            ))
        })
    }

    /// walkers draws none; the map view draws `credit`.
    fn attribution(&self) -> Attribution {
        Attribution { text: "", url: "", logo_light: None, logo_dark: None }
    }

    fn tile_size(&self) -> u32 {
        256
    }
}
