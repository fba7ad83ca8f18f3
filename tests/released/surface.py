"""Everything that a user's program can call, as plain data that can be kept and compared."""

import dataclasses
import inspect

import dmmsb
from dmmsb.cli import build_parser


def parameters(function):
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]


def public_members(kind):
    names = set(dir(kind)) - set(dir(tuple)) - set(dir(Exception))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def describe(value):
    if inspect.isclass(value) and issubclass(value, Exception):
        return {"bases": [base.__name__ for base in value.__mro__]}
    if inspect.isclass(value) and issubclass(value, tuple):
        return {"fields": list(value._fields)}
    if inspect.isfunction(value) or inspect.ismethod(value):
        return {"parameters": parameters(value)}
    if inspect.isclass(value) and not dataclasses.is_dataclass(value):
        return {"parameters": parameters(value)}
    return {}


def returned_types():
    """The types that users only ever receive, by the call that gives each."""
    monks, seen = dmmsb.load_sampson(), []
    model = dmmsb.DMMSB(2, dynamic_compatibility=True, n_init=1, max_iter=2, random_state=0)
    model.fit(monks, callback=seen.append)
    results = {
        "callback": seen[0],
        "simulate": dmmsb.simulate(5, [[0.5]], random_state=0),
        "select_roles": dmmsb.select_roles(model, monks, [1], "bic"),
        "edge_roles": model.edge_roles("Peter", "Basil", 1),
        "marginal_log_likelihood": model.marginal_log_likelihood(2, 1),
        "compatibility_dynamics_": model.compatibility_dynamics_,
        "forecast_weights_": model.forecast_weights_,
        "forecast_memberships": model.forecast_memberships(),
        "likeliest_new_links": model.likeliest_new_links(),
    }
    return {f"result of {call}": type(result) for call, result in results.items()}


def library():
    """Each public name, and each member of a public class, with its description."""
    values = returned_types()
    for module in (dmmsb, dmmsb.analysis, dmmsb.kernels, dmmsb.plot):
        values |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for name, kind in list(values.items()):
        if inspect.isclass(kind):
            values |= {f"{name}.{part}": getattr(kind, part, None) for part in public_members(kind)}
    return {name: describe(value) for name, value in values.items()}


def command():
    """Each flag and positional argument of each subcommand."""
    parser = build_parser()
    parsers = {"dmmsb": parser} | parser._subparsers._group_actions[0].choices
    return {
        f"{name} {spelling}": {
            "values": action.nargs,
            "required": action.required,
            "default": repr(action.default),
            "constant": repr(action.const),
            "choices": None if action.choices is None else list(action.choices),
        }
        for name, one in parsers.items()
        for action in one._actions
        for spelling in action.option_strings or [action.metavar]
    }
