"""Whether this process is one of relnav's commands, or a user's own program that has imported relnav."""

import sys

_claimed = False


def claim_process() -> None:
    """For a command's first line. A program that has brought brahe in already is a user's after all."""
    global _claimed
    _claimed = _claimed or "brahe" not in sys.modules


def process_is_ours() -> bool:
    return _claimed
