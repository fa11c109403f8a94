//! What a control stores of its touches of a wall, and how it works out a size and a centre from them.

use super::{Formula, MacroResult, PostWriter, Variable, VariableBank, hypot};
use crate::cam::feature::Milling;
use crate::cam::toolpath::probing::MeasuringLines;
use crate::geometry::Point;
use crate::shop::machine::Probe;

/// How many diameters a control stores of a bore that is touched all round.
pub const DIAMETER_COUNT: usize = 6;

/// What the control stores of a wall touch. Its excess is its distance from `center`, less `radius`.
#[derive(Clone, Copy, Debug)]
pub enum StoredTouch {
    /// The control stores nothing, because only the PC uses this touch.
    Nothing,
    /// The control stores the position along the probing direction, for this one of Kramer's six touches.
    Position(usize),
    /// The control stores the distance from `center` less `radius`, for this one of twelve touches round a bore.
    RadialExcess { index: usize, center: Point, radius: f64 },
    /// For a touch at a second depth, the control adds `sign` times its radial excess to the growth of one size.
    SizeGrowth { index: usize, center: Point, radius: f64, sign: f64 },
}

/// The variables in which a control gathers the results of one wall's touches.
pub struct WallTouchVariables {
    /// The positions of the six touches of Kramer's method, or how far each of six diameters is over the finished size.
    pub walls: [Variable; DIAMETER_COUNT],
    /// The cosine and sine terms of the wall's fifth harmonic. A chip shows in these, and a machine's wear does not.
    pub harmonic: [Variable; 2],
    /// The measured centre minus the centre that the finished wall should have, in X and Y.
    pub center: [Variable; 2],
    /// The largest error so far in the distance between a fast and a slow touch of one spot, in a record's counts.
    pub worst_gap: Variable,
    /// How much larger each of the two measured sizes is at the second probing depth than at the first.
    pub growths: [Variable; 2],
}

impl WallTouchVariables {
    /// The distance between each pair of opposite touches: first along the X measuring line, then along the other.
    pub fn chord_lengths(&self) -> [Formula; 2] {
        [&self.walls[4] - &self.walls[5], &self.walls[2] - &self.walls[3]]
    }

    /// Writes the blocks that store what `kept` asks for, from a touch in the direction `way` that stopped at (`x`,
    /// `y`).
    pub(super) fn store_touch(
        &self,
        writer: &mut PostWriter,
        kept: StoredTouch,
        way: Point,
        [x, y]: [Formula; 2],
    ) -> MacroResult {
        let excess = |center: Point, radius: f64, way: Point| {
            dot([x.clone().plus_mm(-center.x), y.clone().plus_mm(-center.y)], way).plus_mm(-radius)
        };
        match kept {
            StoredTouch::Nothing => {}
            StoredTouch::Position(index) => {
                // Both of two opposite touches are measured along the direction of the first touch.
                let heading = if index.is_multiple_of(2) { way } else { -way };
                let along = match (heading.x.abs() < 1e-9, heading.y.abs() < 1e-9) {
                    (true, _) => y,
                    (_, true) => x,
                    _ => dot([x, y], heading),
                };
                writer.assign_unbracketed(&self.walls[index], along);
            }
            StoredTouch::RadialExcess { index, center, radius } => match index.checked_sub(DIAMETER_COUNT) {
                None => writer.assign(&self.walls[index], excess(center, radius, way)),
                Some(index) => self.store_diameter(writer, index, -way, excess(center, radius, way))?,
            },
            StoredTouch::SizeGrowth { index, center, radius, sign } => {
                let growth = &self.growths[index % 2];
                writer.assign(growth, growth + excess(center, radius, way * sign));
            }
        }
        Ok(())
    }

