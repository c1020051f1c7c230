"""`cechd verify`."""

import typer

from cechd.cli.options.common import JsonOption
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.render import output
from cechd.cli.render.output import Styled
from cechd.errors import CechdError

_OUTCOME_STYLES = {"passed": "green", "failed": "bold red", "skipped": "yellow"}
_AUDITED_DIM = 2


def register(app: typer.Typer) -> None:
    app.command()(verify)


@with_source
def verify(source: NetworkSource, as_json: JsonOption = False) -> None:
    """Check each layer and service against a build from scratch and boundary-matrix ranks.

    Says which checks ran, and exits with status 1 if any failed.
    """
    loaded = source.load(complexes=True, max_dim=_AUDITED_DIM, services=True)
    layers = [loaded.only_layer(source.layer)] if source.layer else sorted(loaded.state.layers)
    services = source.service_names or ([] if source.layer else list(loaded.state.services))
    for name in source.service_names:
        loaded.only_service(name)

    from cechd.network.audit import audit, audit_service

    output.warm_up()
    checks = []
    with output.progress("Verifying") as advance:
        for done, layer in enumerate(layers, 1):
            checks += audit(loaded.cut_to([layer]), loaded.complexes)
            advance(done, len(layers) + len(services))
        for name in services:
            checks += audit_service(name, loaded.state)
    outcomes: list[str] = [check.outcome for check in checks]
    if as_json:
        output.emit_json({"ok": "failed" not in outcomes, "step": loaded.step, "checks": checks})
    elif checks:
        output.table(
            ["layer", "check", "outcome", "detail"],
            (
                [
                    c.layer or f"service {c.service}",
                    c.name,
                    Styled(c.outcome, _OUTCOME_STYLES[c.outcome]),
                    c.detail,
                ]
                for c in checks
            ),
            flexible="detail",
        )
        tally = ", ".join(f"{outcomes.count(outcome)} {outcome}" for outcome in _OUTCOME_STYLES)
        output.say()
        output.say(f"Checks of {loaded.origin}: {tally}.")
    else:
        output.say("No cells, so nothing was checked.")
    if "failed" in outcomes:
        raise CechdError(
            "the network differs from a build from scratch, which is a defect in cechd; "
            "keep a `cechd backup` for the report, then restart the daemon to rebuild it"
        )
