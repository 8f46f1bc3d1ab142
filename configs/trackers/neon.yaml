# Pupil Labs Neon, through "Stream over LSL" in the Neon Companion app, or through Pupil Labs' LSL relay. Gaze is a
# place in the scene camera's picture, so keep the head on a rest. No screen needs to be measured.
streams:
  gaze:
    prefer: ["*Neon Gaze", pupil_labs_Gaze]
    unit: pixels
    origin: top_left
    camera_deg: [103, 77]
    camera_px: [1600, 1200]
