//! Understands a coordinate reference system, however it is written.

pub mod definition;
pub mod registry;
mod wkt;

use definition::Definition;

/// Google's and ESRI's codes for Web Mercator.
const WEB_MERCATOR_ALIASES: [&str; 4] = ["900913", "102100", "102113", "3785"];

/// From an EPSG code, WKT, PROJJSON or a PROJ string. The error says why not.
pub fn parse(text: &str) -> Result<Definition, String> {
    let (authority, code) =
        text.split_once('+').map_or(text, |(horizontal, _)| horizontal).rsplit_once(':').unwrap_or(("EPSG", text));
    if WEB_MERCATOR_ALIASES.contains(&code) {
        return parse("EPSG:3857");
    }
    if let Some(code) = code.trim().parse().ok().filter(|_| authority.to_uppercase().contains("EPSG")) {
        return registry::definition(code)
            .ok_or_else(|| format!("EPSG:{code} is unknown, or has a method that is not supported"));
    }
    if let Some(definition) = wkt::read(text).or_else(|| registry::definition(own_code(text)?)) {
        return Ok(definition);
    }
    match proj_wkt::parse_crs(text) {
        Ok(crs) if crs.epsg() != 0 => registry::definition(crs.epsg()),
        Ok(crs) => registry::taken_apart(&crs),
        Err(problem) => {
            return text
                .split('"')
                .nth(1)
                .and_then(registry::named)
                .and_then(registry::definition)
                .ok_or_else(|| problem.to_string());
        }
    }
    .ok_or_else(|| "it is not one for maps".to_owned())
}

/// The code that a WKT text gives itself at its end.
fn own_code(wkt: &str) -> Option<u32> {
    let (code, closing) = wkt.rsplit_once("\"EPSG\",")?.1.split_once(']')?;
    (closing.trim() == "]").then(|| code.trim().trim_matches('"').parse().ok())?
}
