"""The report, in a real browser."""

import json
import os
import shutil

import numpy as np
import pytest

import dmmsb
from dmmsb.cli import main
from tests.planted.settings import dense, sparse_setting
from tests.plot import shapes

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
MARKUP = "</script><b id=bold>$x^{$ & co"


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromedriver") and not os.environ.get("DMMSB_NEEDS_BROWSER"):
        pytest.skip("needs Chromium and its driver (Debian: chromium-driver)")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    for flag in ("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def visit(browser, path):
    browser.get_log("performance")
    browser.get(path.as_uri())
    return lambda name: browser.find_element("id", name)


def assert_quiet(browser, path):
    """No console errors, and no request but for the page itself."""
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith("data:")} == {path.as_uri()}


def test_search_time_control_and_labels(browser, tmp_path):
    monks = dmmsb.load_sampson()
    labels = np.where(monks.nodes == "Basil", MARKUP, monks.nodes)
    model = dmmsb.DMMSB(3, random_state=0).fit(monks.with_attributes({"label": labels}))
    model.save(tmp_path / "model.npz")
    assert (
        main(
            ["report", str(tmp_path), "--role-names", "Loyal,<i>Turks,Outcasts", "--title", MARKUP]
        )
        == 0
    )
    find = visit(browser, path := tmp_path / "report.html")
    assert (browser.title, browser.find_elements("id", "bold")) == (MARKUP, [])
    assert all(
        part in browser.find_element("tag name", "body").text
        for part in ("18 nodes", "converged", "<i>Turks")
    )

    find("search").send_keys("vict")
    assert (find("name").text, len(browser.find_elements("css selector", "path.share"))) == (
        "Victor",
        3,
    )
    assert "At time 3: 56 edges" in find("heading").text
    find("time").send_keys("\ue011")  # the Home key
    assert "At time 1: 55 edges" in find("heading").text
    shown = int(find("mix").text.split("Loyal: ")[1].split("%")[0])
    assert abs(shown - 100 * model.memberships_[0, 7, 0]) < 1

    browser.find_element("link text", MARKUP).click()
    assert find("name").text == f"{MARKUP} (id Basil)"
    find("search").send_keys("zzz")
    assert "No node" in find("matches").text
    assert_quiet(browser, path)


def test_the_report_explains_draws_and_checks_the_roles(browser, tmp_path):
    monks = dmmsb.load_sampson()
    groups = np.where(
        monks.node_attributes["group3"] == "Turks", MARKUP, monks.node_attributes["group3"]
    )
    model = dmmsb.DMMSB("auto", random_state=0).fit(monks.with_attributes({"side": groups}))
    dmmsb.write_report(model, path := tmp_path / "report.html")
    find = visit(browser, path)
    assert texts(browser, "#snapshot .role")[::2] == ["1. Loyal", "3. Outcasts"]
    assert f"side {MARKUP}: 100%" in browser.find_element("tag name", "table").text
    assert browser.find_elements("id", "bold") == []
    assert "Chose 3 roles" in find("choice").text and find("choice").find_elements(
        "tag name", "img"
    )
    assert "common neighbours" in find("predictions").text

    for time, key in (3, "\ue010"), (1, "\ue011"):  # the End and Home keys
        find("time").send_keys(key)
        linked = monks.adjacency(time) + monks.adjacency(time).T
        assert find("edges").get_attribute("d").count("M") == linked.nnz // 2
        discs = browser.find_elements("css selector", "#network g > circle:first-of-type")
        main_roles = model.memberships_[time - 1].argmax(axis=1)
        colours = np.array(dmmsb.plot.role_colours(3))[main_roles]
        assert sorted(disc.get_attribute("fill") for disc in discs) == sorted(colours)
    shape = browser.find_elements("css selector", "#network g")[5]
    name = shape.get_attribute("textContent").partition(":")[0]
    shape.click()
    assert find("name").text == name
    assert_quiet(browser, path)


def test_one_snapshot_and_one_role(browser, tmp_path):
    dmmsb.write_report(
        dmmsb.LNMMSB(1).fit(dmmsb.load_sampson().at(3)), path := tmp_path / "report.html"
    )
    find = visit(browser, path)
    assert (find("clock").is_displayed(), find("heading").text) == (False, "56 edges")
    assert_quiet(browser, path)


def test_a_large_network_stays_under_ten_megabytes_and_says_what_it_left_out(browser, tmp_path):
    network = sparse_setting(60_000, 2, degree=2).draw(0).network
    labels = np.array([f"{'名' * 70}{k}" for k in network.nodes], dtype=object)
    model = dmmsb.LNMMSB(2, n_init=1, max_iter=2).fit(network.with_attributes({"label": labels}))
    dmmsb.write_report(model, path := tmp_path / "report.html")
    assert 5e6 < path.stat().st_size < 1e7
    assert "of the 60,000 nodes" in visit(browser, path)("limits").text
    assert_quiet(browser, path)


def texts(browser, selector):
    return [found.text for found in browser.find_elements("css selector", selector)]


