# SPDX-License-Identifier: GPL-3.0-or-later
"""Hypothesis settings for property tests that repeat exactly and do not mind a busy machine."""

from hypothesis import HealthCheck, settings

examples = settings(
    max_examples=50,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
