"""Outages, services, sectors and lost ground on the page, in a real browser."""

import psutil
import pytest
from playwright.sync_api import expect

import cechd
from cechd import text
from cechd.web.map.scene import MOST_DISKS
from tests.support.daemon import wait_until
from tests.web.map.looking import address, centre, click, ground, visit
from tests.web.served import Served, lattice, off

HOSPITAL = "St <b id=markup>Anne"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """Service `lte`: two bands on the same masts, and 100 people at each mast."""
    config = "[outage]\nclose_seconds = 1"
    with Served(tmp_path_factory.mktemp("daemon"), config=config) as served:
        cells = lattice("low", 15, 7) + lattice("high", 15, 7)
        served.submit([cell | {"site": f"mast {cell['x']},{cell['y']}"} for cell in cells])
        with cechd.Client(served.control) as client:
            people = [(x, y, 100) for x in range(15) for y in range(7)]
            places = [(HOSPITAL, 11.2, 3.2), ("School", 10, 4.4), ("Hut", 11, -3)]
            client.set_service("lte", ["low", "high"], population=people, places=places)
        yield served


@pytest.fixture(autouse=True)
def repaired(daemon):
    daemon.submit(
        [{"type": "on", "cell": c["cell"]} for b in ("low", "high") for c in lattice(b, 15, 7)]
    )
    wait_until(lambda: not daemon.ask("outages")["outages"])


def fail(daemon, *masts, reason="fault"):
    daemon.submit([off(f"{band}/{mast}", reason) for mast in masts for band in ("low", "high")])


def outage_ids(daemon, count):
    wait_until(lambda: len(daemon.ask("outages")["outages"]) == count)
    return [outage["id"] for outage in daemon.ask("outages")["outages"]]


def looks_at(page, x, y):
    wait_until(lambda: centre(page) == pytest.approx([x, y], abs=0.1))


def test_the_page_opens_on_the_worst_outage_and_follows_it_to_the_all_clear(page, daemon):
    fail(daemon, "2,2", "3,2")
    fail(daemon, "11,3", reason="sleep")
    worst, _ = outage_ids(daemon, 2)
    page.goto(daemon.url)
    cards = page.locator("#outage-list li")
    expect(cards.locator(".who")).to_have_text(
        ["100 people and 1 place without service", "200 people without service"]
    )
    for words in (f"Outage {worst}", f"Near {HOSPITAL}", "Since", "2 sleeping cells to wake"):
        expect(cards.first).to_contain_text(words)
    expect(cards.first).not_to_contain_text("Repair first")
    expect(cards.last).to_contain_text("4 cells down at 2 sites")
    assert sorted(cards.last.locator(".chips button").all_inner_texts()) == ["mast 2,2", "mast 3,2"]
    expect(page.locator("#markup")).to_have_count(0)
    expect(page.locator("#service-figures")).to_contain_text("10,200 of 10,500")
    expect(page.locator("#faults button")).to_have_text(["high2 failed", "low2 failed"])
    looks_at(page, 11, 3)
    wait_until(lambda: ground(page, -25, -25) == "lost")

    daemon.submit({"type": "on", "cell": "low/11,3"})
    looks_at(page, 2.5, 2)
    daemon.submit([{"type": "on", "cell": cell} for cell in ("low/2,2", "high/3,2")])
    expect(page.locator("#no-outage")).to_have_text("No open outage")
    expect(cards).to_have_count(0)
    looks_at(page, 7, 3)


def test_a_link_opens_on_its_outage_and_tells_when_it_has_merged_or_ended(page, daemon):
    fail(daemon, "2,3")
    (older,) = outage_ids(daemon, 1)
    fail(daemon, "6,3", "6,4")
    (newer,) = set(outage_ids(daemon, 2)) - {older}
    page.goto(f"{daemon.url}#outage={older}")
    selected = page.locator("#outage-list .selected")
    expect(selected).to_contain_text(f"Outage {older}")
    looks_at(page, 2, 3)
    page.goto(f"{daemon.url}#outage={newer}")
    looks_at(page, 6, 3.5)

    fail(daemon, "3,3", "4,3", "5,3")
    expect(selected).to_contain_text(f"This outage became part of outage {older}")
    selected.get_by_role("button", name=f"Go to outage {older}").click()
    expect(selected).to_contain_text("600 people without service")
    wait_until(lambda: address(page) == {"outage": [str(older)]})

    daemon.submit([{"type": "on", "cell": cell["cell"]} for cell in lattice("low", 15, 7)])
    expect(selected).to_contain_text("This outage is over")
    daemon.restart()
    page.reload()
    expect(selected).to_contain_text("This outage is over")
    expect(selected).to_contain_text("600 people at its worst")
    page.goto(f"{daemon.url}#outage=999")
    expect(selected).to_contain_text("There is no outage 999")


