"""The command `graphsim events`."""

import os
import sys
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import typer

from ..core.errors import InputError
from ..graph.graphset import GraphSet
from ..reports.joining import SideTables
from ..runtime.files import require_writable
from ..workflows.events.monitor import Monitor, state_of, updated_with
from ..workflows.events.results import Events
from ..workflows.events.series import DEFAULT_FALSE_ALARMS, checked_rate, find_events
from ..workflows.events.state import holding, write_state
from .help import GENERAL
from .journal import journal
from .options import Running, Top, option, with_option_groups
from .output import PlottedOutput, print_json, print_table
from .periods import Every, Files, Periods, Repeats
from .reading import EdgeReading
from .side_tables import GraphTable, NodeTable, graph_table_of, node_table_of


@dataclass
class CountedPeriods(Periods):
    every: Every = "auto"
    repeats: Repeats = "count"


def _monitor_at(state: str, false_alarms: float) -> Monitor:
    if not os.path.lexists(state):
        return Monitor(false_alarms)
    monitor = Monitor.load(state)
    if journal().names_flag("--false-alarms") and false_alarms != monitor.false_alarms:
        raise InputError(
            f"{state} was begun with --false-alarms {monitor.false_alarms:g}; keep that, or begin "
            "another state"
        )
    return monitor


def _show(result: Events, sides: SideTables, output: PlottedOutput, top: int) -> None:
    report = sides.report_of(result)
    output.write(report)
    if output.as_json:
        print_json(vars(result) | {"culprits": report.table("culprits")})
        return
    print(report.answer)
    events = report.table("events")
    if len(events):
        print()
        strongest = np.argsort(-events.columns["score"], kind="stable")[:top]
        print_table(events.take(np.sort(strongest)))
    if len(events) > top:
        print(f"These are the {top} strongest; --top lists more.")


def _side_tables(nodes: str | None, graphs: str | None, snapshots: GraphSet) -> SideTables:
    return SideTables(node_table_of(nodes, snapshots), graph_table_of(graphs, snapshots))


@with_option_groups
def events(
    file: Files,
    reading: EdgeReading,
    running: Running,
    periods: CountedPeriods,
    output: PlottedOutput,
    false_alarms: Annotated[
        float, option(GENERAL, "SHARE", "The share of ordinary periods that may be flagged.")
    ] = DEFAULT_FALSE_ALARMS,
    state: Annotated[
        str | None, option(GENERAL, "FILE", "Keep the past in this file, and exit 1 on an event.")
    ] = None,
    top: Top = 30,
    node_table: NodeTable = None,
    graph_table: GraphTable = None,
) -> None:
    """Find the events in a changing network, and the nodes that caused them.

    With --state, each file is the next period, unless --every cuts it.

    Example: graphsim events messages.csv --directed --html events.html
    """
    checked_rate(false_alarms)
    running.check()
    output.check(*file, state, node_table, graph_table)
    if state is not None:
        require_writable(state)
    are_periods = state is not None and not (
        periods.cutting_flags or journal().names_flag("--every")
    )
    if state is not None and not are_periods and periods.every == "auto":
        raise InputError("with --state, all runs must cut alike; pass a length as --every")
    snapshots = periods.snapshots(file, reading, running, True, are_periods)
    sides = _side_tables(node_table, graph_table, snapshots)
    if state is None:
        _show(find_events(snapshots, false_alarms, **running.keywords()), sides, output, top)
        return

    with holding(state):
        monitor = _monitor_at(state, false_alarms)
        result = updated_with(monitor, snapshots, running.keywords()["progress"])
        # An event is told before it is stored as seen, so that a kill in between cannot hide it.
        _show(result, sides, output, top)
        sys.stdout.flush()
        if result.periods:
            write_state(state, state_of(monitor))
    if len(result.flagged):
        raise typer.Exit(1)