    /// Completes a diameter, given the radial excess `far` of its second touch. The two excesses differ by twice the
    /// centre's error along `way`, and by any chip, so their difference is added to the centre and the harmonic sums.
    fn store_diameter(&self, writer: &mut PostWriter, index: usize, way: Point, far: Formula) -> MacroResult {
        let diameter = &self.walls[index];
        let [difference] = &writer.allocate(VariableBank::Scratch)?;
        writer.assign(difference, diameter - far);
        writer.assign(diameter, 2 * diameter - difference);
        let fifth = Point::from_angle(5.0 * way.angle());
        let center = way * (1.0 / DIAMETER_COUNT as f64);
        let factors = [fifth.x, fifth.y, center.x, center.y];
        for (sum, factor) in self.harmonic.iter().chain(&self.center).zip(factors) {
            let so_far = if index == 0 { Formula::ZERO } else { sum.into() };
            writer.assign(sum, so_far.plus_scaled(factor, difference));
        }
        Ok(())
    }

    /// Turns six sizes, measured off-centre along `ways`, into diameters. The ball's centre touched at `radius`.
    pub fn chords_to_diameters(&self, writer: &mut PostWriter, ways: &[Point], radius: f64) -> MacroResult {
        let [x, y] = &self.center;
        let [miss] = &writer.allocate(VariableBank::Scratch)?;
        for (chord, heading) in self.walls.iter().zip(ways) {
            writer.assign(miss, Formula::ZERO.plus_scaled(-heading.y, x).plus_scaled(heading.x, y));
            writer.assign(chord, chord + miss * miss / Formula::Length(radius, 4));
        }
        Ok(())
    }
}

impl PostWriter {
    /// Formulas for the errors in the two sizes and in the centre's X and Y, from six touches or a vendor's cycle.
    pub fn size_and_center_errors(
        &self,
        sums: &WallTouchVariables,
        milling: &Milling,
        probe: &Probe,
        lines: MeasuringLines,
    ) -> [Formula; 4] {
        let wall = &milling.wall;
        // The probe ball's diameter is added to a size measured inside a wall, and subtracted from one outside.
        let [ball_x, ball_y] =
            lines.headings().map(|way| milling.kind.side().sign() * probe.stylus_diameter_along(way));
        let mut corrections = [ball_x, ball_y, probe.offset.x, probe.offset.y];
        let chords = sums.chord_lengths();
        let end_sums = [&sums.walls[4] + &sums.walls[5], &sums.walls[2] + &sums.walls[3]];
        let readings = if !self.machine.control.templates.vendor_bore_cycle.is_empty() {
            corrections = [0.0; 4];
            let [size, x, y] = probe.result_variables;
            [size, size, x, y].map(Formula::SystemVariable)
        } else if let MeasuringLines::Rotated(_) = lines {
            rotated_readings([chords, end_sums], wall.center - probe.offset, lines)
        } else {
            let [x, y] = chords;
            [x, y, &end_sums[0] / 2, &end_sums[1] / 2]
        };
        let finished = [wall.size().x, wall.size().y, wall.center.x, wall.center.y];
        std::array::from_fn(|index| readings[index].clone().plus_mm(corrections[index] - finished[index]))
    }
}

/// The two sizes and the centre's X and Y, from touches along two rotated lines that cross at `start`. Each line misses
/// the centre, so its length is corrected by the offset that the other line measures.
fn rotated_readings([chords, ends]: [[Formula; 2]; 2], start: Point, lines: MeasuringLines) -> [Formula; 4] {
    let steps = lines.dual_basis_vectors();
    let twice_center = |way: Point| dot(ends.clone(), Point::new(steps[0].dot(way), steps[1].dot(way)));
    let span = |index: usize| {
        let aside = lines.headings()[index].left();
        // A micrometre is close enough here, and an old control takes few digits.
        let twice_start = (2000.0 * start.dot(aside)).round() / 1000.0;
        hypot(&chords[index], &twice_center(aside).plus_mm(-twice_start))
    };
    [span(0), span(1), twice_center(Point::new(1.0, 0.0)) / 2, twice_center(Point::new(0.0, 1.0)) / 2]
}

/// How far the point (`x`, `y`) lies along `heading`.
fn dot([x, y]: [Formula; 2], heading: Point) -> Formula {
    let add = |sum: Formula, value: Formula, factor: f64| {
        let term = value * factor.abs();
        if factor < 0.0 { sum - term } else { sum + term }
    };
    add(add(Formula::ZERO, x, heading.x), y, heading.y)
}
