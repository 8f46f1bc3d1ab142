# Foster and others 2017, experiment 1: a central cue points at one of eight places.
task:
  paradigm: ring_cueing
  ring_cueing:
    blocks: 20
    block_trials: 72
    practice_trials: 72
    window_s: [0.4, 1.25]
    placeholders: 8
    cued_deg: null
    jitter: true
    eccentricity_deg: 2.4
    placeholder_deg: 1.7
    letter_deg: 0.9
    cue_deg: 0.6
    validity: 0.875
    fixation_s: [0.8, 1.5]
    cue_s: 0.25
    target_at_s: 1.25
    exposure_s: 0.05
    staircase_start_s: 0.2
    mask_s: 0.4
    self_paced: true
