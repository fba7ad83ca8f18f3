"""Fit Sampson's monks, and print each monk's roles."""

from argparse import ArgumentParser, Namespace

from ..data import load_sampson
from ..models import DMMSB


def add_arguments(parser: ArgumentParser) -> None:
    """There are none."""


def run(args: Namespace) -> None:
    network = load_sampson()
    model = DMMSB(3, random_state=0).fit(network)
    print(f"Sampson's monks: {network.describe()}")
    print("Each monk's share of roles 1, 2 and 3, beside the group that Sampson saw.\n")
    print(
        f"{'monk':<13}{'group':<10}" + "".join(f"{f'wave {t}':<18}" for t in network.times).rstrip()
    )
    groups, last = network.node_attributes["group"], model.memberships_[-1]
    for i in sorted(range(len(last)), key=lambda i: (last[i].argmax(), -last[i].max())):
        waves = [" ".join(f"{share:.2f}" for share in row) for row in model.memberships_[:, i]]
        print(f"{network.nodes[i]:<13}{groups[i]:<10}{'    '.join(waves)}")
