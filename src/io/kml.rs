//! KML. Its placemarks are read from the XML directly, as all that is needed of them is their rings and their data.

use geo::{Coord, LineString, Polygon};
use roxmltree::{Document, Node};

use super::files::Source;
use super::layer::{Layer, Shape, Wanted};
use super::reading::Reading;
use super::text;
use super::typed_table::TypedTable;
use crate::error::{Result, error};
use crate::progress::Progress;

fn below<'a>(node: Node<'a, 'a>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants().filter(move |other| other.tag_name().name() == tag)
}

fn child_text<'a>(node: Node<'a, 'a>, tag: &str) -> Option<&'a str> {
    node.children().find(|child| child.tag_name().name() == tag)?.text()
}

pub fn read(source: &Source, wanted: Wanted, reading: &Reading, progress: &Progress) -> Result<Layer> {
    let (text, _) = text::decode(&source.read()?, reading.encoding.as_deref())?;
    // ArcGIS uses the xsi prefix without declaring it.
    let text = if text.contains("xmlns:xsi") { text } else { text.replace(" xsi:", " xsi_") };
    let document = Document::parse(text.trim_start())
        .map_err(|problem| error!("it cannot be read as KML ({problem}). Export it again."))?;
    let mut placemarks = Vec::new();
    for (placemark, number) in below(document.root(), "Placemark").zip(1..) {
        placemarks.push((
            placemark,
            shape(placemark).ok_or_else(|| error!("placemark {number} has a coordinate that is not a number."))?,
        ));
    }
    // Pins that label the zones are no zones, and zones are no points to count.
    if wanted != Wanted::First && placemarks.iter().any(|(_, shape)| !shape.polygons.is_empty()) {
        placemarks.retain(|(_, shape)| shape.polygons.is_empty() == (wanted == Wanted::Points));
    }
    let file = source.name();
    let mut table = TypedTable::new(&file, progress);
    for (placemark, _) in &placemarks {
        let typed = below(*placemark, "SimpleData").map(|data| (data.attribute("name"), data.text()));
        let untyped = below(*placemark, "Data").map(|data| (data.attribute("name"), child_text(data, "value")));
        let named = [(Some("name"), child_text(*placemark, "name")), (Some("id"), placemark.attribute("id"))];
        let described = rows_of_balloon(child_text(*placemark, "description").unwrap_or_default());
        for (name, value) in
            typed.chain(untyped).chain(named).filter_map(|(name, value)| name.zip(value)).chain(described)
        {
            let column = table.column(name);
            table.set_text(column, value);
        }
        table.end_row()?;
    }
    let shapes = placemarks.into_iter().map(|(_, shape)| shape).collect();
    Ok(Layer { shapes, table: table.finish(reading), crs: Some("EPSG:4326".to_owned()), layers: Vec::new() })
}

fn shape(placemark: Node) -> Option<Shape> {
    let mut shape = Shape::default();
    for polygon in below(placemark, "Polygon") {
        let rings = |side| {
            below(polygon, side)
                .flat_map(|boundary| below(boundary, "coordinates"))
                .map(line)
                .collect::<Option<Vec<_>>>()
        };
        if let Some(exterior) = rings("outerBoundaryIs")?.pop() {
            shape.add(Polygon::new(exterior, rings("innerBoundaryIs")?).into());
        }
    }
    for path in below(placemark, "LineString").flat_map(|path| below(path, "coordinates")) {
        shape.lines.push(line(path)?);
    }
    for point in below(placemark, "Point").flat_map(|point| below(point, "coordinates")) {
        shape.points.extend(line(point)?.0);
    }
    Some(shape)
}

fn line(coordinates: Node) -> Option<LineString> {
    let point = |tuple: &str| {
        let mut numbers = tuple.split(',').map(str::parse);
        Some(Coord { x: numbers.next()?.ok()?, y: numbers.next()?.ok()? })
    };
    coordinates.text().unwrap_or_default().replace(", ", ",").split_whitespace().map(point).collect()
}

/// ArcGIS puts a feature's attributes in its description, as rows of two cells in HTML.
fn rows_of_balloon(html: &str) -> impl Iterator<Item = (&str, &str)> {
    html.split("<tr").filter_map(|row| {
        let mut cells =
            row.split("<td").skip(1).filter_map(|cell| Some(cell.split_once('>')?.1.split_once("</td")?.0.trim()));
        cells
            .next()
            .zip(cells.next())
            .filter(|(name, value)| !name.is_empty() && !name.contains('<') && !value.contains('<'))
    })
}
