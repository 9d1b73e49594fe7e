"""`pain-bci check`."""

from typing import Annotated

import typer

from console.commands.arming import ConfirmOption, ModelOption, OverrideOption, ThresholdsOption
from console.commands.common import ConfigOption, JsonOption, finish, read_settings, say


def command(
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Also judge this person's files.")
    ] = None,
    model_path: ModelOption = None,
    thresholds: ThresholdsOption = None,
    confirm_thresholds: ConfirmOption = False,
    override_chance: OverrideOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what is connected, and what stands in the way of arming."""
    from bci.safety.arming import Consent
    from console.live.checkup import check

    settings, consent = read_settings(config), Consent(confirm_thresholds, override_chance)
    say("Listening ...")
    found = check(settings, subject, model_path, thresholds, consent)
    lines = [f"{'ok' if ok else '--'}  {name}: {text}" for name, (ok, text) in found.links.items()]
    lines += [f"    OSC {address!r}: {values}" for address, values in found.osc_heard.items()]
    lines += [f"--  {channel}: {cause}" for channel, cause in found.bad_channels.items()]
    lines += [f"Warning: {warning}" for warning in found.warnings]
    ready = "Ready to arm."
    if subject is None:
        ready = "The devices are ready. Add --subject ID to judge a person's files too."
    lines += ["", "\n- ".join(["Not ready:", *found.problems]) if found.problems else ready]
    links = {name: link._asdict() for name, link in found.links.items()}
    finish({"ready": not found.problems, **vars(found), "links": links}, "\n".join(lines), as_json)
