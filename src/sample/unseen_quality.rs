//! The models of a simulated grid city in which `transit` plays a quality that the analyst does not see.

/// The true coefficient of the price.
pub const PRICE: f64 = -0.5;

#[derive(Clone, Copy)]
pub struct City {
    /// The coefficient of `transit`, whose standard deviation is 1.44.
    pub quality: f64,
    /// What a unit of it adds to the price. The column `price` is most of the rest, and so an instrument.
    pub price_of_quality: f64,
    /// Of the BSCNL, in every nest.
    pub mu: f64,
}

impl City {
    /// As [`super::grid::Grid::study`] takes them: the true model, those that lack the quality, and the true values.
    pub fn models(&self) -> (String, Vec<f64>) {
        let seen = format!(
            "commute = 'distance(zone, work)'\nsize = 'ln(dwellings)'\nprice = 'price + 0.2 * crime + {} * transit'\nschools = 'schools * children'",
            self.price_of_quality
        );
        let nested = "kind = 'scnl'\nmetric = 'border'\nnests = 'bands'";
        let true_kernel = if self.mu < 1.0 { nested } else { "kind = 'mnl'" };
        let text = format!(
            "[utilities.all]\n{seen}\nquality = 'transit'\n[utilities.seen]\n{seen}\n\
             [models.truth]\nutility = 'all'\n{nested}\n\
             [models.mnl]\nutility = 'seen'\nkind = 'mnl'\n\
             [models.nl]\nutility = 'seen'\nkind = 'nl'\nnests = 'bands'\n\
             [models.bscnl]\nutility = 'seen'\n{nested}\n\
             [models.instrumented]\nutility = 'seen'\n{true_kernel}\nconstants = true\ninstruments.price = ['price']\n"
        );
        (text, vec![-0.6, 0.9, PRICE, 0.2, self.quality, self.mu, self.mu, self.mu])
    }
}