def test_a_failed_site_leads_to_what_its_repair_would_regain(page, daemon):
    fail(daemon, "11,3")
    page.goto(daemon.url)
    page.get_by_role("button", name="mast 11,3").click()
    card = page.locator("#inspector")
    expect(card).to_contain_text(f"100 people and {HOSPITAL} would regain service")

    page.locator("#find-id").fill("mast 4,4")
    page.keyboard.press("Enter")
    alone, site = (card.locator("section").nth(at) for at in (0, 1))
    expect(alone).to_contain_text("Coverage would not change")
    expect(site).to_contain_text("100 people would lose service")
    looks_at(page, 4, 4)


def test_a_band_loses_ground_that_its_service_keeps(page, daemon):
    daemon.submit(off("high/0,0"))
    visit(page, daemon, "lte", (0, 0, 100), kind="service")
    wait_until(lambda: ground(page, -30, -30) == "covered")
    expect(page.locator("#lost-area")).to_have_text("None")
    expect(page.locator("#layer option", has_text="high")).to_have_text("high (1 failed)")

    page.locator("#faults button").click()
    expect(page.locator("#layer")).to_have_value("high")
    looks_at(page, 0, 0)
    wait_until(lambda: ground(page, -30, -30) == "lost")
    # The corner is open to the outside, so no hole tells of this loss.
    expect(page.locator("#beta1")).to_have_text("0")
    regained = daemon.ask("what-if", events=[{"type": "on", "cell": "high/0,0"}])["gained_area"]
    expect(page.locator("#lost-area")).to_have_text(text.area(regained, False))


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("spares", [0, MOST_DISKS], ids=["as disks", "as a picture"])
def test_lost_ground_differs_from_a_hole_and_from_the_outside(page, daemon, scheme, spares):
    name = f"{scheme}{spares}"
    cells = [cell for cell in lattice(name, 7, 3) if cell["cell"] != f"{name}/2,1"]
    # Enough disks in view, here small ones inside another, make the daemon send pictures.
    spare = [
        cells[0] | {"cell": f"{name}+{n}", "x": n % 50 / 100, "y": n // 50 / 100, "radius": 0.001}
        for n in range(spares)
    ]
    daemon.submit([*cells, *spare, off(f"{name}/3,1")])
    assert ("lost" in daemon.layer(name, fault=1) | daemon.scene(name, 3, 1, 100)) == (spares > 0)
    page.emulate_media(color_scheme=scheme)
    visit(page, daemon, name, (3, 1, 100))
    spots = [(-108, 8), (-12, -12), (120, 30), (20, 200)]
    wait_until(
        lambda: [ground(page, *at) for at in spots] == ["hole", "lost", "covered", "outside"]
    )


def test_places_are_told_apart_and_the_legend_names_the_marks(page, daemon):
    fail(daemon, "11,3")
    (outage,) = outage_ids(daemon, 1)
    daemon.layer("high", fault=1)
    scene = daemon.scene(None, 11, 0, 80, service="lte")
    assert [(place["name"], place["state"]) for place in scene["places"]] == [
        (HOSPITAL, "lost"),
        ("School", "served"),
        ("Hut", "unserved"),
    ]
    assert [(mark["id"], mark["x"], mark["y"]) for mark in scene["outages"]] == [(outage, 500, 160)]
    assert scene["fault_masts"][:2].tolist() == [500, 160] and len(scene["fault_masts"]) == 3

    visit(page, daemon, "lte", (10, 4.4, 80), kind="service")
    wait_until(lambda: ground(page) == "green")
    for words in ("Lost ground", "Hole", "Outage", "Failed mast", "Asleep", "Sector", "Place"):
        expect(page.locator("#legend")).to_contain_text(words)
    click(page, 80, -112)
    expect(page.locator("#outage-list .selected")).to_contain_text(f"Outage {outage}")


def test_a_link_to_a_hole_of_a_service_opens_on_it(page, daemon):
    daemon.submit([{"type": "radius", "cell": f"{b}/7,5", "radius": 0.1} for b in ("low", "high")])
    hole = next(a for a in reversed(daemon.stored_alerts()) if a["kind"] == "service.hole.opened")
    wait_until(lambda: daemon.api("pulse", service="lte")["service"]["beta1"])
    page.goto(f"{daemon.url}#service=lte&hole={hole['hole']['id']}")
    expect(page.locator("#inspector")).to_contain_text(text.area(hole["hole"]["area"], False))
    looks_at(page, 7, 5)
    daemon.submit([{"type": "radius", "cell": f"{b}/7,5", "radius": 0.75} for b in ("low", "high")])


def test_a_sector_is_drawn_in_its_direction_and_a_click_beside_its_mast_picks_it(page, daemon):
    mast = {"type": "on", "layer": "beams", "x": 0, "y": 0, "radius": 2}
    daemon.submit([mast | {"cell": "east", "azimuth": 90}, mast | {"cell": "north", "azimuth": 0}])
    daemon.layer("beams", on=2)
    marks = daemon.scene("beams", 0, 0, 100)["on_masts"].reshape(-1, 3)
    assert sorted(marks.round(2).tolist()) == [[500, 400, pytest.approx(-1.57)], [500, 400, 0]]
    visit(page, daemon, "beams", (0, 0, 100))
    spots = [(190, 10), (10, 190), (-30, -30), (210, 10)]
    wait_until(lambda: [ground(page, *at) for at in spots] == ["covered"] * 2 + ["outside"] * 2)
    for name, spot, azimuth in (("east", (6, 0), "90°"), ("north", (0, 6), "0°")):
        click(page, *spot)
        expect(page.locator("#inspector h3")).to_have_text(name)
        expect(page.locator("#inspector")).to_contain_text(f"Azimuth{azimuth}")


def test_a_service_can_be_defined_changed_and_removed_while_it_is_on_show(page, daemon):
    with cechd.Client(daemon.control) as client:
        client.set_service("later", ["new*"], places=[("Inn", 1, 1)])
        visit(page, daemon, "later", kind="service")
        expect(page.locator("#service-figures")).to_contain_text("none match")
        daemon.submit(lattice("new", 3, 3))
        expect(page.locator("#on-count")).to_have_text("9")
        looks_at(page, 1, 1)
        wait_until(lambda: ground(page) == "green")
        client.set_service("later", ["low"])
        expect(page.locator("#on-count")).to_have_text("105")
        client.remove_service("later")
    expect(page.locator("#banner")).to_have_text("There is no service “later”.")
    expect(page.locator("#layer option", has_text="later")).to_have_count(0)


def test_a_long_list_of_sites_is_folded_until_it_is_asked_for(page, daemon):
    fail(daemon, *(f"{x},{y}" for x in range(1, 8) for y in range(1, 5)))
    page.goto(daemon.url)
    sites = page.locator("#outage-list .selected .chips button:not(.more)")
    expect(page.locator("#outage-list .selected .more")).to_have_text("and 22 more")
    assert sites.first.inner_text() == daemon.ask("outages")["outages"][0]["repair_first"]
    expect(page.locator("#outage-list .chips > :first-child")).to_have_text("Repair first")
    # The outage's point is at 4,2 or 4,3, and that mast reaches furthest past it.
    assert sites.nth(1).inner_text() in ("mast 4,2", "mast 4,3")
    page.locator("#outage-list .more").click()
    expect(sites).to_have_count(28)


def test_a_phone_shows_the_outage_and_its_map_on_the_first_screen(page, daemon):
    fail(daemon, "11,3")
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{daemon.url}#outage={outage_ids(daemon, 1)[0]}")
    expect(page.locator("#outage-list .who")).to_be_in_viewport(ratio=1)
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.8)
    wait_until(lambda: ground(page, -20, -20) == "lost")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux's prlimit")
