"""The findings that the public may see. They are about a product's own figures and its test.

Any other code is private, as is a new one until it is listed here. So is every finding's message and place, since
those may name a file, another maker's record, or a reason that a person typed.
"""

_ASSUMPTIONS = """
    default_taken value_derived amended shared_test net_irradiance wind_terms_range wind_test_used test_wind_unknown
    coating_inferred no_wind_correction a2_dropped zero_test_flow term_fixed panel_count_assumed tank_place_assumed
    burner_height_assumed perfect_loop
"""
_LIMITS_OF_A_RATING = """
    beyond_curve certificate_expired retest_due interim_certificate untested_curve test_flow_matters unlike_pool_panel
    weak_wind_terms wind_not_identifiable too_few_winds would_freeze faces_pole
"""
PUBLIC = frozenset(f"{_ASSUMPTIONS} {_LIMITS_OF_A_RATING}".split())
