//! A study file as text: reading it with helpful errors, and rewriting it without disturbing what the user wrote.

use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, TableLike, Value};

use super::spec::{FORMAT, StudyFile};
use crate::error::{Error, Result, bail, error};
use crate::words::nearest;

/// Top-level tables whose entries the user names, and whose order matters.
const COLLECTIONS: [&str; 7] = ["matrices", "nests", "designs", "utilities", "signs", "models", "scenarios"];
const LINE_WIDTH: usize = 100;

impl StudyFile {
    pub fn parse(text: &str) -> Result<Self> {
        let document: DocumentMut =
            text.parse().map_err(|problem: toml_edit::TomlError| located(text, problem.span(), problem.message()))?;
        match document.get("format").map(Item::as_integer) {
            Some(Some(FORMAT)) => {}
            Some(Some(newer)) if newer > FORMAT => {
                bail!(
                    "it is in format {newer}, from a newer zonechoice. This one reads format {FORMAT}. Update zonechoice to open it."
                )
            }
            Some(None) => bail!("`format` must be a whole number, without quotes: `format = {FORMAT}`."),
            _ => bail!("it does not start with `format = {FORMAT}`, so it may not be a study."),
        }
        toml_edit::de::from_str(text).map_err(|problem| located(text, problem.span(), problem.message()))
    }

    /// As text. Whatever has not changed since `earlier` stays as it was there, with its comments and order.
    pub fn to_text(&self, earlier: &str) -> Result<String> {
        let new = plain(self)?;
        let rewritten = || {
            let (mut document, base) = (earlier.parse::<DocumentMut>().ok()?, plain(&Self::parse(earlier).ok()?).ok()?);
            merge(document.as_table_mut(), &base, &new, &[], true);
            let text = document.to_string();
            let text = if earlier.contains("\r\n") { text.replace("\r\n", "\n").replace('\n', "\r\n") } else { text };
            // The numbers matter more than the comments.
            (plain(&Self::parse(&text).ok()?).ok()?.to_string() == new.to_string()).then_some(text)
        };
        Ok(rewritten().unwrap_or_else(|| {
            let mut document = DocumentMut::new();
            merge(document.as_table_mut(), &InlineTable::new(), &new, &[], true);
            document.to_string()
        }))
    }
}

pub fn plain(value: &impl serde::Serialize) -> Result<InlineTable> {
    let document = toml_edit::ser::to_document(value)
        .map_err(|problem| error!("the study cannot be written as text: {problem}"))?;
    Ok(document.as_table().clone().into_inline_table())
}

fn located(text: &str, span: Option<std::ops::Range<usize>>, message: &str) -> Error {
    let line = span.and_then(|span| text.get(..span.start)).map(|before| before.matches('\n').count());
    let written = line.and_then(|line| text.lines().nth(line)).unwrap_or_default();
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let what = match quoted.as_slice() {
        [unknown, known @ ..] if message.starts_with("unknown") => {
            let noun = if message.starts_with("unknown field") { "key" } else { "value" };
            let nearest = nearest(unknown, known)
                .map_or(String::new(), |(name, _)| format!(" The nearest known one is `{name}`."));
            format!("the {noun} `{unknown}` is unknown.{nearest}")
        }
        [key] if message.starts_with("missing field") => format!("this table needs the key `{key}`."),
        _ if written.contains(['\u{a0}', '\u{202f}']) => {
            format!("{}. The line has a no-break space: type a plain one.", message.trim())
        }
        _ if written.contains('\\') => format!("{}. Write paths with / and not \\.", message.trim()),
        _ if written.contains(['“', '”', '‘', '’']) => {
            format!("{}. Use straight quotes (\"), not curly ones.", message.trim())
        }
        _ => format!("{}, in: {}", message.trim(), written.trim().chars().take(80).collect::<String>()),
    };
    line.map_or_else(|| Error::new(what.clone()), |line| error!("line {}: {what}", line + 1))
}

fn same(a: &Value, b: &Value) -> bool {
    a.clone().decorated("", "").to_string() == b.clone().decorated("", "").to_string()
}

/// Applies to `written` the differences between `base`, which is what it meant, and `new`.
fn merge(written: &mut dyn TableLike, base: &InlineTable, new: &InlineTable, path: &[&str], takes_tables: bool) {
    let mut base = base.clone();
    for (key, old) in base.clone().iter().filter(|(key, _)| !new.contains_key(key)) {
        let comment = written.key(key).map(|key| key.leaf_decor().clone());
        let removed = written.remove(key);
        // The same value under a new name is a renaming, and keeps its comments.
        let renamed = new.iter().find(|(name, value)| !base.contains_key(name) && same(value, old));
        if let (Some((name, _)), Some(item), Some(comment)) = (renamed, removed, comment) {
            written.insert(name, item);
            written.key_mut(name).into_iter().for_each(|mut key| *key.leaf_decor_mut() = comment.clone());
            base.insert(name, old.clone());
        }
    }
    let empty = InlineTable::new();
    for (key, value) in new.iter().filter(|(key, value)| !base.get(key).is_some_and(|old| same(old, value))) {
        let inner_path = [path, &[key]].concat();
        let is_section = takes_tables
            && (path.is_empty() || (path.len() == 1 && (COLLECTIONS.contains(&path[0]) || path[0] == "view")));
        if value.is_inline_table() && is_section && !written.contains_key(key) {
            let mut section = Table::new();
            section.set_implicit(path.is_empty());
            written.insert(key, Item::Table(section));
        }
        match (written.get_mut(key), value.as_inline_table()) {
            (Some(item), Some(table)) if item.is_table_like() => {
                let takes_tables = item.as_table().is_some_and(|table| !table.is_dotted());
                let base = base.get(key).and_then(Value::as_inline_table).unwrap_or(&empty);
                item.as_table_like_mut()
                    .into_iter()
                    .for_each(|inner| merge(inner, base, table, &inner_path, takes_tables));
            }
            (Some(Item::Value(old)), _) => {
                let decor = old.decor().clone();
                *old = laid_out(value);
                *old.decor_mut() = decor;
            }
            _ => _ = written.insert(key, Item::Value(laid_out(value))),
        }
    }
    let is_named_by_user = match path {
        [collection] => COLLECTIONS.contains(collection),
        [collection, _] => ["nests", "utilities", "signs"].contains(collection),
        [.., last] => {
            ["allocation", "random", "instruments", "cutoffs", "perception", "fixed", "colours", "points", "places"]
                .contains(last)
        }
        [] => false,
    } || matches!(path, [_, "points" | "places"]);
    if is_named_by_user && !written.iter().map(|(key, _)| key).eq(new.iter().map(|(key, _)| key)) {
        reorder(written, new);
    }
}

