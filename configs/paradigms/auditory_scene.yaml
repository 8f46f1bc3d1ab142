# De Vries and others 2021: attend to speech or to the surroundings.
task:
  paradigm: auditory_scene
  auditory_scene:
    blocks: 3
    block_trials: 100
    practice_trials: 100
    window_s: [1.0, 3.0]
    invalid_share: 0.2
    neutral_share: 0.1
    fixation_s: [1.0, 2.0]
    cue_s: 0.5
    delay_s: [0.5, 0.75]
    scene_s: 5.0
    repetition_s: 0.75
    repetition_at_s: [2.0, 4.0]
    response_s: 1.5
    key: space
