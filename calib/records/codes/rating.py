"""The findings about figures and ratings: for each code, its cause, its cure, and the ratings that it marks."""

from calib.records.codes.marks import Marks

TOPICS: dict[str, dict[str, tuple]] = {
    "A record's figures": {
        "default_taken": ("A figure is not stated, so a typical value is used", "State the figure if you know it"),
        "value_derived": ("A figure is calculated from other figures", "No action is needed"),
        "figure_not_used": (
            "A figure does not apply to this record, or another figure replaces it",
            "Remove the figure, or check the kind of collector or system",
        ),
        "missing_value": ("A required figure is missing", "State the figure that the message names"),
        "out_of_range": ("A figure is outside its allowed range", "Check its sign and its unit"),
        "contradictory_figures": ("Two figures contradict each other", "Correct or remove one of them"),
        "shared_test": ("The collector is rated from the test that `tested_as` names", "No action is needed"),
        "differs_from_its_test": (
            "A collector states a figure that differs from that of the test in `tested_as`",
            "Check `tested_as`, and leave the figures of the test empty",
            Marks.COLLECTOR,
        ),
        "edition_open": (
            "The curve depends on the standard and its edition, and the record does not say which was used",
            "Set `standard` to the edition that the test report names",
        ),
        "term_not_in_edition": (
            "The curve has a term that the stated edition of the standard does not define",
            "Check the edition in the test report",
            Marks.COLLECTOR,
        ),
        "standard_for_other_kind": (
            "The test standard is meant for another kind of collector",
            "Check `standard` and `kind`",
            Marks.COLLECTOR,
        ),
        "unsupported_collector": (
            "windrate cannot rate this kind of collector, or this form of efficiency equation",
            "Remove the collector from the inputs",
        ),
        "construction_only": (
            "The collector has construction data but no efficiency curve",
            "Run `windrate design` to calculate a curve",
        ),
        "no_curve": (
            "The collector has neither a complete efficiency curve nor test data",
            "Give both `eta0` and `a1`, or give the measured test points",
        ),
        "impossible_curve": (
            "The efficiency curve has no gain, no heat loss, or an impossible value of either",
            "Check its coefficients, the area and the test flow",
        ),
        "untested_curve": (
            "The efficiency curve was calculated from construction data, not measured",
            "Have the collector tested",
            Marks.COLLECTOR,
        ),
        "intercepts_differ": (
            "`eta0` differs by more than 1.5% from the value that `eta0hem` and Kd give",
            "Check that both are based on the same area",
            Marks.COLLECTOR,
        ),
        "slope_with_a2": (
            "The slope of a straight-line fit is given with an `a2`, which counts the quadratic loss twice",
            "Remove `a2`; or, if the figure is the quadratic's own linear term, name it `a1`",
            Marks.COLLECTOR,
        ),
        "net_irradiance": (
            "An unglazed ISO or EN curve states no sky term, so it is taken to be based on net irradiance",
            "State `a4` if the test report gives it",
        ),
        "low_loss": (
            "The heat loss is too low for this kind of collector",
            "If the figures are in inch-pound units, put the unit in the column's header",
            Marks.COLLECTOR,
        ),
        "high_loss": ("The heat loss is very high for this kind of collector", "Check `kind`", Marks.COLLECTOR),
        "loss_turns_back": (
            "The curve's heat loss stops rising with temperature",
            "Check the sign of `a2`",
            Marks.HOT_DUTIES,
        ),
        "high_intercept": (
            "The intercept is higher than that of the best collectors of this kind",
            "Check `temperature_basis` and `area_basis`",
            Marks.COLLECTOR,
        ),
        "large_area": (
            "The gross area is larger than that of any usual panel",
            "If it is in ft², put the unit in the column's header",
            Marks.COLLECTOR,
        ),
        "no_frame": (
            "The gross area equals the aperture area, which leaves no room for a frame",
            "Check both areas against the certificate",
            Marks.COLLECTOR,
        ),
        "unusual_test_flow": (
            "The test flow is far above the usual one, or too low to give this curve",
            "Give the flow in kg/s per m² of gross area",
            Marks.COLLECTOR,
        ),
        "test_flow_matters": (
            "The OG-100 rating would differ by over 3% at the usual test flow for this kind of collector",
            "Set `rating_flow` to rate all collectors at one flow",
        ),
        "amended": ("An `[[amend]]` block in the settings replaces this figure", "No action is needed"),
        "amendment_unused": (
            "An `[[amend]]` block in the settings matches no record",
            "Check the block's id, or remove the block",
        ),
        "test_wind_unknown": (
            "An unglazed ISO curve states neither wind terms nor the wind speed of its test",
            "State `test_wind_m_s`",
        ),
        "wind_outside_standard": (
            "The wind speed in the test is outside the range that the standard allows",
            "Check the wind's unit, and `standard`",
            Marks.COLLECTOR,
        ),
        "wind_terms_range": (
            "A curve states wind terms, so the winds that they cover and their uncertainty are assumed",
            "Give the measured test points in place of the curve, if you have them",
        ),
        "unusual_wind_terms": (
            "The wind terms are unlike those of any tested unglazed collector",
            "Check the decimal points of `a3` and `a6`",
            Marks.COLLECTOR,
        ),
        "unusual_sky_term": (
            "The sky term is too small or too large for this kind of collector",
            "Check `a4`, and give 0 if the test found no sky term",
            Marks.COLLECTOR,
        ),
        "modifier_is_not_b0": (
            "`iam_b0` looks like the incidence angle modifier at 50°, not the coefficient b0",
            "Give the figure as `iam_50`",
        ),
        "modifier_rises": (
            "The incidence angle modifier rises too far with the angle",
            "Check the sign of `iam_b0`, or give the modifier by angle, as `iam_10` to `iam_80`",
            Marks.COLLECTOR,
        ),
        "modifier_too_short": (
            "The table of the incidence angle modifier ends below 30°, so it is not used",
            "Give the modifier at 50°, or give `iam_b0`",
        ),
        "low_capacity": (
            "The heat capacity `a5` is far too small for a collector",
            "Give it in J/m²K, or put its unit in the column's header",
        ),
        "unusual_kd": (
            "The diffuse modifier `kd` is too small or too large for this kind of collector",
            "Check its decimal point",
            Marks.COLLECTOR,
        ),
        "modifier_dips": (
            "The incidence angle modifier dips at one angle and rises again",
            "Check the value at that angle",
            Marks.COLLECTOR,
        ),
        "modifier_collapses": (
            "The incidence angle modifier falls below 0.35 by 60°",
            "Check that the modifier K and the coefficient b0 are not swapped",
            Marks.COLLECTOR,
        ),
    },
    "Dates": {
        "certificate_expired": (
            "The day in `expires` has passed",
            "Submit a later revision with the new date, or `withdraw` the record",
            Marks.PRODUCT,
        ),
        "retest_due": (
            "The test is older than the setting `retest_years`",
            "Have the collector retested, or accept the warning",
        ),
    },
    "Systems": {
        "panel_count_assumed": (
            "The number of panels is not stated, so the system is rated with one",
            "State `collector_count`",
        ),
        "tank_place_assumed": (
            "A thermosiphon does not say where its tank stands, so the tank is rated indoors",
            "State `tank_outdoors`",
        ),
        "return_far_below_collector": (
            "A thermosiphon's tank is so low that the loop circulates only near boiling",
            "Check `tank_rise_m`",
        ),
        "burner_height_assumed": (
            "A one-tank gas system does not say where its burner is, so it is placed high in the tank",
            "State `heated_share`, which is 1 for a burner at the bottom",
        ),
        "unsupported_backup": (
            "The system has a heat pump as its backup, or has no backup; windrate rates neither",
            "Remove the system from the inputs",
        ),
        "would_freeze": (
            "The system keeps plain water outdoors at a site with frost",
            "State its `loop_fluid`, or set `circulation` to `drainback`, if either applies; or accept the warning",
        ),
        "unusual_loop_flow": (
            "The flow per m² in the collector loop is far from the collector's test flow",
            "Give `flow_kg_s` for the whole loop, in kg/s",
            Marks.SYSTEM,
        ),
        "perfect_loop": (
            "A pumped system states no pump power, pipe loss or heat exchanger, so it is rated with none",
            "State `pump_w`, `pipe_ua_w_k` and `hx_effectiveness`",
        ),
        "faces_pole": (
            "The collector faces away from the equator",
            "Check `azimuth_deg`: 0 is north and 180 is south",
            Marks.SYSTEM_AT_SITES,
        ),
        "small_tank": ("The tank holds under 10 L per m² of collector", "Check `tank_l` and its unit", Marks.SYSTEM),
        "day_unsettled": (
            "The repeated rating day does not reach a steady result, so a week's mean is reported",
            "Check `tank_l`",
        ),
    },
    "Test data": {
        "repeated_test_data": ("Two files hold the same test data, which are used only once", "No action is needed"),
        "joined_test_data": (
            "Test data from several files are fitted together",
            "Remove any file that belongs to an earlier test",
        ),
        "too_little_data": (
            "The test has too few usable points, or they are all at one temperature",
            "Add test points, or correct those that were left out",
        ),
        "rows_excluded": (
            "Some test points break a screening rule, and are left out of the fit",
            "Look up each point's rule in `test_points.excluded_because`",
        ),
        "sensor_not_used": (
            "Most cells of a column cannot be used, so the whole column is ignored",
            "Check the column's unit and the sensor",
        ),
        "header_line": (
            "A line between a log's header and its data is ignored",
            "If the line holds units, move them into the header",
        ),
        "clock_assumed": (
            "A log does not state its time zone, or its irradiance does not match the stated zone",
            "Put the zone in the header, as in `time [UTC+1]`",
        ),
        "angle_not_found": (
            "The angles of incidence need the test's latitude, longitude, tilt and times, and one is missing",
            "Add the figure that the message names",
        ),
        "outliers": (
            "Some test points lie far from the curve through the others, and are left out of the fit",
            "Check them against the laboratory's log",
        ),
        "faulty_longwave": (
            "The long-wave readings are physically impossible, so they are not used",
            "Check the sensor and the column's unit",
        ),
        "test_sky_unknown": (
            "The long-wave readings cannot be used, and the record does not say if the test was outdoors",
            "State `test_sky`, or correct the readings",
            Marks.COLLECTOR,
        ),
        "flow_outside_standard": (
            "The test flow differs from the standard's by more than a factor of 3",
            "Check the flow's unit, or set `rating_flow` to rate all collectors at one flow",
        ),
        "diffuse_above_global": (
            "The diffuse irradiance exceeds the global irradiance in some rows",
            "Check both pyranometers",
        ),
        "too_few_winds": (
            "An ISO test of an unglazed collector does not cover the three wind speeds that it should",
            "Add test points at other wind speeds",
        ),
        "low_irradiance": (
            "Some test points are below the standard's minimum irradiance",
            "Repeat or remove those points",
        ),
        "narrow_temperatures": (
            "The test has too few inlet temperatures, or they are too close together",
            "Test over a wider range of inlet temperatures",
        ),
        "slow_logging": (
            "The rows of a quasi-dynamic test are over two minutes apart",
            "Log at least every two minutes",
        ),
        "noisy_anemometer": (
            "The wind readings are noisy, and the fit corrects for that",
            "Average the wind over a longer time",
        ),
        "wind_not_identifiable": (
            "The test data do not show how wind affects the collector",
            "Test over a wider range of wind speeds",
        ),
        "term_fixed": (
            "The test data cannot determine a coefficient, so it is set to zero or derived from another",
            "To measure it, vary the condition that it depends on",
        ),
        "fitted_on_inlet": (
            "The mean fluid temperature cannot be calculated, so the curve is fitted on inlet temperature",
            "Give the outlet temperature or the flow of each test point",
        ),
        "curve_against_data": (
            "The stated curve is compared with the test data; a gap of over 0.03 in efficiency is a warning",
            "If it is a warning, check both the curve and the data",
            Marks.COLLECTOR,
        ),
        "wind_test_used": (
            "A stated curve comes with test data at several winds, so those data give its response to wind",
            "No action is needed",
        ),
        "no_time_constant": (
            "The time constant cannot be found from the shading test",
            "Log one sharp change in irradiance, and continue until the outlet temperature is steady",
        ),
    },
    "Calibration and correction": {
        "no_wind_correction": ("Tubular collectors are not corrected for wind", "No action is needed"),
        "coating_inferred": (
            "The absorber's coating is not stated, so it is inferred from the efficiency curve",
            "State `coating`",
        ),
        "weak_wind_terms": (
            "The wind terms are implausibly small, so the physical model supplies some or all of the correction",
            "Check `a3` and `a6`",
        ),
        "unlike_pool_panel": (
            "An unglazed curve is unlike those of wind-tested pool panels, so its correction rests on other makes",
            "Test the collector at several wind speeds",
        ),
        "poor_fit": (
            "The physical model fits the test poorly, so the uncertainty band is wider",
            "Check the curve and the construction data",
        ),
        "absurd_calibration": (
            "No realistic collector has this curve, according to the physical model",
            "Check the curve and `kind`",
            Marks.COLLECTOR,
        ),
        "correlation_left_out": (
            "The model cannot be calibrated with one convection correlation, so only the others are used",
            "Check the curve",
        ),
        "calibration_failed": (
            "The model cannot be calibrated with any convection correlation",
            "Check the curve and `kind`",
        ),
        "beyond_curve": (
            "The temperature is too high for a curve that has no a2. This is a code of `caveat_codes` only",
            "Give the whole curve, with its a2",
        ),
        "band_unsettled": (
            "The heat balance has no solution for some of the sampled curves that form the uncertainty band",
            "Treat the band's width as a minimum",
        ),
        "fsec_differs": (
            "The Florida Solar Energy Center's wind correction gives a rating far from windrate's",
            "Test the collector at several wind speeds",
        ),
        "left_out_of_library": (
            "A collector in the `wind_tested` setting fails a check, so the priors do not learn from it",
            "Correct the fault that the message names",
        ),
        "not_computable": ("The model has no solution for these figures", "Look for an extreme or mistyped figure"),
        "klein_differs": (
            "The top loss from `windrate design` differs by over 15% from Klein's equation",
            "Check `gap_m` and `covers`",
        ),
        "loss_unexplained": (
            "No plausible convection between the absorber and the cover explains the tested heat loss",
            "Check `coating` and `covers`",
        ),
    },
}
