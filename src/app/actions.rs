//! What the menus and the keyboard can ask for, each with its label, tooltip and shortcut.

use egui::{Key, KeyboardShortcut, Modifiers};

use super::dialogs::import::Purpose;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    OpenSample,
    OpenStudy,
    Import(Purpose),
    Save,
    SaveAs,
    Reload,
    ExportMap,
    CopyMap,
    AddOverlay,
    Tour,
    ExportReport,
    ExportBorders,
    Details,
    Close,
    Quit,
    Undo,
    Redo,
    ClearSelection,
    ZoomToAll,
    Basemap,
    Estimate,
    Help,
}

impl Action {
    /// Those with Shift come before their plain twins, which would match too.
    pub const WITH_SHORTCUTS: [Self; 14] = [
        Self::SaveAs,
        Self::Redo,
        Self::Import(Purpose::Zoning),
        Self::OpenStudy,
        Self::Save,
        Self::ExportMap,
        Self::CopyMap,
        Self::ExportReport,
        Self::Close,
        Self::Quit,
        Self::Undo,
        Self::ZoomToAll,
        Self::Estimate,
        Self::Help,
    ];

    pub fn label_and_tooltip(self) -> (&'static str, &'static str) {
        match self {
            Self::OpenSample => ("Open the sample", "The same city, to explore by yourself."),
            Self::OpenStudy => ("Open a study…", "A study that was saved earlier."),
            Self::Import(Purpose::Zoning) => (
                "New study from a zoning…",
                "A map layer of zones: a shapefile, GeoPackage, GeoJSON, KML and others, or a table of points.",
            ),
            Self::Import(Purpose::Choices) => {
                ("Load choices…", "A table of households, or of counts from home to work.")
            }
            Self::Import(Purpose::ZoneTable) => {
                ("Add a zone table…", "A table with a row for each zone, such as prices or dwellings.")
            }
            Self::Import(Purpose::Matrix) => {
                ("Add a matrix…", "Travel times or commuting flows between zones: a table, OMX, GAL or GWT.")
            }
            Self::Import(Purpose::Points) => {
                ("Count points…", "Schools, stops or other points, counted in or near each zone.")
            }
            Self::Import(Purpose::Crosswalk) => (
                "Add a crosswalk…",
                "A table that gives the zone of each postcode, old code or other id that your files use.",
            ),
            Self::Save => ("Save", "Saves the study with its results."),
            Self::SaveAs => ("Save as…", "Saves the study under another name."),
            Self::Reload => ("Read the data again", "Picks up changes that were made to the data files."),
            Self::ExportMap => ("Export the map…", "As a picture, or as numbers for a GIS or a spreadsheet."),
            Self::CopyMap => ("Copy the map", "As a picture, to paste into a document or a slide."),
            Self::AddOverlay => ("Add an overlay…", "Your own roads, rail, water or places, drawn over every map."),
            Self::Tour => ("Take the tour", "Six short stops through an invented city, with simulated households."),
            Self::ExportReport => (
                "Export a report…",
                "A summary, and then the maps, data and models, as one HTML file that prints well.",
            ),
            Self::ExportBorders => ("Export the borders…", "As CSV, or as GAL or GWT weights."),
            Self::Details => ("Title and credits…", "Shown on reports, and on exported maps and plots."),
            Self::Close => ("Close the study", "Returns to the welcome screen."),
            Self::Quit => ("Quit", "Closes the window."),
            Self::Undo => ("Undo", "Takes back the last change to the study."),
            Self::Redo => ("Redo", "Makes the change again."),
            Self::ClearSelection => ("Clear the selection", "Leaves no zone selected."),
            Self::ZoomToAll => ("Zoom to all zones", "Fits the whole zoning in the map."),
            Self::Basemap => ("Basemap…", "Streets under the zones. It is off until you turn it on."),
            Self::Estimate => ("Estimate", "Fits the present model in the background."),
            Self::Help => ("Quick guide", "The steps, the mouse and the keys."),
        }
    }

    pub fn shortcut(self) -> Option<KeyboardShortcut> {
        let (command, shifted) = (Modifiers::COMMAND, Modifiers::COMMAND | Modifiers::SHIFT);
        let (modifiers, key) = match self {
            Self::Import(Purpose::Zoning) => (command, Key::N),
            Self::OpenStudy => (command, Key::O),
            Self::Save => (command, Key::S),
            Self::SaveAs => (shifted, Key::S),
            Self::ExportMap => (command, Key::E),
            Self::CopyMap => (command, Key::K),
            Self::ExportReport => (command, Key::R),
            Self::Close => (command, Key::W),
            Self::Quit => (command, Key::Q),
            Self::Undo => (command, Key::Z),
            Self::Redo => (shifted, Key::Z),
            Self::ZoomToAll => (command, Key::F),
            Self::Estimate => (Modifiers::NONE, Key::F5),
            Self::Help => (Modifiers::NONE, Key::F1),
            _ => return None,
        };
        Some(KeyboardShortcut::new(modifiers, key))
    }
}