def test_both_sides_can_be_explored(browser, tmp_path):
    model, names = shapes.shoppers(), ["young", "old", "books", "toys", "tools"]
    dmmsb.write_report(model, path := tmp_path / "report.html", role_names=names)
    find = visit(browser, path)
    assert texts(browser, "h3").count("The targets") == 3  # roles, shifts, and over time
    assert texts(browser, "#snapshot .role") == names[:2]

    find("search").send_keys("item 7")
    assert (find("name").text, find("matches").text) == ("item 7 (id 7)", "item 7 (target)")
    assert texts(browser, "#snapshot .role") == names[2:]
    shown = int(find("mix").text.split("toys: ")[1].split("%")[0])
    assert abs(shown - 100 * model.target_memberships_[-1, 7, 1]) < 1

    find("side").send_keys("sources")
    assert find("name").text.startswith("person")
    leader = browser.find_element("css selector", 'a[data-side="1"][data-node]')
    leader.click()
    assert leader.text.startswith("item")
    assert find("name").text.startswith(f"{leader.text} (")
    assert_quiet(browser, path)


def test_choosing_a_node_that_passes_moves_to_its_time(browser, tmp_path):
    dmmsb.write_report(shapes.bills(), path := tmp_path / "report.html")
    find = visit(browser, path)
    find("search").send_keys("bill 1-3")
    assert (find("now").text, "Absent" in find("mix").text) == ("1", False)
    assert "so they do not shift" in browser.find_element("tag name", "body").text
    assert_quiet(browser, path)


def test_each_relation_has_a_section(browser, tmp_path):
    model = shapes.colleagues()
    dmmsb.write_report(model, path := tmp_path / "report.html")
    find = visit(browser, path)
    assert (browser.find_elements("id", "bold"), find("sides").is_displayed()) == ([], False)
    sections = zip(
        texts(browser, "details"), model.network_.layers, model.compatibility_, strict=True
    )
    for said, name, B in sections:
        assert said.startswith(f"{name}: {model.network_.only(name).n_edges.sum():,} edges")
        assert f"({B.max():.2g})" in said
        assert f"Tie memory in {name}" in said
        assert ("recorded in 2 of the 3 snapshots" in said) == (name == shapes.ODD_NAME)
    assert_quiet(browser, path)


def test_long_names_hide_nothing_and_stay_apart(browser, tmp_path):
    relations = dict.fromkeys(["work", "kin"], 0.7 * np.eye(2) + 0.02)
    network = dmmsb.simulate(30, relations, random_state=0).network
    labels = np.array([f"Surname of some length, number {i}" for i in range(30)])
    model = dmmsb.DMMSB(2, random_state=0).fit(network.with_attributes({"label": labels}))
    names = ["Latin America and the Caribbean islands", "The Middle East and all of North Africa"]
    dmmsb.write_report(model, path := tmp_path / "report.html", role_names=names)
    find = visit(browser, path)
    tables = browser.find_elements("css selector", "details .scroll")
    hidden = [one.get_property("scrollWidth") - one.get_property("clientWidth") for one in tables]
    assert hidden == [0, 0]
    assert "; Surname" in find("snapshot").text
    assert set(texts(browser, "#network text")) == {"Surname of some le…"}


def test_a_long_time_label_is_marked_as_cut(browser, tmp_path):
    edges = [dmmsb.simulate(30, 0.7 * np.eye(2) + 0.02, random_state=0).network.adjacency()] * 2
    network = dmmsb.Network.from_arrays(edges, times=["Before the merger", "Later"])
    dmmsb.write_report(dmmsb.DMMSB(2, random_state=0).fit(network), path := tmp_path / "r.html")
    visit(browser, path)
    assert {"Before the m…", "Later"} <= set(texts(browser, "#trajectory text"))


def test_many_relations_are_folded_away(tmp_path, unrendered):
    dmmsb.write_report(shapes.many_relations(), path := tmp_path / "report.html")
    page = path.read_text("utf-8")
    assert (page.count("<details>"), page.count("<details open>")) == (12, 0)
    assert "the 12 of 14 with the most edges" in page


def test_covariates_of_both_sides_and_each_relation(tmp_path):
    dmmsb.write_report(shapes.with_everything(), path := tmp_path / "report.html")
    page = path.read_text("utf-8")
    for expected in ("Roles by age: sources", "Roles by price: targets", "ties in returns"):
        assert expected in page


def test_a_log_that_tails_off_and_has_many_roles_is_shown_whole(browser, tmp_path):
    edges = dense(sparse_setting(180, 18, 8).draw(0, 5, persistence=0.95).network)
    edges[-1, 12:] = edges[-1, :, 12:] = False
    model = dmmsb.DMMSB(18, n_spans="all", n_init=1, random_state=0).fit(edges)
    dmmsb.write_report(model, path := tmp_path / "report.html")
    find = visit(browser, path)
    assert "At time 3" in find("heading").text
    assert "density" in find("changes").text and "Times less likely" in find("surprises").text
    assert "How well it fits" in browser.find_element("tag name", "body").text
    for width in 1200, 420:
        browser.set_window_size(width, 900)
        page, rows = (
            browser.find_element("tag name", "body").rect,
            texts(browser, ".roles td .role"),
        )
        cells = [one.rect for one in browser.find_elements("css selector", ".roles td")]
        assert {f"role {k + 1}" for k in range(18)} <= set(rows)
        assert max(one["x"] + one["width"] for one in cells) <= page["x"] + page["width"]
        assert min(one["width"] for one in cells[2::4]) > 300
    browser.set_window_size(1200, 900)
    browser.find_element("css selector", "#surprises a").click()
    assert find("name").text == str(dmmsb.analysis.surprises(model)["source"][0])
