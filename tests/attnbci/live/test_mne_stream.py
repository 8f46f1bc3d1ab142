from itertools import islice, pairwise

import numpy as np
import pytest
from mne_lsl.stream import StreamLSL

from attnbci import Attention, Status, UserError, decode_stream
from tests.lab import Amplifier


@pytest.mark.parametrize("delay_s", [0.01, None])
def test_the_engine_gets_every_sample_as_the_stream_has_cleaned_it(delay_s):
    with Amplifier() as amplifier:
        stream = StreamLSL(2, name=amplifier.info.name).connect(delay_s, timeout=30)
        stream.info["bads"] = [bad := stream.ch_names[0]]
        gain = [1]
        stream.add_callback(lambda samples, times, _: (samples * gain[0], times))
        messages, heard = decode_stream(stream), []
        valid = (m for m in messages if not heard.append(m) and isinstance(m, Attention) and m.valid)
        before = np.median([message.alpha_power for message in islice(valid, 60)])
        gain[0] = 0.5
        after = np.median([message.alpha_power for message in islice(valid, 50, 110)])
        stream.disconnect()
        heard += messages
    assert after / before == pytest.approx(0.25, rel=0.4)
    times = [message.t for message in heard if isinstance(message, Attention)]
    assert max(later - earlier for earlier, later in pairwise(times)) < 0.03
    status = [message for message in heard if isinstance(message, Status)][-1]
    assert (status.streams[0].state, status.streams[0].gaps) == ("ok", 0)
    assert status.quality and status.quality.get(bad) != "ok"


def test_a_stream_that_is_not_connected_is_refused():
    with pytest.raises(UserError, match="connected StreamLSL"):
        decode_stream(StreamLSL(2, name="absent"))
