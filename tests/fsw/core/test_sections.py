import re

import construct as cs
import pytest

from fsw import packets
from fsw.api import Core, frame, unframe
from fsw.codegen.sections import sections_module
from fsw.packets import Event, Mode, sections
from fsw.packets.limits import PART_BYTES, SECTIONS_BYTES
from fsw.packets.sections import SECTIONS
from fsw.packets.sections.kinds import Growing, Integer, NotSaved, Section, Selected, Since, Until, parts_of
from fsw.wire import Packets, checkpoint_parts, split_frames
from tests.recordings import uplink_of
from tests.restarts import sections_in
from tests.support import ROOT


def last_checkpoint(name):
    core = Core()
    core.feed(uplink_of(name))
    return core.take_checkpoint()


def with_data(checkpoint, data):
    """The same checkpoint, with other bytes for its sections."""
    fields = packets.CHECKPOINT_PART.parse(unframe(next(split_frames(checkpoint)))) | {"length": len(data)}
    parts = (
        packets.CHECKPOINT_PART.build(**fields | {"offset": at, "data": data[at : at + PART_BYTES]})
        for at in range(0, len(data), PART_BYTES)
    )
    return b"".join(map(frame, parts)) + checkpoint.removeprefix(checkpoint_parts(checkpoint))


def start_of(data, name):
    at = 0
    while SECTIONS[data[at] - 1].name != name:
        at += 4 + int.from_bytes(data[at + 2 : at + 4])
    return at


def events_on_loading(checkpoint):
    answer = Packets(Core().feed(checkpoint))
    assert answer[packets.CHECKPOINT]["restored"].tolist() == [1]
    return answer[packets.EVENT]["event"].tolist()


def test_construct_reads_what_the_core_wrote_and_the_views_agree():
    checkpoint = last_checkpoint("swarm")
    saved, views = sections.parse(sections_in(checkpoint)), Packets(checkpoint)
    (view,), tracks = views[packets.CHECKPOINT], saved["tracking"].tracks
    assert (saved["clock"].cycle, list(saved["own"].orbit.state)) == (view["cycle"], view["orbit"].tolist())
    assert list(saved["settings"])[: view["parameter_count"]] == view["parameters"].tolist()
    assert [track.number for track in tracks] == [1, 2, 3, 0]
    assert list(tracks[saved["tracking"].chosen].camera.estimate.state[:9]) == view["camera"].tolist()
    assert views[packets.SAVED_TRACKS]["numbers"].tolist() == [[2, 1, 3, 0]]


def structs_of_the_core():
    """The members of each struct, with their types."""
    structs = {}
    for path in (ROOT / "fsw/core").rglob("*.pxd"):
        for name, body in re.findall(r"^cdef struct (\w+):\n((?:    .*\n)+)", path.read_text(), re.MULTILINE):
            members = re.findall(r"^    (?:unsigned )?(\w+) (\w+)", body, re.MULTILINE)
            structs[name] = {member: kind for kind, member in members}
    return structs


def test_every_member_of_the_state_is_saved_or_says_why_not():
    """Arrays of numbers need no such test: the compiler checks their sizes."""
    structs = structs_of_the_core()

    def check(layout, kind):
        struct = next((part for part in parts_of(layout) if isinstance(part, cs.Struct)), None)
        if struct is not None:
            members = {member.name: member.subcon for member in struct.subcons if member.name}
            members = {name: member for name, member in members.items() if not isinstance(member, Until)}
            assert members.keys() == structs[kind].keys(), kind
            for name, member in members.items():
                check(member, structs[kind][name])

    kinds = structs["FlightState"] | {"clock": "Clock"}
    assert {section.name for section in SECTIONS} == kinds.keys()
    for section in SECTIONS:
        check(section.layout, kinds[section.name])
        assert all(part.reason for part in parts_of(section.layout) if isinstance(part, NotSaved))


