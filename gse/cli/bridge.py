"""`gse bridge`, `gse key` and `gse yamcs`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fsw.errors import InputError
from gse.terminal.app import BaudOption, LinkOption, OutOption

BRIDGE_PORT = 10015


def _port_option(description: str, least: int = 0) -> Any:
    return typer.Option(metavar="PORT", min=least, max=65_535, help=description)


def bridge(
    link: LinkOption,
    baud: BaudOption = None,
    tcp: Annotated[
        int | None, _port_option(f"Serve TCP here. With no --udp, {BRIDGE_PORT} is the default.")
    ] = None,
    udp: Annotated[int | None, _port_option("Take commands as datagrams here.")] = None,
    udp_to: Annotated[
        str | None,
        typer.Option(metavar="[ADDRESS:]PORT", help="Send datagrams there. By default, to the last sender."),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen on this address. Use --key with any other.")
    ] = "127.0.0.1",
    reset: Annotated[
        bool, typer.Option("--reset", help="Wipe the core first, so that the recording replays.")
    ] = False,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take only commands that are secured with this key.")
    ] = None,
    out: OutOption = None,
) -> None:
    """Join a board to a ground system, as plain CCSDS packets over TCP or UDP, and record the traffic."""
    import logging
    from contextlib import ExitStack, closing, suppress

    from fsw.runtime.clock import MonotonicClock
    from fsw.runtime.port import DEFAULT_BAUD
    from gse.bridge.keys import held_key
    from gse.bridge.relay import Relay
    from gse.bridge.telecommands import checked, stream_splitter
    from gse.bridge.traffic import Traffic
    from gse.bridge.udp import UdpServer, destination
    from gse.link.links import open_link
    from gse.link.server import Ration, TcpServer, warn_if_exposed
    from gse.recording.folder import output_folder

    if udp_to and udp is None:
        raise InputError("--udp-to goes with --udp")
    logging.basicConfig(format="gse: %(message)s")
    logging.getLogger("gse").setLevel(logging.INFO)
    clock = MonotonicClock()
    rate = (baud or DEFAULT_BAUD) / (2 if tcp is not None and udp is not None else 1)  # They share the line.
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        servers: dict[str, TcpServer | UdpServer] = {}
        splitter, unpack = stream_splitter, lambda datagram: [checked(datagram)]
        if key:
            from gse.bridge.sdls import Receiver

            receiver = Receiver(stack.enter_context(held_key(key)))
            splitter, unpack = receiver.stream_splitter, receiver.open_frame
        if tcp is not None or udp is None:
            server = TcpServer(host, BRIDGE_PORT if tcp is None else tcp, splitter, Ration(rate, clock))
            servers["tcp"] = stack.enter_context(closing(server))
        if udp is not None:
            peer = destination(udp_to, host) if udp_to else None
            servers["udp"] = stack.enter_context(
                closing(UdpServer(host, udp, peer, Ration(rate, clock), unpack))
            )
        if not key:
            warn_if_exposed(host)
        relay = Relay(lambda: open_link(link, baud, link == "pty"), [*servers.values()], reset, clock)
        stack.callback(relay.close)
        output = stack.enter_context(output_folder(out, "bridge"))
        output.finish()  # This recording has no planned end, so it is never replaced.
        folder = output.path
        traffic = stack.enter_context(closing(Traffic(folder)))
        places = " and ".join(f"{protocol}://{server.address}" for protocol, server in servers.items())
        print(f"serving {places}, and recording in {folder}", flush=True)
        try:
            while True:
                relay.step(traffic)
        finally:
            if refused := sum(server.refusals.count for server in servers.values()):
                logging.warning("%d packets or frames were refused in all", refused)


def key(file: Annotated[Path, typer.Argument(metavar="FILE", help="It must not exist yet.")]) -> None:
    """Make a key for gse bridge --key, which its owner alone can read."""
    from gse.bridge.keys import generate_key

    generate_key(file)
    print(f"{file} holds a new key; give it to gse bridge and gse yamcs as --key")


def yamcs(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    http: Annotated[int, _port_option("Of Yamcs's pages and API.", 1)] = 8090,
    tcp: Annotated[int, _port_option("Where gse bridge serves.", 1)] = BRIDGE_PORT,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Secure the commands with this key. It is not copied.")
    ] = None,
) -> None:
    """Write a Yamcs configuration that listens on 127.0.0.1 alone, and say how to start it."""
    from gse.bridge.yamcs import instructions, write_configuration

    if http == tcp:
        raise InputError("--http and --tcp must be different ports")
    write_configuration(folder, http, tcp, key)
    print(instructions(folder, http, tcp, key))
