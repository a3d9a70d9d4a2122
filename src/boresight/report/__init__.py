"""The calibration report: its figures and its page."""
