//! Well-known binary, with the circular arcs that the crates for it refuse. Those become short straight segments.

use std::f64::consts::TAU;

use geo::{Coord, LineString, Polygon};

use super::bytes::Bytes;
use super::layer::Shape;

const DEEPEST: usize = 16;
const ARC_STEP_RADIANS: f64 = TAU / 360.0;

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}

pub fn from_hexadecimal(text: &str) -> Option<Vec<u8>> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok()).collect()
}

/// `None` if it is damaged. The second is the EPSG code that PostGIS adds.
pub fn read(bytes: &[u8]) -> Option<(Shape, Option<usize>)> {
    let mut reader = Reader { input: Bytes::new(bytes), shape: Shape::default(), code: None, vertices: 0 };
    let line = reader.geometry(0)?;
    reader.shape.lines.extend((!line.is_empty()).then_some(LineString(line)));
    Some((reader.shape, reader.code))
}

struct Reader<'a> {
    input: Bytes<'a>,
    shape: Shape,
    code: Option<usize>,
    vertices: usize,
}

impl Reader<'_> {
    /// Adds points and areas to the shape. Returns the points of a line, which may be part of a ring.
    fn geometry(&mut self, depth: usize) -> Option<Vec<Coord>> {
        self.input.is_big_endian = self.input.byte().filter(|order| *order <= 1 && depth < DEEPEST)? == 0;
        // ISO adds 1000 for z and 2000 for m, and PostGIS sets high bits.
        let flagged = self.input.count()?;
        let (kind, thousands) = ((flagged & 0xffff) % 1000, (flagged & 0xffff) / 1000);
        let extra = (thousands.count_ones() + (flagged >> 30).count_ones()) as usize;
        if flagged & (1 << 29) != 0 {
            self.code = self.input.count();
        }
        let mut rings = Vec::new();
        match kind {
            1 => {
                let point = self.point(extra)?;
                self.shape.points.extend((!point.x.is_nan()).then_some(point));
            }
            2 => return self.points(extra),
            8 => return self.points(extra).and_then(|points| self.arcs(&points)),
            9 => return self.parts(depth).map(|parts| parts.concat()),
            3 | 17 => rings = (0..self.input.count()?).map(|_| self.points(extra)).collect::<Option<_>>()?,
            10 => rings = self.parts(depth)?,
            4..=7 | 11 | 12 | 15 | 16 => {
                let lines = self.parts(depth)?.into_iter().filter(|line| !line.is_empty());
                self.shape.lines.extend(lines.map(LineString));
            }
            _ => return None,
        }
        let mut rings = rings.into_iter().map(LineString);
        if let Some(exterior) = rings.next() {
            self.shape.add(Polygon::new(exterior, rings.collect()).into());
        }
        Some(Vec::new())
    }

    fn parts(&mut self, depth: usize) -> Option<Vec<Vec<Coord>>> {
        (0..self.input.count()?).map(|_| self.geometry(depth + 1)).collect()
    }

    fn point(&mut self, extra: usize) -> Option<Coord> {
        let point = Coord { x: self.input.f64()?, y: self.input.f64()? };
        self.input.take(8 * extra).map(|_| point)
    }

    fn points(&mut self, extra: usize) -> Option<Vec<Coord>> {
        (0..self.input.count()?).map(|_| self.point(extra)).collect()
    }

    fn arcs(&mut self, points: &[Coord]) -> Option<Vec<Coord>> {
        self.vertices += 180 * points.len();
        let arcs = points.windows(3).step_by(2).flat_map(|three| arc(three[0], three[1], three[2]));
        (self.vertices <= crate::limits::VERTICES).then(|| arcs.collect())
    }
}

fn arc(start: Coord, middle: Coord, end: Coord) -> Vec<Coord> {
    // Two zones that share an arc run along it in opposite ways, and must get the very same points.
    if end.x_y() < start.x_y() {
        return arc(end, middle, start).into_iter().rev().collect();
    }
    let (a, b) = (middle - start, end - start);
    let (turn, square) = (a.x * b.y - a.y * b.x, |side: Coord| side.x * side.x + side.y * side.y);
    let is_circle = start == end;
    if !is_circle && turn.abs() <= 1e-9 * square(b) {
        return vec![start, end];
    }
    let to_centre = Coord { x: b.y * square(a) - a.y * square(b), y: a.x * square(b) - b.x * square(a) } / (2.0 * turn);
    let centre = start + if is_circle { a / 2.0 } else { to_centre };
    let angle = |point: Coord| (point.y - centre.y).atan2(point.x - centre.x);
    let sweep =
        if is_circle { TAU } else { turn.signum() * (turn.signum() * (angle(end) - angle(start))).rem_euclid(TAU) };
    let (steps, radius) = ((sweep.abs() / ARC_STEP_RADIANS).ceil() as usize, square(start - centre).sqrt());
    let between = (1..steps).map(|step| {
        let (sine, cosine) = (angle(start) + sweep * step as f64 / steps as f64).sin_cos();
        centre + Coord { x: cosine, y: sine } * radius
    });
    std::iter::once(start).chain(between).chain([end]).collect()
}

#[cfg(test)]
mod tests {
    use geo::Area;

    use super::*;

    fn part(kind: u32, count: u32, contents: &[u8]) -> Vec<u8> {
        [&[1], &kind.to_le_bytes()[..], &count.to_le_bytes(), contents].concat()
    }

    #[test]
    fn a_half_disc_has_its_area_whichever_way_it_runs() {
        let line = |kind, points: &[f64]| {
            part(kind, points.len() as u32 / 2, &points.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())
        };
        let half_disc = |x: f64| {
            let ring = part(9, 2, &[line(8, &[x, 0.0, 0.0, 1.0, -x, 0.0]), line(2, &[-x, 0.0, x, 0.0])].concat());
            read(&part(10, 1, &ring)).unwrap().0.polygons.remove(0)
        };
        let (one, other) = (half_disc(1.0), half_disc(-1.0));
        assert!((one.unsigned_area() - TAU / 4.0).abs() < 1e-3);
        assert!(one.exterior().0.iter().all(|point| other.exterior().0.contains(point)));
    }
}
