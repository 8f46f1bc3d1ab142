"""Answers the calls of pylsl_call.m with pylsl. Each answer is its length, and then an Octave expression."""

import json
import sys

import pylsl


class Library:
    """The functions of liblsl-Matlab that the example uses."""

    lsl_inlet, lsl_outlet = pylsl.StreamInlet, pylsl.StreamOutlet

    def lsl_loadlib(self):
        return self

    def lsl_local_clock(self, _lib):
        return pylsl.local_clock()

    def lsl_resolve_byprop(self, _lib, *arguments):
        return pylsl.resolve_byprop(*arguments)

    def lsl_streaminfo(self, _lib, name, kind, channels, rate_hz, channel_format, source_id):
        return pylsl.StreamInfo(name, kind, channels, rate_hz, getattr(pylsl, channel_format), source_id)


objects = [Library()]


def expression(value):
    if value is None:
        return "[]"
    if isinstance(value, str):
        return f"'{value}'"
    if isinstance(value, int | float):
        return repr(float(value))
    if isinstance(value, list) and value and isinstance(value[0], float):
        return str(value)
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(expression, value)) + "}"
    objects.append(value)
    return f"pylsl_object({len(objects) - 1})"


for line in sys.stdin:
    number, name, *arguments = json.loads(line, object_hook=lambda reference: objects[reference["object"]])
    result = getattr(objects[number], name)(*arguments)
    answer = expression(result if isinstance(result, tuple) else (result,))
    print(f"{len(answer):8}{answer}", end="", flush=True)
