"""What a release's manual shows: its examples, and the names and flags that it documents."""

import dataclasses
import inspect
import re
import shlex

import dmmsb
from dmmsb.cli import build_parser, main


def examples_in(page):
    """Its blocks of Python and of commands."""
    return "".join(re.findall(r"^```(?:python|sh)\n.*?^```\n", page, re.S | re.M))


def run_examples(page):
    """In the working folder. Of the commands, only dmmsb's own are run."""
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page, re.S | re.M):
        if language == "python":
            exec(compile(code, "example", "exec"), names)
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("dmmsb "):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line


def _arguments(value):
    """Their names, with a star before those that go by keyword alone; or a result's fields."""
    if inspect.isclass(value) and issubclass(value, tuple):
        return list(value._fields)
    is_made_by_users = inspect.isclass(value) and hasattr(value, "get_params")
    if not (inspect.isfunction(value) or inspect.ismethod(value) or is_made_by_users):
        return []
    return [
        "*" * (one.kind is one.KEYWORD_ONLY) + name
        for name, one in inspect.signature(value).parameters.items()
        if name != "self" and one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
    ]


def _public_members(kind):
    names = set(dir(kind)) - set(dir(tuple)) - set(dir(Exception))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    if hasattr(kind, "get_params"):
        names |= kind().get_params().keys()
    return sorted(name for name in names if not name.startswith("_"))


def _returned_types():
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


def offered():
    """Each name that a program can use, with its arguments; and each flag of the command."""
    values = _returned_types()
    for module in (dmmsb, dmmsb.analysis, dmmsb.kernels, dmmsb.plot):
        values |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for name, kind in list(values.items()):
        if inspect.isclass(kind):
            values |= {
                f"{name}.{part}": getattr(kind, part, None) for part in _public_members(kind)
            }
    commands = build_parser()._subparsers._group_actions[0].choices
    flags = {
        f"{name} {spelling}": []
        for name, one in commands.items()
        for action in one._actions
        for spelling in action.option_strings
    }
    return {name: _arguments(value) for name, value in values.items()} | flags


def documented(names, manual):
    """Those whose last part the manual shows as code."""
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.S))
    words = set(re.findall(r"--[\w-]+|\w+", code))
    return {name: own for name, own in names.items() if re.split("[. ]", name)[-1] in words}
