"""Where the eyes are, by eye tracker, EOG or frontal EEG. `stage.GazeStage` is the way in."""
