"""What the new firmware must show on the board before it is let start."""

from schurwatch._errors import UserError

from ._deploy_board import say
from ._deploy_link import BoardError, Link

_SELF_TEST_S = 60.0


def run_self_test(link: Link) -> None:
    try:
        report = link.execute("heard()\nself_test()", _SELF_TEST_S)
    except BoardError as error:
        raise UserError(f"the self-test failed, so the node will not start: {error.cause}") from None
    for line in report.splitlines():
        say(f"self-test: {line}")


def try_node(link: Link) -> None:
    """Only the board knows whether its pins can do this, and whether its RAM is enough."""
    link.take_over()
    try:
        free = link.call("try_node")
    except BoardError as error:
        kind, _, cause = error.cause.partition(": ")
        if kind == "MemoryError":
            cause = "the board is out of RAM; lower buffer_bytes, channels or order"
        raise UserError(f"the node will not start: {cause or kind}") from None
    say(f"the node sets up, with {free // 1024} KiB of RAM left for windows and the network")
