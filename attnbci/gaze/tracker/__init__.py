"""Gaze from an eye tracker."""
