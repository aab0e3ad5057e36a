//! What the window does unasked to lead a newcomer on: the starting model, and the tour.

use crate::app::commands::Task;
use crate::app::session::{Edit, Session};
use crate::app::showcase;
use crate::app::state::App;
use crate::app::tour::TOUR;
use crate::study::{Proposal, STARTING_MODEL, Step};

impl Session {
    pub fn proposal(&self) -> Proposal {
        Proposal::of(&self.study, &self.term_inputs)
    }

    /// Whether new data may give it a starting model, or other terms for one. A model of the user's own is left alone.
    pub(super) fn takes_proposals(&self) -> bool {
        let file = &self.study.file;
        file.models.is_empty() || (file.models.len() == 1 && file.starting_terms() == Some(&self.proposal().terms))
    }
}

impl App {
    pub(super) fn propose(&mut self) {
        let Some(proposal) = self.session.as_ref().map(Session::proposal).filter(|found| !found.terms.is_empty())
        else {
            return;
        };
        self.edit(Edit::new("the starting model", move |file, view| {
            proposal.apply(file);
            view.map.model = Some(STARTING_MODEL.to_owned());
            (view.map.term, view.map.variable) = (None, None);
        }));
        self.run(Task::EstimateOther(STARTING_MODEL.to_owned()));
    }

    pub(super) fn go_on_tour(&mut self, stop: Option<usize>) {
        let Some(session) = &mut self.session else { return };
        session.tour = stop.filter(|stop| *stop < TOUR.len());
        let Some((step, _)) = session.tour.map(|stop| TOUR[stop]) else { return };
        if step == Step::Models {
            session.view.map.model = Some(showcase::MODEL.to_owned());
        }
        session.go_to(step);
        let of_scenario = session.view.map.scenario.as_ref().map(|name| &session.study.file.scenarios[name].model);
        let needed = match step {
            Step::Results => session.view.map.model.as_ref(),
            Step::Scenarios => of_scenario,
            _ => None,
        };
        if let Some(model) = needed.filter(|model| !session.overview.current.contains_key(*model)).cloned() {
            self.run(Task::EstimateOther(model));
        }
    }
}
