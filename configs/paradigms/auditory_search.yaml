# Klatt, Getzmann and Schneider: find one sound among two or four.
task:
  paradigm: auditory_search
  auditory_search:
    blocks: 6
    block_trials: 224
    practice_trials: 40
    window_s: [0.4, 1.2]
    conditions: [low, high]
    loads: [2, 4]
    inner_deg: 30.0
    outer_deg: 90.0
    absent_share: [0.3333, 0.2]
    fixation_s: [0.5, 0.5]
    sound_s: 0.6
    delay_s: [1.0, 1.0]
    response_s: 1.6
    pause_s: 0.3
    keys: [h, j, k, l]
