use super::*;
use crate::map::Page;

fn chart(plot: Plot) -> Chart {
    Chart { title: "<b>".into(), subtitle: String::new(), plot }
}

#[test]
fn steps_are_round_and_hold_every_value() {
    assert_eq!(axis::round_steps([-130.0, 610.0].into_iter(), 3), [-200.0, 0.0, 200.0, 400.0, 600.0, 800.0]);
    assert_eq!(axis::round_steps([0.0, f64::NAN].into_iter(), 3).last(), Some(&1.0));
    let histogram = Curves::histogram(["x", "y"], &[0.5, 1.5, 1.7, 4.0, f64::NAN], 3);
    assert_eq!((histogram.xs, &histogram.series[0].ys), (vec![0.5, 1.5, 2.5, 3.5], &vec![1.0, 2.0, 0.0, 1.0]));
}

#[test]
fn a_point_that_agrees_is_on_the_diagonal_and_one_observed_higher_is_above_it() {
    let points =
        [[0.0, 0.0], [2.0, 2.0], [2.0, 3.0], [f64::NAN, 1.0]].map(|at| Point { at, ..Point::default() }).into();
    let chart = chart(Plot::Agreement(Agreement { axes: ["x", "y"].map(String::from), keys: &[], points }));
    let svg = chart.svg(&Page { credits: "Simulated data.".into(), ..Page::default() });
    assert!(
        svg.contains("&lt;b&gt;") && !svg.contains("<b>") && svg.contains("Simulated data.") && !svg.contains("NaN")
    );

    let marks = chart.draw([400.0, 300.0]).marks;
    let dots: Vec<_> =
        marks.iter().filter_map(|mark| if let Mark::Dot(at, _) = mark { Some(*at) } else { None }).collect();
    let [origin, agreeing, higher] = dots[..] else { panic!("{dots:?}") };
    let Mark::Line(diagonal, ..) = &marks[marks.len() - 4] else { panic!("{marks:?}") };
    let rise = |point: [f64; 2]| (origin[1] - point[1]) / (point[0] - origin[0]);
    assert!(
        (rise(agreeing) / rise(diagonal[1]) - 1.0).abs() < 1e-9 && (rise(higher) / rise(agreeing) - 1.5).abs() < 1e-9
    );
}

#[test]
fn half_and_double_are_bars_of_one_length_in_opposite_ways() {
    let bar = |value| Bar { name: "a".into(), value, interval: None, text: String::new(), is_sound: true };
    let bars = Bars { axis: String::new(), are_ratios: true, bars: vec![bar(0.5), bar(2.0), bar(4.0)] };
    let length = |mark: &Mark| if let Mark::Box([from, to], _) = mark { Some(to[0] - from[0]) } else { None };
    let lengths: Vec<f64> = chart(Plot::Bars(bars)).draw([600.0, 200.0]).marks.iter().filter_map(length).collect();
    assert!(lengths[1] > 0.0 && (lengths[0] + lengths[1]).abs() < 1e-9 && (lengths[2] - 2.0 * lengths[1]).abs() < 1e-9);
}
