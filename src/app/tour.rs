//! The guided tour of the sample.

use crate::study::Step;

/// Each stop's step, with what to notice there.
pub const TOUR: [(Step, &str); 6] = [
    (
        Step::Zones,
        "A study starts from a map of zones and a table of their attributes. Open “Colour by” and point at a column to see it on the map.",
    ),
    (
        Step::Choices,
        "This is where the simulated households live. Their table also says where each works. In a study of your own, a first model is fitted as soon as it is loaded.",
    ),
    (
        Step::Nests,
        "A nest is a set of zones that people see as alike. Click a zone to add it to the nest that is marked on the left, and watch the fit change.",
    ),
    (
        Step::Models,
        "A model lists what might draw people to a zone. Its terms are under the map, with the menus that build more.",
    ),
    (
        Step::Results,
        "The findings are on the left, strongest first, with how far to trust them. Click a zone to see where its households would go if it became dearer.",
    ),
    (
        Step::Scenarios,
        "A scenario changes the city, here with new homes at the docks. Select zones and drag the slider to try your own. File → Export a report writes it all up.",
    ),
];
