# Tobii, through LSL's TobiiPro, TobiiStreamEngine or older Tobii app, or a script on the Tobii Pro SDK. Both eyes
# are found by their labels. A lost eye is NaN, a pause, or a validity code above 1 in the older app.
# Add screen.size_cm and screen.distance_cm.
streams:
  gaze: {unit: normalized, origin: top_left}
