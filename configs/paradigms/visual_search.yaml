# Foster and others 2017, experiment 2: easy and hard search for an upright or flat bar.
task:
  paradigm: visual_search
  visual_search:
    blocks: 30
    block_trials: 64
    practice_trials: 64
    window_s: [0.4, 1.2]
    items: 8
    eccentricity_deg: 3.0
    disc_deg: 2.1
    bar_deg: [1.5, 0.2]
    conditions: [easy, hard]
    easy_tilt_deg: 45.0
    hard_tilt_deg: 22.5
    fixation_s: [1.8, 2.3]
    array_s: 2.0
    keys: [z, slash]
