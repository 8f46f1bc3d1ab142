"""Gaze from EOG, or else from frontal EEG.

Electrodes drift and most amplifiers have a high-pass filter, so the level says little about where the eyes are.
But the eyes move in steps. The signal is smoothed, and a movement is a change over 0.14 s that stands out from
the noise of such changes. A vertical movement that comes back at once is a blink. Blinks show how much of the
vertical signal leaks into the horizontal one, and that share is subtracted (Gratton, Coles and Donchin, 1983).
Any other movement is a saccade. How the level fades after large saccades shows the high-pass filter, which is
then undone. Large saccades are added up to a position. A small one counts as a look only while the level stays
away from its recent value. Every threshold is a multiple of the measured noise.
"""
