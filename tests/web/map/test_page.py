"""The page in a real browser, against a real daemon."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.daemon import wait_until
from tests.web.map.looking import PIXEL, click, ground, view, visit
from tests.web.served import Served, lattice, off


def test_a_failure_on_the_feed_opens_a_hole_on_the_map_and_a_repair_closes_it(page, daemon):
    daemon.submit(lattice("live", 5, 5))
    visit(page, daemon, "live", (2, 2, 150))
    wait_until(lambda: ground(page, 15, -10) == "covered")
    expect(page.locator("#beta1")).to_have_text("0")

    daemon.publish(off("live/2,2"))
    wait_until(lambda: ground(page, 15, -10) == "lost")
    # The hole's corners reach out along the diagonals, between the disks that bound its sides.
    assert (ground(page, -34, -34), ground(page, -48, -8)) == ("lost", "covered")
    expect(page.locator("#beta1")).to_have_text("1")
    expect(page.locator("#fault-count")).to_have_text("1")
    expect(page.locator("#alerts")).to_contain_text("hole.opened")

    daemon.publish({"type": "on", "cell": "live/2,2"})
    wait_until(lambda: ground(page, 15, -10) == "covered")
    expect(page.locator("#alerts")).to_contain_text("hole.closed")
    assert max(sample[3] for sample in daemon.api("history", layer="live", span=300)["beta1"]) == 1


def test_a_click_on_an_alert_goes_to_its_hole_in_another_layer(page, daemon):
    daemon.submit(lattice("here", 3, 3) + lattice("there", 30, 30))
    visit(page, daemon, "here")
    daemon.submit(off("there/21,7"))
    page.locator("#alerts li", has_text="there").filter(has_text="hole.opened").click()
    expect(page.locator("#layer")).to_have_value("there")
    expect(page.locator("#inspector .chips button")).to_have_count(4)
    assert wait_until(lambda: view(page))[:2] == pytest.approx([21, 7], abs=0.01)
    wait_until(lambda: ground(page, -20, -14) == "lost")

    daemon.submit({"type": "on", "cell": "there/21,7"})
    expect(page.locator("#inspector")).to_contain_text("This hole has closed")


def test_a_click_on_a_cell_shows_what_its_failure_would_cost(page, daemon):
    daemon.submit(lattice("cost", 5, 5))
    visit(page, daemon, "cost", (2, 2, 150))
    click(page, 150, 0)
    card = page.locator("#inspector")
    expect(card.locator("h3")).to_have_text("cost/3,2")
    lost = daemon.ask("what-if", events=[off("cost/3,2")])["lost_area"]
    expect(card).to_contain_text(f"area {lost:.4} would go dark")
    expect(card).to_contain_text("0 → 1")

    daemon.submit(off("cost/3,2", "sleep"))
    expect(card).to_contain_text(f"area {lost:.4} would be regained")
    page.keyboard.press("Escape")
    expect(card).to_be_hidden()
    wait_until(lambda: ground(page, 150 + 20, 20) == "lost")
    click(page, 150 + 20, 20)
    expect(card.locator("h2").first).to_have_text("Hole")


def test_panning_and_zooming_move_the_view_and_a_reload_keeps_it(page, daemon):
    daemon.submit(lattice("roam", 20, 20))
    visit(page, daemon, "roam", (10, 10, 50))
    box = page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x + 100, y - 50)
    page.mouse.down()
    page.mouse.move(x, y)
    page.mouse.up()
    wait_until(lambda: view(page) == pytest.approx([12, 11, 50], abs=0.05))
    expect(page.locator("#inspector")).to_be_hidden()
    page.mouse.wheel(0, -300)
    wait_until(lambda: view(page)[2] > 80)
    page.reload()
    expect(page.locator("#position")).to_have_text(re.compile(r"^(12|11\.9|12\.0)\d*, 1[01]"))
    page.get_by_role("button", name="Fit").click()
    expect(page.locator("#position")).to_have_text("9.5, 9.5")


def test_the_complex_can_be_laid_over_the_map(page, daemon):
    daemon.submit(lattice("nerve", 2, 2))
    page.emulate_media(color_scheme="dark")
    visit(page, daemon, "nerve", (0.5, 0.5, 200))
    inside, outside = (page.evaluate(PIXEL, at) for at in ([15, 70], [15, 130]))
    page.get_by_role("button", name="Čech complex").click()
    wait_until(lambda: page.evaluate(PIXEL, [15, 70])[1] > inside[1] + 15)
    assert page.evaluate(PIXEL, [15, 130]) == outside


def test_names_are_shown_as_text_and_never_as_markup(page, daemon):
    name = "<b id=markup>&amp; #?\"'</b>"
    daemon.submit([cell | {"site": name + cell["cell"]} for cell in lattice(name, 3, 3)])
    visit(page, daemon, name)
    daemon.submit(off(f"{name}/1,1") | {"source": "<i id=markup>/1", "seq": 1})
    page.locator("#find-id").fill(f"{name}/1,1")
    page.keyboard.press("Enter")
    expect(page.locator("#inspector h3")).to_have_text(f"{name}/1,1")
    expect(page.locator("#alerts")).to_contain_text(name)
    expect(page.locator("#sources")).to_contain_text("<i id=markup>")
    expect(page.locator("#markup")).to_have_count(0)
    with pytest.raises(Exception, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<b>'")


def test_the_list_can_be_cut_to_more_severe_alerts(page, daemon):
    daemon.submit(lattice("severe", 9, 9))
    daemon.submit([off(f"severe/{x},{y}") for x in range(2, 7) for y in range(2, 7)])
    visit(page, daemon, "severe")
    expect(page.locator("#alerts li.info").first).to_be_visible()
    page.get_by_role("button", name="Major +").click()
    severe = [a for a in daemon.stored_alerts() if a["severity"] in ("major", "critical")]
    assert severe
    expect(page.locator("#alerts .summary")).to_have_text([a["summary"] for a in reversed(severe)])


def test_the_page_outlives_a_restart_and_tells_the_health_of_the_feed(page, tmp_path):
    with Served(tmp_path, env={"CECHD_HTTP_TOKEN": "sesame", "CECHD_FEED_SILENCE": "2"}) as daemon:
        assert page.goto(daemon.url).status == 401
        page.goto(f"{daemon.url}?token=sesame")
        assert "sesame" not in page.url
        expect(page.locator("#banner")).to_contain_text("No cells yet")
        expect(page.locator("#outages")).to_contain_text(
            "cechd service set NAME", use_inner_text=True
        )
        daemon.submit(lattice("a", 7, 5))
        daemon.submit(off("a/1,1"))
        expect(page.locator("#beta1")).to_have_text("1")

        daemon.kill()
        expect(page.locator("#link")).to_have_text("Reconnecting")
        daemon.start()
        expect(page.locator("#link")).to_have_text("Live")
        daemon.publish(off("a/3,2") | {"source": "north/1", "seq": 1})
        expect(page.locator("#beta1")).to_have_text("2")
        wait_until(lambda: ground(page, -10, -6) == "lost")
        expect(page.locator("#alerts li", has_text="hole.opened")).to_have_count(2)

        expect(page.locator("#sources")).to_contain_text("silent for")
        expect(page.locator("#link")).to_have_text("Feed silent")
        daemon.close_publisher()
        expect(page.locator("#link")).to_have_text("Feed lost")
        daemon.publish({"type": "on", "cell": "a/1,1", "source": "north/1", "seq": 9})
        expect(page.locator("#link")).to_have_text("Possibly stale")
