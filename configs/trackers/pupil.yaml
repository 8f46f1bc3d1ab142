# Pupil Core, through Pupil Capture's LSL relay: confidence, norm_pos_x and norm_pos_y. Gaze is a place in the
# scene camera's picture, so keep the head on a rest, and add streams.gaze.camera_deg: the field of view
# [horizontal, vertical] of your lens at your resolution. The relay's stream for pupillometry is not used.
streams:
  gaze: {prefer: [pupil_capture], unit: normalized, origin: bottom_left, min_confidence: 0.6}