fn reorder(written: &mut dyn TableLike, order: &InlineTable) {
    let mut positions: Vec<_> = written.iter().filter_map(|(_, item)| item.as_table()?.position()).collect();
    positions.sort_unstable_by(|a, b| b.cmp(a));
    for (name, _) in order.iter() {
        let Some((key, mut item)) = written.key(name).cloned().zip(written.remove(name)) else { continue };
        item.as_table_mut().into_iter().for_each(|table| table.set_position(positions.pop()));
        written.entry_format(&key).or_insert(item);
    }
}

/// A long list is broken over lines.
fn laid_out(value: &Value) -> Value {
    let Some(items) = value.as_array().filter(|_| value.to_string().len() > LINE_WIDTH) else { return value.clone() };
    let (mut wrapped, mut column) = (Array::new(), LINE_WIDTH);
    for item in items {
        let width = item.to_string().trim().len() + 2;
        let starts_line = column + width > LINE_WIDTH || item.is_inline_table();
        column = if starts_line { width + 2 } else { column + width };
        wrapped.push_formatted(item.clone().decorated(if starts_line { "\n  " } else { " " }, ""));
    }
    wrapped.set_trailing_comma(true);
    wrapped.set_trailing("\n");
    Value::Array(wrapped)
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::study::{Id, ModelSpec, Named};

    const WRITTEN: &str = r#"# Our town
format = 1

[models.first]   # before the zones, on purpose
utility = "base"
kind = "mnl"
shared_mu = false # spelled out
cutoffs.reach = { value = "1", upper = 10, tolerance = 0.4 }

[zones]
id = "code"      # not the name
file = 'zones.shp'

[utilities.base]
# In minutes.
journey = "time(zone, work)" # by car
size = "ln(dwellings)"
"#;

    #[test]
    fn an_unchanged_study_is_written_back_to_the_letter() {
        assert_eq!(StudyFile::parse(WRITTEN).unwrap().to_text(WRITTEN).unwrap(), WRITTEN);
    }

    #[test]
    fn edits_and_renamings_keep_comments_and_order() {
        let mut file = StudyFile::parse(WRITTEN).unwrap();
        file.zones.id = "number".into();
        file.utilities["base"].replace_index(0, "commute".into()).unwrap();
        let expected = WRITTEN.replace("\"code\"", "\"number\"").replace("journey", "commute");
        assert_eq!(file.to_text(WRITTEN).unwrap(), expected);
    }

    #[test]
    fn faults_name_the_line_and_the_nearest_key() {
        let message = |text: String| StudyFile::parse(&text).unwrap_err().to_string();
        assert_eq!(
            message(WRITTEN.replace("utility =", "utlity =")),
            "line 5: the key `utlity` is unknown. The nearest known one is `utility`."
        );
        assert!(message(WRITTEN.replace("format = 1", "format = 2\nnovelty = 1")).contains("newer zonechoice"));
    }

    #[test]
    fn any_run_of_edits_reads_back_in_order_with_the_comments() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(8);
        let names = ["a", "b c", "é.ü", "\"q\"", "", "東京", "#", "x\ny", "\\"].map(str::to_owned);
        let (mut text, mut file) = (WRITTEN.to_owned(), StudyFile::parse(WRITTEN).unwrap());
        for _ in 0..300 {
            let [name, other] = [0; 2].map(|_| names[random.random_range(0..names.len())].clone());
            match random.random_range(0..5) {
                0 => {
                    _ = file
                        .nests
                        .entry(name)
                        .or_default()
                        .insert(other.clone(), vec![Id(other); random.random_range(0..40)])
                }
                1 => _ = file.nests.shift_remove(&name),
                2 => {
                    _ = file.models.insert(
                        name,
                        ModelSpec { fixed: Named::from([(other, random.random())]), ..ModelSpec::default() },
                    )
                }
                3 => _ = file.utilities["base"].insert_before(0, name, other),
                _ => {
                    let mut models: Vec<_> = file.models.drain(..).collect();
                    models.shuffle(&mut random);
                    file.models.extend(models);
                }
            }
            text = file.to_text(&text).unwrap();
            assert_eq!(format!("{:?}", StudyFile::parse(&text).unwrap()), format!("{file:?}"));
            assert!(text.contains("# by car") && text.contains("# spelled out"), "{text}");
        }
    }
}
