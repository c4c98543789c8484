"""Print an ACL for Mosquitto 2.0 and 2.1 that holds each device to its own topics.

python examples/mosquitto_acl.py /etc/mosquitto/passwords > /etc/mosquitto/rangecast.acl

Each account that is named NETWORK/DEVICE gets the patterns in ``mosquitto.acl``, written out.
"""

import argparse
import re
import sys
from pathlib import Path

DEVICE_ACCOUNT = re.compile(r"[-\w.~%]+/[-\w.~%]+", re.ASCII)


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Print an ACL for the accounts of a password file."
    )
    parser.add_argument("passwords", type=Path, help="Mosquitto's password_file.")
    parser.add_argument("--prefix", default="rangecast")
    flags = parser.parse_args()
    try:
        accounts = flags.passwords.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        parser.exit(1, f"cannot read {flags.passwords}: {error.strerror}\n")
    template = Path(__file__).with_name("mosquitto.acl").read_text(encoding="utf-8")
    rules = template.replace(" rangecast/", f" {flags.prefix}/").splitlines()
    patterns = [rule.replace("pattern", "topic", 1) for rule in rules if rule.startswith("pattern")]
    print(*(rule for rule in rules if rule.startswith(("user", "topic"))), sep="\n")
    for name in (line.partition(":")[0].strip() for line in accounts):
        if DEVICE_ACCOUNT.fullmatch(name):
            print(f"\nuser {name}", *(rule.replace("%u", name) for rule in patterns), sep="\n")
        elif name and not name.startswith("#") and f"user {name}" not in rules:
            print(f"{name!r} gets no rights: it is not NETWORK/DEVICE, encoded", file=sys.stderr)


if __name__ == "__main__":
    main()
