//! The macro by which a control measures one feature. Each size is kept as its *excess*: how far past the finished size
//! it has been cut, which is negative while there is stock on the wall.

use super::diameters::BoreSums;
use super::feature_macro::FeatureMacro;
use crate::cam::feature::SizeKind;
use crate::cam::measure::{self, MIN_TAPER_IN_TOUCH_SIGMAS};
use crate::cam::toolpath::probing::Touch;
use crate::geometry::Point;
use crate::post::{
    Formula, MacroResult, PostWriter, StoredTouch, Variable, VariableBank, WallTouchVariables,
};
use crate::post::{abs, hypot, longer_than, max, min};
use crate::run::metrology::measuring::MAX_FORM_ERROR_MM;
use crate::run::metrology::reading;

/// The variables in which a control leaves its measurement of one feature.
pub struct MacroReadings {
    /// How far the diameter, or the length and the width, is cut past the finished size. Negative while stock remains.
    pub sizes: Vec<Variable>,
    /// The X and Y from the finished wall's centre to the measured one.
    pub center_error: [Variable; 2],
    /// The total form error, if the path cancels it: the backlash of X, the backlash of Y, and the oval at 45°.
    pub form: Option<[Variable; 3]>,
    /// The largest error in the gap between a fast and a slow touch of one spot, in the units of a printed record.
    pub worst_gap: Variable,
    pub spread: SizeSpread,
}

/// The variables that say how much a wall's size varies from one touch to another.
pub struct SizeSpread {
    /// How thick a chip on the wall would have to be to explain the uneven readings.
    pub chip_size: Variable,
    /// How far the size is past the finished size, at the spot where the wall has been cut furthest.
    pub most: Variable,
    /// How far the size is past the finished size, at the spot with the most stock. Negative while stock remains.
    pub min_overcut: Variable,
}

/// The part of a feature's macro that works out its sizes, once its touches have been made.
struct SizeCalculationMacro<'a> {
    feature: &'a FeatureMacro<'a>,
    has_second_depth: bool,
    spread: SizeSpread,
    uncorrectable_size_range: &'a Variable,
}

/// Writes the macro that measures a feature. The extra variable holds the size variation that no cut can correct.
pub fn write_measuring_macro(
    writer: &mut PostWriter,
    feature: &FeatureMacro,
) -> MacroResult<(MacroReadings, Variable)> {
    let (sums, has_second_depth) = write_touches(writer, feature)?;
    let [stray, most, least, range] = writer.allocate(VariableBank::Held)?;
    let spread = SizeSpread { chip_size: stray, most, min_overcut: least };
    let sizes = SizeCalculationMacro { feature, has_second_depth, spread, uncorrectable_size_range: &range };
    let measured = match &feature.bore_formulas {
        Some(diameters) => sizes.write_size_from_diameters(writer, sums, diameters)?,
        None => sizes.write_sizes_from_xy_spans(writer, sums)?,
    };
    Ok((measured, range))
}

/// Writes a feature's touches. Returns the variables that they fill, and whether a second depth is touched.
fn write_touches(writer: &mut PostWriter, feature: &FeatureMacro) -> MacroResult<(WallTouchVariables, bool)> {
    let probed = feature.probed;
    let mut target = reading::target_with_all_touches(probed);
    let mut macros = writer.allocate_touch_variables(true)?;
    writer.begin_stage(target.stage, Some((target.feature, probed.plan.name())));
    writer.forget_position();
    writer.track_fast_slow_gap_error(&mut macros, target.gap_limits.expected_gap);
    if writer.has_vendor_probe_cycle() {
        writer.call_probe_cycle(&target.wall, target.z)?;
        return Ok((macros.wall_results, false));
    }
    let WallTouchVariables { walls, growths, .. } = &macros.wall_results;
    let first_depth_sizes = if let Some(diameters) = &feature.bore_formulas {
        target.kept_touches = diameters.stored_touches.clone();
        Vec::from_iter(
            diameters.second_depth_diameter_indices.iter().map(|index| Formula::from(&walls[*index])),
        )
    } else {
        let sign = probed.plan.side().sign();
        let growth = |index| StoredTouch::SizeGrowth { index, center: Point::default(), radius: 0.0, sign };
        target.kept_touches.extend(probed.plan.touch_plan.extra_touches().map(|_| StoredTouch::Nothing));
        target.kept_touches.extend([1, 1, 0, 0].map(growth));
        macros.wall_results.chord_lengths().into()
    };
    let leaves_first_depth =
        |touch: &Touch| matches!(touch, Touch::Descend { to, .. } if to.height() != target.z);
    let split = target.touches.iter().position(leaves_first_depth).unwrap_or(target.touches.len());
    let (first, second) = target.touches.split_at(split);
    let mut kept = target.kept_touches.iter().copied();
    writer.write_touches(&macros, first, &mut kept)?;
    // The control decides by two heights. Any further one is touched for the PC's verdict alone.
    let second_z = probed.plan.touch_plan.for_finished_wall().other_heights().next();
    let leaves_second =
        |touch: &Touch| matches!(touch, Touch::Descend { to, .. } if Some(to.height()) != second_z);
    let (second, further) = second.split_at(second.iter().position(leaves_second).unwrap_or(second.len()));
    if !second.is_empty() {
        // The second depth is probed only after the finish pass, unless the job asks for it at every measurement.
        let mut conditions = Vec::new();
        if probed.plan.touch_plan.taper_z.is_none() {
            writer.set_to_zero(growths);
            conditions.push(feature.is_on_finish_pass());
        }
        writer.write_if_all(conditions, |writer| {
            for (growth, size) in growths.iter().zip(first_depth_sizes) {
                writer.assign(growth, 0 - size);
            }
            writer.write_touches(&macros, second, &mut kept)
        })?;
    }
    if !further.is_empty() {
        writer.write_if(feature.is_on_finish_pass(), |writer| {
            writer.write_touches(&macros, further, &mut kept)
        })?;
    }
    writer.retract_to_clearance();
    Ok((macros.wall_results, !second.is_empty()))
}