def test_sections_that_could_outgrow_their_room_fail_the_build():
    more = Section(
        len(SECTIONS) + 1, "state.more", Selected(250, 250, cs.Float64l[3], "fsw.core.more.is_used")
    )
    with pytest.raises(ValueError, match=rf"may need \d+ bytes, and SECTIONS_BYTES is {SECTIONS_BYTES}"):
        sections_module([*SECTIONS, more], SECTIONS_BYTES)
    with pytest.raises(ValueError, match="room for 160 elements"):
        Growing(161, 160, cs.Float64l)


def test_an_added_member_raises_the_version_and_is_skipped_in_an_older_section():
    section = Section(1, "state.own", cs.Struct("old" / Integer(0, 9), "added" / Since(2, cs.Flag)))
    assert section.version == 2
    assert section.layout.parse(bytes([7, 0, 0, 0]), version=1).added is None
    assert section.layout.parse(bytes([7, 0, 0, 0, 1]), version=2).added is True
    assert re.search(r"if version >= 2:\s+state.own.added = read_flag", sections_module([section], 100))


def test_parameters_that_an_earlier_release_lacked_keep_their_defaults():
    checkpoint = last_checkpoint("rendezvous")
    data = sections_in(checkpoint)
    end, count = start_of(data, "timetable"), data[4] - 3
    fewer = bytes([1, 1, *(1 + 8 * count).to_bytes(2), count]) + data[5 : end - 24] + data[end:]
    assert events_on_loading(with_data(checkpoint, fewer)) == []


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data, at: data[: at + 1] + bytes([99]) + data[at + 2 :],
        lambda data, at: data[: at + 4] + bytes([len(Mode)]) + data[at + 5 :],
        lambda data, at: data[: at + 30],
        lambda data, at: data + bytes([len(SECTIONS) + 1, 1, 0, 0]),
        lambda data, at: data[:5] + bytes(8) + data[13:],
    ],
    ids=["later version", "mode out of bounds", "cut short", "unknown section", "parameter out of range"],
)
def test_sections_that_cannot_be_used_give_way_to_the_views_with_an_event(spoil):
    checkpoint = last_checkpoint("rendezvous")
    data = sections_in(checkpoint)
    assert events_on_loading(with_data(checkpoint, data)) == []
    spoilt = with_data(checkpoint, spoil(data, start_of(data, "guidance")))
    assert events_on_loading(spoilt) == [Event.CHECKPOINT_DAMAGED]


def test_any_lost_part_and_the_parts_of_another_checkpoint_are_noticed():
    frames = list(split_frames(last_checkpoint("swarm")))
    for lost in range(len(frames) - 2):
        assert events_on_loading(b"".join(frames[:lost] + frames[lost + 1 :])) == [Event.CHECKPOINT_DAMAGED]
    foreign = checkpoint_parts(last_checkpoint("rendezvous")) + b"".join(frames[-2:])
    assert events_on_loading(foreign) == [Event.CHECKPOINT_DAMAGED]


def test_damaged_tracks_of_the_first_format_are_not_lost_silently():
    stored = bytearray((ROOT / "tests/released/saved-tracks-1/checkpoint.bin").read_bytes())
    stored[500] ^= 0x10
    assert events_on_loading(bytes(stored)) == [Event.CHECKPOINT_DAMAGED]


def test_a_core_that_still_has_the_sections_restarts_from_them_on_the_views_alone():
    """So a ground that keeps only the views loses nothing on a board that has kept its memory."""
    core, fresh = Core(), Core()
    core.feed(uplink_of("swarm"))
    checkpoint = core.take_checkpoint()
    fresh.feed(checkpoint)
    core.feed(checkpoint.removeprefix(checkpoint_parts(checkpoint)))
    next_ns = int(Packets(checkpoint)[packets.CHECKPOINT]["time_ns"][0]) + 10**10
    tick = frame(packets.TICK.pack(next_ns, 0))
    assert core.feed(tick) == fresh.feed(tick)
