"""The daemon that records a calibration, and where it publishes."""

import logging
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from attnbci.config.loading import load_config
from attnbci.config.schema import Config
from attnbci.decoding.model import load_model
from attnbci.errors import UserError
from attnbci.live.child import ANY_PORT, Child, daemon_process
from attnbci.live.publisher import checked_endpoint, is_loopback

log = logging.getLogger(__name__)


class Keys(NamedTuple):
    """The values of `--key` and `--server-key`."""

    key: Path | None = None
    server_key: Path | None = None


def start_recorder(
    stack: ExitStack, config: Config, recording: Path, model: Path | None, keys: Keys
) -> Child:
    """Publish where `attnbci run` would, so that an open monitor follows. If that port is taken, use another.

    With a model, the daemon also compares each electrode with how it was in that model's calibration.
    """
    config = recorder_config(config, with_keys=bool(keys.key))
    if model and not _keeps_our_streams(model, config):
        model = None
    relayed = logging.getLogger(Child.__module__)
    relayed.addFilter(_is_news)
    stack.callback(relayed.removeFilter, _is_news)
    try:
        return stack.enter_context(daemon_process(config, model=model, record=recording))
    except UserError as error:
        if recording.exists():
            raise
        child = stack.enter_context(daemon_process(config, model=model, record=recording, publish=ANY_PORT))
        log.warning("%s An open monitor will not show this calibration.", error.cause)
        return child


def recorder_config(config: Config, *, with_keys: bool) -> Config:
    """It gives no feedback. Without keys it publishes on this computer only."""
    usual, endpoint = Config(), checked_endpoint(config.publish)
    config = replace(config, feedback=usual.feedback, lsl_outlet=False)
    if with_keys:
        return config
    local = endpoint if is_loopback(endpoint) else f"tcp://127.0.0.1:{endpoint.rpartition(':')[2]}"
    return replace(config, security=usual.security, publish=local)


def _is_news(record: logging.LogRecord) -> bool:
    """An operator who is updating a model need not be told to update it."""
    return "calibrate --from" not in record.getMessage()


def _keeps_our_streams(model: Path, config: Config) -> bool:
    """The daemon takes from the model whatever the config leaves open, such as another program's markers."""
    merged = load_config(config, base=load_model(model).config)
    return (merged.streams, merged.trials) == (config.streams, config.trials)
