# Every text that the participant reads. Translate the words between the quotes, save the file as UTF-8,
# and name it in your config:  task: {texts: THIS_FILE.yaml}
# \n starts a new line. A word in braces, such as {key}, is filled in by the program, so leave it as it is.
# You may delete the texts of paradigms that you do not use.

go_on: "Press the space bar to go on."
wait: "One moment, please."
end: "That was all. Thank you!"
key_space: "the space bar"

# Before the task
rest: "Rest\n\nFor {seconds} seconds, relax, sit still and look at the cross."
saccades: "Eye movements\n\nFollow the dot with your eyes, keep your head still, and try not to blink."
volume: "Volume\n\nMake the sound clear and comfortable: ↑ is louder, ↓ is softer.\n\nPress the space bar when it is right."
which_side: "On which side is the sound?\n\nPress ← or →."
wrong_side: "That sound should have come from the other side. Please call the experimenter."

# Around the blocks
keep_still: "Keep your eyes on the centre all the time, and blink between trials."
practice: "Practice\n\nNumber of trials: {trials}"
correct: "Correct"
wrong: "Wrong"
looked_away: "Keep your eyes on the centre."
practice_over: "The practice is over. From now on, you are not told after each trial if you were right."
block_done: "Block {block} of {blocks} is done."
score: "Your score in this block: {percent}% correct."
speed: "Your correct answers took {seconds} seconds on average."
take_a_break: "Take a break."
after_pause: "We can go on now."

ring_cueing: "A small cross appears in the centre. Its {colour} arm points at the circle in which a digit will most likely flash up, among letters. Attend to that circle without looking at it."
ring_cueing_always: "A small cross appears in the centre. Its {colour} arm points at the circle in which a digit will flash up, among letters. Attend to that circle without looking at it."
ring_cueing_answer: "Type the digit, correct it if you need to, and confirm it with the space bar."
ring_cueing_start: "Press the space bar again to start each trial."
ring_cueing_blue: "blue"
ring_cueing_green: "green"
ring_cueing_picture_1: "1. The cue"
ring_cueing_picture_2: "2. The digit"

visual_search: "A ring of bars appears. All are slanted but one. Find that one without moving your eyes.\n\nPress {vertical} if it is vertical, and {horizontal} if it is horizontal, as quickly and accurately as you can."
visual_search_picture_1: "Vertical: {vertical}"
visual_search_picture_2: "Horizontal: {horizontal}"

posner_horizontal: "Faint stripes flash up to the left or right of the cross."
posner_vertical: "Faint stripes flash up above or below the cross."
posner_answer: "Press {left} if their top leans to the left, and {right} if it leans to the right. If you saw none, guess."
posner_arrow: "An arrow shows where they are likely to be. Attend there without looking."
posner_timing: "After a magenta arrow they come soon. After a green one they may come sooner or later."
posner_rate: "Then rate from 1 to 4 how well you saw them."
posner_rating: "How well did you see it?\n\n1: not at all\n2: something, but not its tilt\n3: its tilt, but not clearly\n4: clearly"
posner_picture_1: "1. Look at the centre"
posner_picture_2: "2. The stripes: press {right}"

speaker_ring: "A tone comes from one direction. Keep listening there: a syllable will follow from the same place.\n\nPress {first_key} for “{first}” and {second_key} for “{second}”. Press each of these keys now to hear its syllable."
speaker_ring_picture_1: "1. The tone"
speaker_ring_picture_2: "2. The syllable"

dichotic: "A tone tells you which ear to attend to. Then each ear hears a syllable: remember the one in that ear. After a pause, each ear hears a syllable again.\n\nPress {same} if the two in the attended ear were the same, and {different} if they differed."
dichotic_picture_1: "1. The tone"
dichotic_picture_2: "2. The syllables"

auditory_search: "You hear one sound from the centre, and then several at once. Find the first sound among them."
auditory_search_low: "Press {left} if it is on the left, and {right} if it is on the right."
auditory_search_high: "Press {far_left} for far left, {left} for near left, {right} for near right and {far_right} for far right."
auditory_search_answer: "If it is not there, press nothing. Use only the index finger of your right hand, and be quick and accurate."
auditory_search_picture_1: "1. The sound to find"
auditory_search_picture_2: "2. Here it is: press {right}"

auditory_scene: "You hear speech and the sounds of a busy place together. After the letter {speech}, attend to the speech. After {environment}, attend to the place. The repetition is most likely there. After both letters, it may be in either."
auditory_scene_practice: "You hear either speech (after the letter {speech}) or the sounds of a busy place (after {environment})."
auditory_scene_answer: "At some point a short piece comes twice in a row. Press {key} as soon as you hear that."
auditory_scene_speech: "S"
auditory_scene_environment: "E"
auditory_scene_picture_1: "1. The cue"
auditory_scene_picture_2: "2. A piece comes twice"

# Neurofeedback
feedback_baseline: "Look at the dot, sit still and relax."
feedback_rest: "Rest."
feedback_score: "You earned {points} points in this block."
feedback_fixate: "Keep looking at the dot."
feedback_left: "Attend to the left, without moving your eyes."
feedback_right: "Attend to the right, without moving your eyes."
feedback_up: "Attend upward, without moving your eyes."
feedback_down: "Attend downward, without moving your eyes."
feedback_other: "Attend to: {target}."
feedback_more_alpha: "Let your mind come to rest, with your eyes open."
feedback_less_alpha: "Be as alert as you can."
feedback_grating: "Make the rings stronger."
feedback_gauge: "Make the disc grow."
feedback_sound: "Make the tone rise."
feedback_reminder: "This sign at the dot will remind you."
