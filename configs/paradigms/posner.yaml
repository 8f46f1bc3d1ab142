# Pietrelli and others 2022: an arrow tells where and when a faint grating will come.
task:
  paradigm: posner
  posner:
    blocks: 10
    block_trials: 70
    practice_trials: 80
    window_s: [0.4, 0.85]
    conditions: [horizontal, vertical]
    eccentricity_deg: 7.5
    gabor_deg: 2.0
    cycles_per_deg: 4.0
    cue_deg: 2.0
    validity: 0.75
    absent_share: 0.2
    timed_share: 0.286
    fixation_s: [1.0, 1.5]
    cue_s: 0.2
    intervals_s: [0.65, 0.9, 1.15, 1.4]
    interval_decay: 0.7
    target_s: 0.05
    mask_s: 0.05
    contrast: 0.75
    titration_trials: 80
    titration_accuracy: 0.75
    rating: true
    keys: [left, right]