def test_a_stale_state_or_a_failed_disk_is_never_shown_as_all_clear(page, daemon):
    page.goto(daemon.url)
    calm, banner = page.locator("#no-outage"), page.locator("#banner")
    expect(calm).to_have_text("No open outage")
    for seq in (1, 5):
        daemon.publish({"type": "heartbeat", "source": "north/1", "seq": seq})
    expect(banner).to_contain_text("This picture may be wrong")
    expect(banner).to_contain_text(daemon.status()["stale_reason"])
    expect(calm).to_contain_text("None known")

    process = psutil.Process(daemon.process.pid)
    room = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (4096, room[1]))
    daemon.request({"op": "submit", "events": [off("low/1,1")]})
    expect(banner).to_contain_text("The database cannot be written")
    expect(page.locator("#link")).to_have_text("Not ready")
    process.rlimit(psutil.RLIMIT_FSIZE, room)
    expect(page.locator("#link")).to_have_text("Possibly stale")


def test_a_link_is_not_overwritten_before_the_page_has_heard_of_it(page, daemon):
    page.goto(daemon.url)
    looks_at(page, 7, 3)
    # The browser changes the address first, and tells the page a moment later.
    page.evaluate("history.replaceState(null, '', '#outage=999')")
    page.locator("#zoom-in").click()
    page.wait_for_timeout(1500)
    page.evaluate("dispatchEvent(new HashChangeEvent('hashchange'))")
    assert address(page) == {"outage": ["999"]}
    expect(page.locator("#outage-list .selected")).to_contain_text("There is no outage 999")
