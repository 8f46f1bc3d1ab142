# For the first day, with --simulate: every step of a calibration in under three minutes, up to the report.
# The simulated brain is much clearer than a real one, so that 28 trials are enough for a model.
preset: left_right
task:
  rest_s: 4
  saccade_rounds: 1
  ring_cueing: {blocks: 2, block_trials: 14, practice_trials: 2, window_s: [0.6, 1.8], target_at_s: 1.8}
simulation: {effect: 4, variability: 0.3}
