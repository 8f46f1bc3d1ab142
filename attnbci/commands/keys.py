"""`attnbci keys`"""

import argparse
from pathlib import Path

from attnbci.commands.options import Commands


def register(commands: Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "keys",
        help="make the keys that encrypt messages to other computers",
        description="Make the daemon's keys and one pair for each client. Run it again to add a client.",
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the folder in which the keys are kept")
    parser.add_argument(
        "--client",
        action="append",
        metavar="NAME",
        help="a name for a computer that may read the messages; you can give several",
    )
    parser.set_defaults(handler=_keys)


def _keys(args: argparse.Namespace) -> None:
    from attnbci.live.keys import CONFIG_NAME, make_keys

    folder, clients = args.folder, args.client or ["client"]
    made = make_keys(folder, clients)
    print("\n".join(f"Made {path}" for path in made) or f"{folder} has these keys already.")
    print(f"\nDaemon:  attnbci run --config {folder / CONFIG_NAME} --publish tcp://ITS_IP_ADDRESS:5566")
    print(f"Client:  copy {clients[0]}.key_secret and server.key to it, and there")
    keys = f"--key {clients[0]}.key_secret --server-key server.key"
    print(f"         attnbci listen --connect tcp://ITS_IP_ADDRESS:5566 {keys}")
    print(f"To shut a client out, delete its file in {folder / 'clients'} and restart the daemon.")
