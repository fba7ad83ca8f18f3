"""What each role is called, and its colour. A two-mode network's targets come after its sources."""

from dataclasses import dataclass

from matplotlib.axes import Axes

from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of, side_of
from ..models.fitted import Fit
from ..models.sides import Side
from . import style


def checked_names(fit: Fit, names: style.Names) -> list[str]:
    """Of all roles."""
    if names is None:
        known = {name for side in fit.sides for name in side.known_names}
        return [name if name in known else name.replace("_", " ") for name in columns_of(fit)]
    if isinstance(names, str) or len(names) != sum(fit.n_roles):
        order = ""
        if fit.network.bipartite:
            order = f": the sources' {fit.n_roles[0]}, and then the targets' {fit.n_roles[1]}"
        raise InputError(f"role_names must list {sum(fit.n_roles)} names, one for each role{order}")
    return list(map(str, names))


def columns_of(fit: Fit) -> list[str]:
    """All roles, as tables name them."""
    return [name for side in fit.sides for name in side.role_names]


@dataclass(frozen=True)
class Roles:
    """Those of one side, as they are drawn."""

    side: Side
    names: list[str]
    colours: list[str]

    @classmethod
    def of(cls, fit: Fit, side: Side, role_names: style.Names) -> "Roles":
        names = list(map(style.shown, checked_names(fit, role_names)))
        return cls(side, names[side.roles], style.role_colours(len(names))[side.roles])

    @classmethod
    def named(cls, model: Blockmodel, side: str, role_names: style.Names) -> "Roles":
        """From a plot's own arguments."""
        return cls.of(fit_of(model), side_of(model, side), role_names)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def are_many(self) -> bool:
        """Whether colours repeat."""
        return len(self) > style.MOST_COLOURS

    def legend(self, ax: Axes, chosen: list[int] | None = None) -> None:
        chosen = list(range(len(self))) if chosen is None else chosen
        style.key(ax, [self.names[k] for k in chosen], [self.colours[k] for k in chosen])


def at_both_ends(fit: Fit, role_names: style.Names) -> tuple[Roles, Roles]:
    """Those of the rows of B, and those of its columns."""
    return Roles.of(fit, fit.sides[0], role_names), Roles.of(fit, fit.sides[-1], role_names)
