"""The deepest that the Cortex-M7 build's stack can get, from the compiler's own call graph."""

import re
from collections import defaultdict
from functools import cache

from tests.support import make


def deepest_stack():
    """In bytes, with the chain of calls. A call through a pointer may reach any function of a model."""
    graph = make("build/core-cortex-m7.o").with_suffix(".ci").read_text()
    sizes = re.findall(r'title: "(.*?)" label: "[^"]*?(\d+) bytes', graph)
    frames = {name: int(size) for name, size in sizes}
    calls = defaultdict(set)
    for caller, callee in re.findall(r'sourcename: "(.*?)" targetname: "(.*?)"', graph):
        calls[caller].add(callee)
    equations = {name for name in frames if "_equations" in name}
    hooks = {name for name in frames if "6models" in name} - equations
    for caller, callees in calls.items():
        if "__indirect_call" in callees:
            callees |= equations if "8relative" in caller or "6models" in caller else hooks

    @cache
    def below(name):
        size, chain = max(map(below, calls.get(name, ())), default=(0, ()))
        return size + frames.get(name, 0), (f"{name.rpartition('4core_')[2]}: {frames.get(name, 0)}", *chain)

    return max(below(name) for name in frames if name.startswith("relnav_"))
