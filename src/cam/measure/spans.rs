//! The two sizes, along X and Y, that the six touches of Kramer's paper give.

use super::Measurement;
use super::profile::{Growth, WallProfile};
use crate::cam::feature::{FeatureKind, SizeKind};
use crate::cam::toolpath::probing::{MeasuringLines, TouchPlan};
use crate::geometry::{Outline, Point, Point3, min_max};
use crate::shop::machine::Probe;
use crate::units::Height;

/// The measurement from the readings `walls`, in the order of `FeatureKind::touches`. None if there are too few. Its
/// uncertainty is only what a taper may add at the heights `wall_ends`.
pub fn measure_along_two_lines(
    walls: &[Point3],
    touch_plan: &TouchPlan,
    probe: &Probe,
    kind: &dyn FeatureKind,
    expected: &Outline,
    wall_ends: [Height; 2],
) -> Option<Measurement> {
    let extra_points = touch_plan.extra_touches().count();
    let [x_heading, y_heading] = touch_plan.lines.headings();
    let [x_step, y_step] = touch_plan.lines.dual_basis_vectors();
    let (sign, sizes) = (kind.side().sign(), kind.sizes());
    // Each group of four touches is +Y, -Y, +X, -X, along the touch plan's lines.
    let center = |four: &[Point3]| {
        let along = |pair: &[Point3], heading| (pair[0].xy() + pair[1].xy()).dot(heading) / 2.0;
        x_step * along(&four[2..], x_heading) + y_step * along(four, y_heading)
    };
    let span = |four: &[Point3]| {
        let across = |pair: &[Point3], heading: Point| {
            let chord = (pair[0].xy() - pair[1].xy()).dot(heading);
            let between_centers = match touch_plan.lines {
                // The probe does not find the centre first, so two opposite touches span a chord, which is
                // corrected to a diameter.
                MeasuringLines::Rotated(_) => chord.hypot(2.0 * (pair[0].xy() - center(four)).cross(heading)),
                MeasuringLines::Middle | MeasuringLines::ShiftedOffCenter(_) => chord,
            };
            between_centers + sign * probe.stylus_diameter_along(heading)
        };
        Point::new(across(&four[2..], x_heading), across(four, y_heading))
    };
    let first = walls.get(2..6)?;
    let middle = center(first);
    let level = span(first);
    let others = walls.get(6 + extra_points..)?.chunks_exact(4);
    let spans = Vec::from_iter([level].into_iter().chain(others.clone().map(span)));
    let growth = |four: &[Point3]| Growth {
        z: four[0].height(),
        size: (span(four) - level).dot(Point::equal_xy(0.5)),
        error: 0.0,
    };
    let profile = WallProfile::new(first[0].height(), others.map(growth), wall_ends);
    let mut touched =
        vec![(y_heading, level.y), (-y_heading, level.y), (x_heading, level.x), (-x_heading, level.x)];
    touched.extend(walls.get(6..6 + extra_points)?.iter().map(|touch| {
        let direction = (touch.xy() - middle).unit();
        (direction, 2.0 * (touch.xy().distance(middle) + sign * probe.radius_toward(direction * sign)))
    }));
    let (narrowest, widest) = min_max(touched.iter().map(|(_, size)| *size));
    let lobing = if extra_points > 0 { (widest - narrowest) / 2.0 } else { 0.0 };
    let misshapen = spans.iter().map(|span| *span - expected.size()).map(|over| (over.x - over.y).abs());
    let outlier = misshapen.fold(lobing, f64::max);
    let [lowest, highest] = [f64::min, f64::max]
        .map(|pick: fn(f64, f64) -> f64| spans.iter().fold(level, |extreme, span| extreme.zip(*span, pick)));
    let (mut least, mut most) = (lowest, highest);
    if sizes == SizeKind::Diameter {
        (least, most) = (Point::equal_xy(lowest.min_xy()), Point::equal_xy(highest.max_xy()));
    }
    Some(Measurement {
        size: (lowest + highest) * 0.5,
        uncertainty: profile.growth_beyond_touches(),
        center: Some(middle + probe.offset),
        roundness: (sizes == SizeKind::Diameter).then_some(outlier),
        outlier,
        touch_sizes: touched,
        taper: profile.taper(),
        ..Measurement::from_size_range(least, most)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cam::feature::Cavity;

    #[test]
    fn sizes_add_the_stylus_and_the_centre_adds_its_offset() {
        let at = |z: f64, points: &[(f64, f64)]| {
            points.iter().map(|&(x, y)| Point3::new(x, y, z)).collect::<Vec<_>>()
        };
        let six =
            at(-6.0, &[(39.0, 40.0), (21.2, 40.0), (30.1, 48.8), (30.1, 31.0), (39.0, 39.9), (21.2, 39.9)]);
        let deeper = at(-9.0, &[(30.1, 48.79), (30.1, 31.01), (38.99, 39.9), (21.21, 39.9)]);
        let probe = Probe { offset: Point::new(0.02, 0.0), ..Probe::default() };
        let touch_plan = TouchPlan::at_height(Height(-6.0));
        let expected = Outline::circle(Point::new(30.0, 40.0), 11.0);
        let walls = [six, deeper].concat();
        let measured = measure_along_two_lines(
            &walls,
            &touch_plan,
            &probe,
            &Cavity::Hole,
            &expected,
            [Height(-6.0), Height(-12.0)],
        )
        .unwrap();
        assert!((measured.uncertainty - 0.02).abs() < 1e-9);
        assert!(measured.size.distance(Point::equal_xy(21.79)) < 1e-9);
        assert!(measured.center.unwrap().distance(Point::new(30.12, 39.9)) < 1e-9);
        assert!((measured.taper.unwrap() - 0.02).abs() < 1e-9);
        assert!((measured.min_size.x - 21.78).abs() < 1e-9 && (measured.max_size.x - 21.8).abs() < 1e-9);
    }
}