impl SizeCalculationMacro<'_> {
    /// Works out the size and the form of a bore from its six diameters.
    fn write_size_from_diameters(
        self,
        writer: &mut PostWriter,
        sums: WallTouchVariables,
        diameters: &BoreSums,
    ) -> MacroResult<MacroReadings> {
        let Self { feature, has_second_depth, uncorrectable_size_range: range, .. } = self;
        let SizeSpread { chip_size: stray, most, min_overcut: least } = &self.spread;
        let probed = feature.probed;
        let taper_noise = MIN_TAPER_IN_TOUCH_SIGMAS * measure::noise(&probed.plan.machine);
        writer.assign_unbracketed(stray, hypot(&sums.harmonic[0], &sums.harmonic[1]));
        sums.chords_to_diameters(writer, &Vec::from_iter(BoreSums::directions()), diameters.touch_radius)?;
        let WallTouchVariables { walls, harmonic, center, worst_gap, growths: [growth, other_growth] } = sums;
        if has_second_depth {
            // Both diameters should change equally from the first depth to the second. A difference suggests a chip.
            let share = Formula::Number((diameters.chip_threshold_mm / (2.6 * taper_noise)).min(1.0), 3);
            let [chip] = &writer.allocate(VariableBank::Scratch)?;
            writer.assign(chip, abs(&growth - &other_growth) * share);
            writer.assign(stray, max(stray, chip));
            writer.assign(&growth, (&growth + &other_growth) / 2);
        }
        drop((harmonic, other_growth));

        let [size] = writer.allocate(VariableBank::Results)?;
        writer.assign(&size, diameters.oversize.to_formula(&walls, feature.cancelled_form.as_ref()));
        let mut form = None;
        if let Some(cancelled) = &feature.cancelled_form {
            form = Some(write_form_error_calculation(writer, diameters, &walls, cancelled)?);
        }
        for (extreme, pick) in [(most, max as fn(_, _) -> _), (least, min)] {
            writer.assign(extreme, pick(&walls[0], &walls[1]));
            for diameter in &walls[2..] {
                writer.assign(extreme, pick(extreme, diameter));
            }
        }
        self.check_roundness(writer, diameters)?;
        if has_second_depth
            && let Some(second_z) = probed.plan.touch_plan.for_finished_wall().other_heights().next()
        {
            // A taper that is larger than the probe's noise counts as far as it was touched.
            let share = reading::round_wall_model(probed, 1)
                .share_of_taper_in_size(probed.plan.touch_plan.z, second_z);
            let tapered = [
                (&size, Formula::from(&size).plus_scaled(share, &growth)),
                (most, most + (&growth + abs(&growth)) / 2),
                (least, least + (&growth - abs(&growth)) / 2),
            ];
            writer.assign_all_if(longer_than(abs(&growth), taper_noise), tapered)?;
        }
        writer.assign(range, most - least);
        Ok(MacroReadings { sizes: vec![size], center_error: center, form, worst_gap, spread: self.spread })
    }

    /// Counts a bore as having a chip if it is further out of round than its next cut can mend, or than the job allows.
    fn check_roundness(&self, writer: &mut PostWriter, diameters: &BoreSums) -> MacroResult {
        let Self { feature, spread: SizeSpread { chip_size: stray, most, min_overcut: least }, .. } = self;
        let stated = feature.probed.plan.feature.probing.roundness;
        let before_finish = match feature.cancelled_form {
            Some(_) => stated.unwrap_or(0.0).max(MAX_FORM_ERROR_MM),
            None => stated.unwrap_or(2.0 * feature.probed.plan.half_tolerance()),
        };
        let above_noise = |mm: f64| Formula::length(mm.max(diameters.min_roundness_limit_mm));
        let [limit] = &writer.allocate(VariableBank::Scratch)?;
        writer.assign(limit, above_noise(before_finish));
        writer.assign_if(feature.is_on_finish_pass(), limit, above_noise(stated.unwrap_or(10.0)))?;
        let chip = Formula::length(1.01 * diameters.chip_threshold_mm);
        writer.assign_if(longer_than(most - least - limit, 0.0), stray, stray + chip)
    }

    /// Writes the calculation of a feature's sizes from the distances across it in X and in Y.
    fn write_sizes_from_xy_spans(
        self,
        writer: &mut PostWriter,
        sums: WallTouchVariables,
    ) -> MacroResult<MacroReadings> {
        let Self { feature, has_second_depth, uncorrectable_size_range: range, .. } = self;
        let probed = feature.probed;
        let sign = probed.plan.side().sign();
        let errors = writer.size_and_center_errors(
            &sums,
            &probed.plan.milling,
            &probed.plan.probe,
            probed.plan.touch_plan.lines,
        );
        let WallTouchVariables { harmonic, center, worst_gap, growths, .. } = sums;
        drop(harmonic);
        let sizes: [Variable; 2] = writer.allocate(VariableBank::Results)?;
        for (variable, error) in sizes.iter().chain(&center).zip(errors) {
            writer.assign(variable, error);
        }
        if !has_second_depth {
            writer.set_to_zero(&growths);
        }
        let SizeSpread { chip_size: stray, most, min_overcut: least } = &self.spread;
        let ([x, y], [x_growth, y_growth]) = (&sizes, &growths);
        writer.assign(stray, abs(x - y + (x_growth - y_growth) / 2) + abs(x_growth - y_growth) / 2);
        // Each size becomes the mean overcut of the two depths, and each growth becomes half the difference between
        // them.
        for (size, growth) in sizes.iter().zip(&growths) {
            writer.assign(size, Formula::ZERO.plus_scaled(sign, size).plus_scaled(sign / 2.0, growth));
            writer.assign(growth, abs(growth) / 2);
        }
        writer.assign(most, max(x + x_growth, y + y_growth));
        writer.assign(least, min(x - x_growth, y - y_growth));
        match probed.plan.size_kind() {
            SizeKind::Diameter => {
                writer.assign(range, most - least);
                writer.assign(x, (x + y) / 2);
            }
            SizeKind::LengthAndWidth => writer.assign(range, 2 * max(x_growth, y_growth)),
        }
        let sizes = sizes[..feature.state_per_dimension.len()].into();
        Ok(MacroReadings { sizes, center_error: center, form: None, worst_gap, spread: self.spread })
    }
}

/// Writes the calculation of a bore's total form error, then corrects its six diameters for the `cancelled` backlash.
fn write_form_error_calculation(
    writer: &mut PostWriter,
    diameters: &BoreSums,
    walls: &[Variable],
    cancelled: &[Variable; 3],
) -> MacroResult<[Variable; 3]> {
    let [backlash_x, backlash_y] = writer.allocate(VariableBank::Results)?;
    let [oval] = writer.allocate(VariableBank::Held)?;
    let form = [backlash_x, backlash_y, oval];
    for (variable, sum) in form.iter().zip(diameters.backlash_and_oval) {
        writer.assign(variable, sum.to_formula(walls, Some(cancelled)));
    }
    // The calibration subtracted the backlash found at the ring gauge. This swaps in the backlash found at this bore.
    let [x, y, _] = cancelled;
    let corrected = walls.iter().zip(&diameters.backlash_terms).map(|(diameter, (shares, taken_out))| {
        let as_read = Formula::from(diameter).plus_mm(*taken_out);
        (diameter, as_read.plus_scaled(-shares.x, x).plus_scaled(-shares.y, y))
    });
    writer.assign_all_if(longer_than(abs(x) + abs(y), 0.0), corrected)?;
    Ok(form)
}
