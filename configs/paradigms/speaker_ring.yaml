# Popov and others 2023, experiment 1: a tone tells from which of 24 directions a syllable will come.
task:
  paradigm: speaker_ring
  speaker_ring:
    blocks: 3
    block_trials: 160
    practice_trials: 8
    window_s: [0.4, 1.6]
    angles_deg: [0.0, 45.0, 90.0, 135.0, 180.0, 225.0, 270.0, 315.0]
    shift_deg: 15.0
    fixation_s: [2.0, 2.0]
    cue_s: 0.1
    cue_hz: 440.0
    delay_s: [1.5, 3.5]
    syllable_s: 0.2
    keys: [left, right]
