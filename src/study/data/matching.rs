//! Works out how a column of ids finds its zones: through which of their columns, and in what form.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use indexmap::{IndexMap, IndexSet};

use super::guess::is_named_like_id;
use super::id_forms::{parts, prefix, spellings};
use crate::error::{Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::numbers::is_missing;
use crate::io::table::Table;
use crate::study::file::joins::{CrosswalkSpec, IdForm, JoinSpec};
use crate::words::{at_most, suggestion};
use crate::zoning::{ZoneIds, Zones, tidy_id};

/// Enough different ids to tell their form.
const SAMPLED_IDS: usize = 3000;
/// A census block's id is this much longer than its county's.
const LONGEST_CUT: usize = 10;

/// One way to name the zones.
pub struct Key {
    /// Of a column of the zones, or of a crosswalk's file.
    name: String,
    texts: ZoneIds,
    /// For each text. `None` where zones share it.
    zones: Vec<Option<ZoneIndex>>,
    folded: OnceLock<HashMap<String, Option<ZoneIndex>>>,
}

impl Key {
    fn new<'a>(name: &str, pairs: impl Iterator<Item = (&'a str, ZoneIndex)>) -> Arc<Self> {
        let mut zone_of = IndexMap::<&str, Option<ZoneIndex>>::new();
        for (text, zone) in pairs.filter(|(text, _)| !text.is_empty()) {
            zone_of
                .entry(tidy_id(text))
                .and_modify(|known| *known = known.filter(|known| *known == zone))
                .or_insert(Some(zone));
        }
        let texts = ZoneIds::new(zone_of.keys().map(|text| (*text).to_owned()).collect());
        Arc::new(Self { name: name.to_owned(), texts, zones: zone_of.into_values().collect(), folded: OnceLock::new() })
    }

    fn of_column(column: &Column) -> Arc<Self> {
        Self::new(&column.name, column.cells().zip((0..).map(ZoneIndex)))
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, ZoneIndex)> {
        self.texts.iter().zip(&self.zones).filter_map(|(text, zone)| Some((text, (*zone)?)))
    }

    pub fn text_of(&self, zone: ZoneIndex) -> Option<&str> {
        self.entries().find(|(_, other)| *other == zone).map(|(text, _)| text)
    }

    fn find(&self, text: &str) -> Option<ZoneIndex> {
        let fold_all = || {
            let mut folded = HashMap::<String, Option<ZoneIndex>>::new();
            for (name, zone) in self
                .texts
                .iter()
                .zip(&self.zones)
                .flat_map(|(text, zone)| spellings(text).map(move |name| (name, *zone)))
            {
                folded.entry(name).and_modify(|known| *known = known.filter(|_| *known == zone)).or_insert(zone);
            }
            folded
        };
        match self.texts.find(text) {
            Some(index) => self.zones[index],
            None if !text.contains(char::is_alphabetic) => None,
            None => *spellings(text).find_map(|name| self.folded.get_or_init(fold_all).get(&name))?,
        }
    }

    fn find_as(&self, cell: &str, form: Form) -> Option<ZoneIndex> {
        let only = |found: HashSet<ZoneIndex>| found.iter().next().copied().filter(|_| found.len() == 1);
        match form {
            Form::Plain => self.find(cell),
            Form::Wrapped => {
                self.find(cell).or_else(|| only(parts(cell).into_iter().filter_map(|part| self.find(part)).collect()))
            }
            Form::Finer { cut } => match prefix(tidy_id(cell), cut).and_then(|start| self.find(start)) {
                None if !cell.bytes().all(|byte| byte.is_ascii_digit()) => {
                    only(parts(cell).into_iter().filter_map(|part| self.find(prefix(part, cut)?)).collect())
                }
                found => found,
            },
        }
    }

    fn zones_found(&self, ids: &[&str], form: Form) -> usize {
        ids.iter().filter_map(|id| self.find_as(id, form)).collect::<HashSet<_>>().len()
    }

    /// The form in which most zones are found, and how many. A plainer form gives way only to a far better one.
    fn best_form(&self, ids: &[&str], chosen: Option<IdForm>) -> (Form, usize) {
        let scored = |form| (form, self.zones_found(ids, form));
        let finer = || {
            // The units of one kind have codes of one length, but for a lost zero.
            let lengths =
                || ids.iter().filter(|id| id.contains(|letter: char| letter.is_ascii_digit())).map(|id| id.len());
            let is_even =
                lengths().max() <= lengths().min().map(|least| least + 1) || ids.iter().any(|id| id.contains(' '));
            let cuts = (1..=LONGEST_CUT).rev().filter(|_| is_even || chosen.is_some());
            cuts.map(|cut| scored(Form::Finer { cut })).max_by_key(|(_, zones)| *zones).filter(|(_, zones)| *zones > 0)
        };
        let plain = scored(Form::Plain);
        match chosen {
            Some(IdForm::Plain) => plain,
            Some(IdForm::Wrapped) => scored(Form::Wrapped),
            Some(IdForm::Finer) => finer().unwrap_or(plain),
            None if 2 * plain.1 >= ids.len() => plain,
            None => match scored(Form::Wrapped) {
                (_, 0) => finer().unwrap_or(plain),
                wrapped if wrapped.1 > 2 * plain.1 => wrapped,
                _ => plain,
            },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Plain,
    Wrapped,
    Finer { cut: usize },
}

/// Every way to name the zones.
#[derive(Clone)]
pub struct ZoneKeys {
    pub zones: Arc<Zones>,
    pub own: Arc<Key>,
    attributes: Table,
    /// Of the attributes that tell the zones apart, each with whether it holds only small numbers.
    others: OnceLock<Vec<(Arc<Key>, bool)>>,
    crosswalks: Vec<Arc<Key>>,
}

impl ZoneKeys {
    pub fn new(zones: &Arc<Zones>, id_column: &str, attributes: &Table) -> Self {
        let own = Key::new(id_column, zones.ids.iter().zip((0..).map(ZoneIndex)));
        Self {
            zones: zones.clone(),
            own,
            attributes: attributes.clone(),
            others: OnceLock::new(),
            crosswalks: Vec::new(),
        }
    }

    pub fn with_attributes(&self, attributes: &Table) -> Self {
        Self { attributes: attributes.clone(), others: OnceLock::new(), ..self.clone() }
    }

    pub fn add_crosswalk(&mut self, spec: &CrosswalkSpec, table: &Table) -> Result<()> {
        let (from, to) = (table.column(&spec.from)?, table.column(&spec.to)?);
        let matcher = self.matcher_that_finds(to, &JoinSpec::default())?;
        let pairs = from.cells().zip(to.cells()).filter_map(|(id, zone)| Some((id, matcher.find(zone)?)));
        let key = Key::new(&table.file, pairs);
        if let Some((split, _)) = key.texts.iter().zip(&key.zones).find(|(_, zone)| zone.is_none()) {
            bail!("{}: \"{split}\" is in more than one zone. A crosswalk must give each id one zone.", table.file);
        }
        self.crosswalks.push(key);
        Ok(())
    }

    pub fn crosswalks(&self) -> &[Arc<Key>] {
        &self.crosswalks
    }

    fn others(&self) -> &[(Arc<Key>, bool)] {
        let candidate = |column: &Arc<Column>| {
            let numbers = column.numbers().ok();
            let is_all = |test: &dyn Fn(f64) -> bool| {
                numbers.as_ref().is_some_and(|values| values.iter().all(|value| value.is_nan() || test(*value)))
            };
            let is_small = is_all(&|value| value <= 100.0 * self.zones.len() as f64);
            let key = (numbers.is_none() || is_all(&|value| value.fract() == 0.0)).then(|| Key::of_column(column))?;
            (column.name != self.own.name && 10 * key.entries().count() >= 7 * self.zones.len())
                .then_some((key, is_small))
        };
        self.others.get_or_init(|| self.attributes.columns.iter().filter_map(candidate).collect())
    }

    /// The columns that a table could be joined on.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let others = self.others().iter().map(|(key, _)| key);
        [&self.own].into_iter().chain(others).chain(&self.crosswalks).map(|key| key.name.as_str())
    }

    /// It may find none of the `cells`. `name` is that of their column.
    pub fn matcher<'a>(&self, name: &str, cells: impl Iterator<Item = &'a str>, spec: &JoinSpec) -> Result<Matcher> {
        let distinct: IndexSet<&str> =
            cells.filter(|cell| !is_missing(cell) || self.zones.ids.find(cell).is_some()).collect();
        let ids: Vec<&str> =
            distinct.iter().copied().step_by(distinct.len() / SAMPLED_IDS.max(2 * self.zones.len()) + 1).collect();
        let (key, (form, zones_found)) = match &spec.on {
            Some(on) => self.named(on).map(|key| (key.clone(), key.best_form(&ids, spec.ids)))?,
            None => self.best_key(name, &ids, spec.ids)?,
        };
        let paired = |(id, zone): (&String, &crate::study::Id)| {
            let unknown = || {
                error!(
                    "\"{id}\" is paired with \"{}\", which is no zone. {}",
                    zone.0,
                    suggestion(&zone.0, self.zones.ids.iter())
                )
            };
            Ok((id.clone(), self.zones.ids.find(&zone.0).ok_or_else(unknown)?))
        };
        let is_crosswalk = self.crosswalks.iter().any(|crosswalk| Arc::ptr_eq(crosswalk, &key));
        let helps = |crosswalk: &&Arc<Key>| {
            ids.iter().any(|id| key.find_as(id, form).is_none() && crosswalk.find(id).is_some())
        };
        let fallback = self.crosswalks.iter().find(helps).cloned();
        let mut guesses = Vec::new();
        if !Arc::ptr_eq(&key, &self.own) && spec.on.is_none() {
            guesses.push(if is_crosswalk {
                format!("ids looked up in {}", key.name)
            } else {
                format!("joined on the zones' column \"{}\"", key.name)
            });
        }
        guesses.extend(fallback.iter().map(|crosswalk| format!("other ids looked up in {}", crosswalk.name)));
        let example =
            ids.iter().find_map(|id| Some((id, key.find_as(id, form).filter(|_| key.texts.find(id).is_none())?)));
        guesses.extend(example.map(|(id, zone)| match form {
            Form::Finer { .. } => format!("ids are of smaller units, as \"{id}\" is in zone {}", &self.zones.ids[zone]),
            _ => format!("ids such as \"{id}\" are taken for zones, here {}", &self.zones.ids[zone]),
        }));
        let pairs: HashMap<String, ZoneIndex> = spec.pairs.iter().map(paired).collect::<Result<_>>()?;
        Ok(Matcher {
            merges: matches!(form, Form::Finer { .. }) || is_crosswalk || fallback.is_some() || !pairs.is_empty(),
            finds_any: zones_found > 0 || fallback.is_some() || !pairs.is_empty(),
            key,
            form,
            fallback,
            pairs,
            guesses,
        })
    }

    /// An error if no cell of the column finds a zone.
    pub fn matcher_that_finds(&self, column: &Column, spec: &JoinSpec) -> Result<Matcher> {
        let matcher =
            self.matcher(&column.name, column.cells(), spec).map_err(|problem| problem.within(&column.file))?;
        if matcher.finds_any { Ok(matcher) } else { bail!("{}: {}", column.file, self.no_match(column)) }
    }

    pub fn no_match(&self, ids: &Column) -> String {
        let hint = if ids.cell(0).contains("E+") {
            " A spreadsheet seems to have rounded them; export them again as text."
        } else {
            " Choose the column that holds them, pair them with zones, or load a crosswalk."
        };
        let (theirs, ours) = (at_most(2, ids.cells()), at_most(2, self.zones.ids.iter()));
        format!("no value in column \"{}\" is a zone's id. It has {theirs}; the zones are {ours}.{hint}", ids.name)
    }

    fn named(&self, name: &str) -> Result<Arc<Key>> {
        let known = [&self.own].into_iter().chain(&self.crosswalks).find(|key| key.name == name);
        known.cloned().map_or_else(|| self.attributes.column(name).map(|column| Key::of_column(column)), Ok)
    }

    /// The zones' own ids, unless they fit under half of what they could, and another column fits far better.
    fn best_key(&self, name: &str, ids: &[&str], form: Option<IdForm>) -> Result<(Arc<Key>, (Form, usize))> {
        let scored = |key: &Arc<Key>| (key.clone(), key.best_form(ids, form));
        let (own, possible) = (scored(&self.own), ids.len().min(self.zones.len()));
        let ids_found = |key: &Key, form| ids.iter().filter(|id| key.find_as(id, form).is_some()).count();
        let crosswalk = self
            .crosswalks
            .iter()
            .map(scored)
            .find(|(key, (form, _))| ids_found(key, *form) > ids_found(&own.0, own.1.0));
        if crosswalk.is_some() || 2 * own.1.1 >= possible {
            return Ok(crosswalk.unwrap_or(own));
        }
        // Any ranking holds the numbers from 1 up, so small numbers need a name to speak for them.
        let is_namesake = |key: &Key| key.name.eq_ignore_ascii_case(name);
        let credible =
            self.others().iter().filter(|(key, is_small)| !is_small || is_namesake(key) || is_named_like_id(&key.name));
        let mut better: Vec<_> = credible
            .map(|(key, _)| scored(key))
            .filter(|(_, (_, zones))| 2 * zones >= possible && *zones > 2 * own.1.1)
            .collect();
        better.sort_by_key(|(key, (_, zones))| std::cmp::Reverse((*zones, is_namesake(key))));
        let Some((key, (form, zones))) = better.first().cloned() else { return Ok(own) };
        let disagrees = |(other, (other_form, other_zones)): &&(Arc<Key>, (Form, usize))| {
            *other_zones == zones
                && ids
                    .iter()
                    .any(|id| other.find_as(id, *other_form).zip(key.find_as(id, form)).is_some_and(|(a, b)| a != b))
        };
        match better.iter().find(disagrees).filter(|_| !is_namesake(&key)) {
            Some((rival, _)) => Err(error!(
                "its ids fit both \"{}\" and \"{}\" of the zones. Choose the column to join on.",
                key.name, rival.name
            )
            .with_aside("join = { on = \"COLUMN\" } in the study file")),
            None => Ok((key, (form, zones))),
        }
    }
}

pub struct Matcher {
    pub key: Arc<Key>,
    form: Form,
    fallback: Option<Arc<Key>>,
    pairs: HashMap<String, ZoneIndex>,
    /// Several ids may be meant to find one zone.
    pub merges: bool,
    pub finds_any: bool,
    /// For the user.
    pub guesses: Vec<String>,
}

impl Matcher {
    pub fn find(&self, cell: &str) -> Option<ZoneIndex> {
        let paired = if self.pairs.is_empty() { None } else { self.pairs.get(cell).copied() };
        paired.or_else(|| self.key.find_as(cell, self.form)).or_else(|| self.fallback.as_ref()?.find(cell))
    }

    pub fn find_all(&self, column: &Column) -> Vec<Option<ZoneIndex>> {
        let mut known = HashMap::new();
        column.cells().map(|cell| *known.entry(cell).or_insert_with(|| self.find(cell))).collect()
    }
}
