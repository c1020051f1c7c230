"""Real networks give the expected figures, and a disaster in one raises few alerts."""

import json
import random
from itertools import count

import pytest

from cechd.daemon.outages.following import Rules, Survey, announce, follow
from cechd.model.severity import OutageScale
from cechd.network.audit import audit_service
from cechd.network.services.outages import OutageFinder
from cechd.store.times import SECOND
from tests.support.engine import off
from tests.support.real_services import blackout, storm

RULES = Rules(60 * SECOND, 60 * SECOND, OutageScale())
SURVEYS_IN_A_MINUTE = 75


def test_the_blackout_has_the_expected_figures(real_data):
    expected = json.loads((real_data / "expected-services.json").read_text())["sao-paulo.csv.gz"]
    disaster = blackout(real_data)
    network = disaster.network()
    service, whole, dark = network.service("lte"), expected["service"], expected["blackout"]
    for figure in ("cells", "beta0", "beta1", "people"):
        assert getattr(service, figure) == whole[figure]
    assert service.covered_area == pytest.approx(whole["covered_km2"] * 1e6, rel=0.005)
    assert service.served == pytest.approx(whole["served"], rel=0.0002)

    network.apply([off(cell) for cell in disaster.struck])

    (outage,) = network.outages("lte")
    assert len(outage.cells) == dark["cells"]
    assert outage.repair_first == "1008981513"
    assert outage.area == pytest.approx(dark["lost_km2"] * 1e6, rel=0.005)
    assert outage.people == pytest.approx(dark["lost_people"], rel=0.005)
    assert {check.outcome for check in audit_service("lte", network.freeze())} == {"passed"}


def test_every_hospital_of_the_island_is_served(real_data, cli):
    options = ["--propagation", "hata-suburban", "--where", "technology=LTE"]
    options += ["--where", "licensee_name*=Bell Mobility Inc."]
    options += ["--places", real_data / "prince-edward-island-hospitals.csv"]
    service = cli.json("analyze", real_data / "prince-edward-island.zip", *options)["services"]
    assert (service["all"]["served_places"], service["all"]["outages"]) == (9, [])


@pytest.mark.parametrize("make", [blackout, storm])
def test_a_disaster_raises_few_alerts_and_its_repair_opens_no_outage(real_data, make):
    disaster = make(real_data)
    network, new_id, clock = disaster.network(), count(1).__next__, count(0, 8 * SECOND // 10)
    finders = {name: OutageFinder() for name in network.services()}
    incidents = {name: [] for name in finders}

    def replay(kind, seed):
        cells, alerts = random.Random(seed).sample(disaster.struck, len(disaster.struck)), []
        for part in range(SURVEYS_IN_A_MINUTE):
            network.apply([{"type": kind, "cell": c} for c in cells[part::SURVEYS_IN_A_MINUTE]])
            now = next(clock)
            for name, finder in finders.items():
                view = network.service_view(name)
                survey = Survey(finder.groups(view), now, {}, view.projection.centre, 1.0)
                followed = follow(incidents[name], survey, RULES, new_id)
                told = [announce(*each, now, RULES) for each in followed]
                incidents[name] = [incident for incident, _ in told]
                alerts += [alert.kind for _, alert in told if alert]
        return alerts

    failing = replay("off", 1)
    areas = sorted(round(i.outage.area / 1e6) for each in incidents.values() for i in each)
    repairing = replay("on", 2)

    # As Shapely finds them, in an equidistant projection.
    assert areas == ([43] if make is blackout else [282, 395, 546])
    assert "outage.opened" not in repairing
    assert len(failing) + len(repairing) + len(areas) <= 30
    assert all(i.restored is not None for each in incidents.values() for i in each)
