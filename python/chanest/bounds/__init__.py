# SPDX-License-Identifier: GPL-3.0-or-later
"""Theoretical limits that the estimators and detectors are measured against."""
