"""Most tests only need some intervals, so the sampler is hasty unless a test asks otherwise."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from dmmsb.fit.sampler import chain, run
from dmmsb.models import uncertainty
from dmmsb.models.estimator import fit_of

_HASTY = {
    (uncertainty, "N_DRAWS"): 16,
    (uncertainty, "_other_start"): lambda model, *_: fit_of(model).solved,
    (run, "_LEAST_WARM_UP"): 2,
    (chain, "_FIRST_PROBES"): 2,
    (chain, "N_STEPS"): 3,
}
_CAREFUL = {place: getattr(*place) for place in _HASTY} | {(uncertainty, "N_DRAWS"): 100}


def be_hasty():
    for place, value in _HASTY.items():
        setattr(*place, value)


@contextmanager
def carefully():
    """The sampler as users have it, but with a hundred draws by default."""
    with ExitStack() as stack:
        for place, value in _CAREFUL.items():
            stack.enter_context(patch.object(*place, value))
        yield
