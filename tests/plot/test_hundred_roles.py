"""With a hundred roles, names do not collide, and no colour in a legend stands for two."""

from itertools import combinations

import pytest

import dmmsb
from tests.planted.groups import groups

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")


@pytest.fixture(scope="module")
def model():
    network = groups(2500, 100, 20, 2, seed=0).network
    return dmmsb.DMMSB(100, degree_corrected=True, n_init=1, max_iter=4, random_state=0).fit(
        network
    )


@pytest.mark.parametrize(
    "name", ["stacked", "role_sizes", "flows", "compatibility", "role_graph", "adjacency"]
)
def test_a_plot_names_some_roles_legibly(model, name):
    from matplotlib.figure import Figure

    ax = Figure((8, 7), dpi=50, layout="constrained").add_subplot()
    getattr(dmmsb.plot, name)(model, ax=ax)
    ax.figure.draw_without_rendering()
    key = ax.get_legend()
    texts = [*ax.texts, *ax.get_yticklabels(), *(key.get_texts() if key else [])]
    boxes = [text.get_window_extent() for text in texts if text.get_text().split()[0] == "role"]
    assert len(boxes) >= 15
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    colours = [patch.get_facecolor() for patch in key.get_patches()] if key else []
    assert len(set(colours)) == len(colours)


def test_the_summary_fits_on_a_screens_width(model):
    lines = [line for line in model.summary().splitlines() if line.startswith("role_")]
    assert len(lines) == 200 and max(map(len, lines)) <= 100
