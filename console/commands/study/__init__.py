"""`pain-bci study`."""

import typer

from console.commands import validation
from console.commands.study import design, logbook, power, status

app = typer.Typer(help="A study's people, allocation, blinding and logbook.", no_args_is_help=True)
app.command()(power.power)
app.command()(design.allocate)
app.command()(status.status)
app.command()(logbook.note)
app.command()(logbook.adverse_event)
app.command()(logbook.guess)
app.command()(logbook.drop_out)
app.command()(logbook.rejoin)
app.command()(design.unblind)
app.command("validate")(validation.command)
