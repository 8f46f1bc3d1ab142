"""Which sound device the config means. Windows lists each device once for each host API, under one name."""

import re
from typing import Any, NamedTuple

from attnbci.errors import UserError

# From the shortest delay to the longest. WDM-KS is last, since it shuts out every other program.
_PREFERRED = ("ASIO", "WASAPI", "DirectSound", "MME", "WDM-KS")
_MME_NAME_LENGTH = 31


class Device(NamedTuple):
    """One output, as one host API offers it."""

    number: int
    name: str
    host_api: str
    channels: int
    rate_hz: int

    def __str__(self) -> str:
        return f'{self.number} ("{self.name}", {self.host_api}, {self.channels} channels)'


def outputs(sounddevice: Any) -> list[Device]:
    """All devices that can play."""
    apis = [api["name"] for api in sounddevice.query_hostapis()]
    return [
        Device(
            each["index"],
            each["name"],
            apis[each["hostapi"]],
            each["max_output_channels"],
            round(each["default_samplerate"]),
        )
        for each in sounddevice.query_devices()
        if each["max_output_channels"]
    ]


def matching(devices: list[Device], wanted: int | str) -> list[Device]:
    """The ways to reach the one device that is meant, with the best host API first.

    A name is matched word by word against the device's name, followed by that of its host API.
    """
    if isinstance(wanted, int):
        found = [device for device in devices if device.number == wanted]
    else:
        words = ".*".join(map(re.escape, wanted.replace(",", " ").split()))
        found = [device for device in devices if re.search(words, f"{device.name} {device.host_api}", re.I)]
        found = [device for device in found if device.name.lower() == wanted.strip().lower()] or found
    if not found:
        raise UserError(f"There is no sound device {wanted}.", choices(devices))
    whole = {device.name for device in found if len(device.name) != _MME_NAME_LENGTH}
    cut = {name[:_MME_NAME_LENGTH] for name in whole}
    names = whole | ({device.name for device in found} - cut)
    if len(names) > 1 or len({device.host_api for device in found}) < len(found):
        raise UserError(f'Several sound devices match "{wanted}".', choices(found))
    return sorted(found, key=_rank)


def choices(devices: list[Device]) -> str:
    """The remedy that lists these devices."""
    return f"Set task.sound.device to the number or name of one of: {', '.join(map(str, devices))}."


def _rank(device: Device) -> int:
    return next((rank for rank, api in enumerate(_PREFERRED) if api in device.host_api), len(_PREFERRED))
