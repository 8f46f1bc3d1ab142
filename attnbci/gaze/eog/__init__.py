"""Gaze from EOG, or else from frontal EEG.

Electrodes drift and most amplifiers have a high-pass filter, so the level says little about where the eyes are.
But the eyes move in steps. The signal is smoothed, and a movement is a change over 0.16 s that stands out from
the noise of such changes. A vertical movement that comes back at once is a blink. Blinks show how much of the
vertical signal leaks into the horizontal one, and that share is subtracted (Gratton, Coles and Donchin, 1983).
Any other movement is a saccade. How the signal fades after a step shows the high-pass filter, which is then undone.
A look begins with a saccade that lands away from fixation, and ends when the level is back. Whatever else the level
does is taken for drift. Every threshold is a multiple of the measured noise.
"""
