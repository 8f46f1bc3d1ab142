"""Gaze from EOG, or else from frontal EEG."""
